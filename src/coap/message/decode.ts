import { isUtf8 } from "node:buffer";
import { NO_BYTES } from "./bytes.js";
import {
  MAX_TEXT_BYTES,
  METHODS,
  OPTION,
  PAYLOAD_MARKER,
  type Block,
  type Message,
} from "./message.js";

const MAX_OPTIONS = 128;
const MAX_ID_DIGITS = 5;
const SIGNALLING_CLASS = 7;

/**
 * Reads the token, options and payload, which begin at `start` and look the same on every channel
 * (RFC 7252 section 3). Undefined for a message format error.
 */
export function decodeMessage(
  code: number,
  bytes: Buffer,
  start: number,
  tokenBytes: number,
): Message | undefined {
  let at = start + tokenBytes;
  const message: Message = {
    code: METHODS[code - 1] ?? `${code >> 5}.${String(code & 31).padStart(2, "0")}`,
    token: bytes.subarray(start, at),
    path: [],
    query: [],
    locationPath: [],
    options: [],
    payload: NO_BYTES,
  };
  if (code > METHODS.length && code < 32) message.fault = "4.05";
  const extended = (nibble: number): number => {
    if (nibble < 13) return nibble;
    const first = bytes[at++] ?? 0;
    return nibble === 13 ? 13 + first : 269 + first * 256 + (bytes[at++] ?? 0);
  };
  for (let count = 0, number = 0; at < bytes.length; count++) {
    const byte = bytes[at++] ?? 0;
    if (byte === PAYLOAD_MARKER) {
      message.payload = bytes.subarray(at);
      return at < bytes.length ? message : undefined;
    }
    if (byte >> 4 === 15 || (byte & 15) === 15 || count === MAX_OPTIONS) return undefined;
    const delta = extended(byte >> 4);
    const length = extended(byte & 15);
    const value = bytes.subarray(at, (at += length));
    number += delta;
    const read = delta === 0 ? readRepeatable : readOption;
    // Each signal numbers its options anew (RFC 8323 section 5.2).
    if (code >> 5 !== SIGNALLING_CLASS && read(message, number, value)) continue;
    message.options.push({ number, value });
  }
  return at === bytes.length ? message : undefined;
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
