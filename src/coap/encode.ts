// coap-packet's own writer allocates for each option and turns the payload into a string twice,
// which was a third of what a Read cost beyond its datagrams.
import { NO_BYTES } from "./bytes.js";
import { CoapError } from "./errors.js";
import {
  EMPTY_CODE,
  HEADER_BYTES,
  MAX_TEXT_BYTES,
  METHODS,
  PAYLOAD_MARKER,
  type Block,
  type Content,
  type MessageType,
} from "./wire.js";

/** With version 1 in the upper two bits (RFC 7252 section 3). */
const FIRST_BYTES = { CON: 0x40, NON: 0x50, ACK: 0x60, RST: 0x70 } as const;
const METHOD_CODES = new Map<string, string>([...METHODS].map(([code, name]) => [name, code]));
const MAX_BLOCK_NUMBER = 2 ** 20 - 1;
/** A full block, and as much again for options. */
const MAX_DATAGRAM_BYTES = 2048;
/** From here a delta or a length takes a byte of its own. None that is written takes two. */
const EXTENDED = 13;

const OPTION = {
  ETag: 4,
  Observe: 6,
  "Location-Path": 8,
  "Uri-Path": 11,
  "Content-Format": 12,
  "Uri-Query": 15,
  Accept: 17,
  Block2: 23,
  Block1: 27,
  Size2: 28,
  Size1: 60,
} as const;

/** Options as bytes. They must be added in the order of their numbers. */
class Options {
  readonly bytes: number[] = [];
  #last = 0;

  opaque(number: number, value: Uint8Array): void {
    this.#head(number, value.length);
    for (const byte of value) this.bytes.push(byte);
  }

  texts(name: keyof typeof OPTION, texts: readonly string[] | undefined): void {
    if (!texts) return;
    for (const text of texts) {
      const value = Buffer.from(text);
      if (value.length > MAX_TEXT_BYTES) {
        throw new CoapError("TOO_LARGE", `a ${name} option is longer than ${MAX_TEXT_BYTES} bytes`);
      }
      this.opaque(OPTION[name], value);
    }
  }

  uint(number: number, value: number | undefined): void {
    if (value === undefined) return;
    const bounded = Math.min(value, 2 ** 32 - 1);
    if (bounded < 0) throw new RangeError(`option ${number} cannot be ${value}`);
    const length = Math.ceil((32 - Math.clz32(bounded)) / 8);
    this.#head(number, length);
    for (let left = length - 1; left >= 0; left--) this.bytes.push((bounded >>> (8 * left)) & 255);
  }

  block(number: number, block: Block | undefined): void {
    if (!block) return;
    if (block.number > MAX_BLOCK_NUMBER) {
      throw new CoapError("TOO_LARGE", `too many blocks of ${block.size} bytes for one transfer`);
    }
    this.uint(number, block.number * 16 + (block.more ? 8 : 0) + Math.log2(block.size / 16));
  }

  #head(number: number, length: number): void {
    const delta = number - this.#last;
    this.#last = number;
    this.bytes.push((Math.min(delta, EXTENDED) << 4) | Math.min(length, EXTENDED));
    if (delta >= EXTENDED) this.bytes.push(delta - EXTENDED);
    if (length >= EXTENDED) this.bytes.push(length - EXTENDED);
  }
}

function optionBytes(content: Content): number[] {
  const options = new Options();
  if (content.etag) options.opaque(OPTION.ETag, content.etag);
  // Only the low 24 bits of a sequence number are sent (RFC 7641 section 4.4).
  if (content.observe !== undefined) options.uint(OPTION.Observe, content.observe % 2 ** 24);
  options.texts("Location-Path", content.locationPath);
  options.texts("Uri-Path", content.path);
  options.uint(OPTION["Content-Format"], content.contentFormat);
  options.texts("Uri-Query", content.query);
  options.uint(OPTION.Accept, content.accept);
  options.block(OPTION.Block2, content.block2);
  options.block(OPTION.Block1, content.block1);
  options.uint(OPTION.Size2, content.size2);
  options.uint(OPTION.Size1, content.size1);
  return options.bytes;
}

/** Of a method, or of a code such as "2.05". */
function codeByte(code: string): number {
  const digits = METHOD_CODES.get(code) ?? code;
  return (Number(digits.charAt(0)) << 5) | Number(digits.slice(2));
}

/** Throws if `content` does not fit a message. */
export function encode(
  type: MessageType,
  messageId: number,
  token: Uint8Array,
  content: Content,
): Buffer {
  const { code, payload = NO_BYTES } = content;
  const options = optionBytes(content);
  if (payload.length > 0) options.push(PAYLOAD_MARKER);
  const length = HEADER_BYTES + token.length + options.length + payload.length;
  if (length > MAX_DATAGRAM_BYTES) {
    throw new CoapError("TOO_LARGE", `the options take a message past ${MAX_DATAGRAM_BYTES} bytes`);
  }
  const datagram = Buffer.allocUnsafe(length);
  datagram[0] = FIRST_BYTES[type] | token.length;
  datagram[1] = codeByte(code);
  datagram.writeUInt16BE(messageId, 2);
  datagram.set(token, HEADER_BYTES);
  let at = HEADER_BYTES + token.length;
  for (const byte of options) datagram[at++] = byte;
  datagram.set(payload, at);
  return datagram;
}

export function encodeEmpty(type: MessageType, messageId: number): Buffer {
  return encode(type, messageId, NO_BYTES, { code: EMPTY_CODE });
}
