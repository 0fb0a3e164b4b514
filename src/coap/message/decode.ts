import { isUtf8 } from "node:buffer";
import { MAX_TEXT_BYTES, METHODS, OPTION, type Block, type Message } from "./message.js";
import { optionNumber, parsePacket } from "./packet.js";

const MAX_ID_DIGITS = 5;
const SIGNALLING_CLASS = 7;

/** Reads a message that has the UDP header. Undefined for a message format error. */
export function decodeMessage(datagram: Uint8Array): Message | undefined {
  const packet = parsePacket(datagram);
  if (!packet) return undefined;
  const code = datagram[1] ?? 0;
  const message: Message = {
    code: METHODS[code - 1] ?? packet.code,
    token: packet.token,
    path: [],
    query: [],
    locationPath: [],
    options: [],
    payload: packet.payload,
  };
  if (code > METHODS.length && code < 32) message.fault = "4.05";
  let previous = 0;
  for (const { name, value } of packet.options) {
    const number = optionNumber(name);
    const read = number === previous ? readRepeatable : readOption;
    previous = number;
    // Each signal numbers its options anew (RFC 8323 section 5.2).
    if (code >> 5 !== SIGNALLING_CLASS && read(message, number, value)) continue;
    message.options.push({ number, value });
  }
  return message;
}

/** Refuses a message with a critical option that neither we nor our owner can read. */
export function checkOptions(message: Message, understood: readonly number[] = []): void {
  for (const { number } of message.options) {
    if (number % 2 === 1 && !understood.includes(number)) message.fault ??= "4.02";
  }
}

/** A wrong length or a needless repeat counts as not understood (RFC 7252 sections 5.4.3, 5.4.5). */
function readOption(message: Message, number: number, value: Buffer): boolean {
  switch (number) {
    case OPTION.host:
      return value.length > 0 && readText(message, [], value);
    case OPTION.port:
      return value.length <= 2;
    case OPTION.etag:
      if (value.length > 0 && value.length <= 8) message.etag = value;
      return true;
    case OPTION.observe:
      return (message.observe = readUint(value, 3)) !== undefined;
    case OPTION.contentFormat:
      return (message.contentFormat = readUint(value, 2)) !== undefined;
    case OPTION.accept:
      return (message.accept = readUint(value, 2)) !== undefined;
    case OPTION.maxAge:
      return (message.maxAgeSeconds = readUint(value, 4)) !== undefined;
    case OPTION.size1:
      return (message.size1 = readUint(value, 4)) !== undefined;
    case OPTION.size2:
      return (message.size2 = readUint(value, 4)) !== undefined;
    case OPTION.block1:
      return (message.block1 = readBlock(value)) !== undefined;
    case OPTION.block2:
      return (message.block2 = readBlock(value)) !== undefined;
    case OPTION.proxyUri:
    case OPTION.proxyScheme:
      message.fault ??= "5.05";
      return true;
    default:
      return readRepeatable(message, number, value);
  }
}

function readRepeatable(message: Message, number: number, value: Buffer): boolean {
  if (number === OPTION.path) return readText(message, message.path, value);
  if (number === OPTION.query) return readText(message, message.query, value);
  if (number === OPTION.locationPath) return readText(message, message.locationPath, value);
  return (
    number === OPTION.locationQuery && readText(message, (message.locationQuery ??= []), value)
  );
}

function readText(message: Message, into: string[], value: Buffer): boolean {
  if (value.length > MAX_TEXT_BYTES) return false;
  const text = textOf(value);
  if (text.includes("\ufffd") && !isUtf8(value)) message.fault ??= "4.00";
  into.push(text);
  return true;
}

/** Most are IDs of a few digits, for which a call into Node's decoder costs more than this. */
function textOf(value: Buffer): string {
  if (value.length > MAX_ID_DIGITS) return value.toString();
  let text = "";
  for (let at = 0; at < value.length; at++) {
    const byte = value[at] ?? 0;
    if (byte > 0x7f) return value.toString();
    text += String.fromCharCode(byte);
  }
  return text;
}

export function readUint(value: Uint8Array, maxBytes: number): number | undefined {
  return value.length > maxBytes ? undefined : value.reduce((sum, byte) => sum * 256 + byte, 0);
}

function readBlock(value: Buffer): Block | undefined {
  const bits = readUint(value, 3);
  if (bits === undefined) return undefined;
  const size = (bits & 7) === 7 ? Infinity : 16 << (bits & 7);
  return { number: bits >> 4, more: (bits & 8) !== 0, size };
}
