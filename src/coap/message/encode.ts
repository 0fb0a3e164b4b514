import { CoapError } from "../errors.js";
import { NO_BYTES } from "./bytes.js";
import {
  LARGEST_BLOCK,
  MAX_TEXT_BYTES,
  METHODS,
  OPTION,
  PAYLOAD_MARKER,
  type Block,
  type Content,
  type Method,
} from "./message.js";

const MAX_BLOCK_NUMBER = 2 ** 20 - 1;

type Entry = { readonly number: number; readonly value: Uint8Array | readonly number[] };

/** The options of a message, in the order of their numbers. */
function optionsOf(content: Content): Entry[] {
  const entries: Entry[] = [];
  const addUint = (number: number, value: number | undefined): void => {
    if (value !== undefined) entries.push({ number, value: uintBytes(value) });
  };
  const addTexts = (number: number, texts: readonly string[] | undefined): void =>
    texts?.forEach((text) => entries.push({ number, value: textBytes(text) }));

  if (content.host) addTexts(OPTION.host, [content.host]);
  if (content.etag) entries.push({ number: OPTION.etag, value: content.etag });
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
  if (!content.options) return entries;
  return [...entries, ...content.options].sort((a, b) => a.number - b.number);
}

export function uintBytes(value: number): number[] {
  if (value < 0) throw new RangeError(`an option cannot be ${value}`);
  const bytes: number[] = [];
  for (let rest = Math.min(value, 2 ** 32 - 1); rest > 0; rest >>>= 8) bytes.unshift(rest & 255);
  return bytes;
}

function textBytes(text: string): Uint8Array {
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

/** What stands between the token and the payload (RFC 7252 section 3.1). */
export function encodeOptions(content: Content): number[] {
  const bytes: number[] = [];
  const nibble = (value: number): number => {
    if (value < 13) return value;
    if (value < 269) bytes.push(value - 13);
    else bytes.push((value - 269) >> 8, (value - 269) & 255);
    return value < 269 ? 13 : 14;
  };
  let last = 0;
  for (const { number, value } of optionsOf(content)) {
    const at = bytes.push(0) - 1;
    bytes[at] = (nibble(number - last) << 4) | nibble(value.length);
    for (const byte of value) bytes.push(byte);
    last = number;
  }
  if (content.payload?.length) bytes.push(PAYLOAD_MARKER);
  return bytes;
}

export function codeByte(code: string): number {
  const method = METHODS.indexOf(code as Method) + 1;
  return method || (Number(code.charAt(0)) << 5) | Number(code.slice(2));
}

/** One buffer of a channel's header and the rest. */
export function assemble(
  header: readonly number[],
  token: Uint8Array,
  options: readonly number[],
  payload: Uint8Array = NO_BYTES,
): Buffer {
  const bytes = Buffer.allocUnsafe(header.length + token.length + options.length + payload.length);
  let at = 0;
  for (const byte of header) bytes[at++] = byte;
  bytes.set(token, at);
  at += token.length;
  for (const byte of options) bytes[at++] = byte;
  bytes.set(payload, at);
  return bytes;
}
