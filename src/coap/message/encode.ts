import { generate, type Option as PacketOption } from "coap-packet";
import { CoapError } from "../errors.js";
import { asBuffer, NO_BYTES } from "./bytes.js";
import {
  isResponse,
  LARGEST_BLOCK,
  MAX_TEXT_BYTES,
  OPTION,
  type Block,
  type MessageContent,
} from "./message.js";
import { HEADER_BYTES } from "./packet.js";

const MAX_BLOCK_NUMBER = 2 ** 20 - 1;

export type MessageType = "CON" | "NON" | "ACK" | "RST";

/** Writes a message with the UDP header, whatever its size. */
export function encodeMessage(
  type: MessageType,
  messageId: number,
  token: Uint8Array,
  content: MessageContent,
): Buffer {
  const packet = {
    confirmable: type === "CON",
    ack: type === "ACK",
    reset: type === "RST",
    code: packetCode(content.code),
    messageId,
    token: asBuffer(token),
    options: optionsOf(content),
    payload: asBuffer(content.payload ?? NO_BYTES),
  };
  return generate(packet, Infinity);
}

/** coap-packet also takes 2.05 as 205, which spares it a split. Its types lack that form. */
function packetCode(code: string): string {
  return isResponse(code) ? (Math.round(Number(code) * 100) as unknown as string) : code;
}

/** The options alone, as they stand between the token and the payload marker. */
export function encodeOptions(content: MessageContent): Buffer {
  const head = { ...content, payload: NO_BYTES };
  return encodeMessage("CON", 0, NO_BYTES, head).subarray(HEADER_BYTES);
}

function optionsOf(content: MessageContent): PacketOption[] {
  const options: PacketOption[] = [];
  const add = (number: number, value: Buffer): void => void options.push({ name: number, value });
  const addUint = (number: number, value: number | undefined): void => {
    if (value !== undefined) add(number, uintBytes(value));
  };
  const addTexts = (number: number, texts: readonly string[] | undefined): void =>
    texts?.forEach((text) => add(number, textBytes(text)));

  if (content.host) addTexts(OPTION.host, [content.host]);
  if (content.etag) add(OPTION.etag, asBuffer(content.etag));
  // Only the low 24 bits of a sequence number are sent (RFC 7641 section 4.4).
  addUint(OPTION.observe, content.observe && content.observe % 2 ** 24);
  addTexts(OPTION.locationPath, content.locationPath);
  addTexts(OPTION.path, content.path);
  addUint(OPTION.contentFormat, content.contentFormat);
  addTexts(OPTION.query, content.query);
  addUint(OPTION.accept, content.accept);
  addTexts(OPTION.locationQuery, content.locationQuery);
  addUint(OPTION.block2, content.block2 && blockBits(content.block2));
  addUint(OPTION.block1, content.block1 && blockBits(content.block1));
  addUint(OPTION.size2, content.size2);
  addUint(OPTION.size1, content.size1);
  content.options?.forEach(({ number, value }) => add(number, asBuffer(value)));
  return options;
}

export function uintBytes(value: number): Buffer {
  if (value < 0) throw new RangeError(`an option cannot be ${value}`);
  if (value === 0) return NO_BYTES;
  const bytes: number[] = [];
  for (let rest = Math.min(value, 2 ** 32 - 1); rest > 0; rest >>>= 8) bytes.unshift(rest & 255);
  return Buffer.from(bytes);
}

function textBytes(text: string): Buffer {
  const bytes = Buffer.from(text);
  if (bytes.length <= MAX_TEXT_BYTES) return bytes;
  throw new CoapError("TOO_LARGE", `a part of the URI is longer than ${MAX_TEXT_BYTES} bytes`);
}

function blockBits({ number, more, size }: Block): number {
  if (number > MAX_BLOCK_NUMBER) {
    throw new CoapError("TOO_LARGE", `too many blocks of ${size} bytes for one transfer`);
  }
  return number * 16 + (more ? 8 : 0) + (size > LARGEST_BLOCK ? 7 : Math.log2(size / 16));
}
