import { isUtf8 } from "node:buffer";
import { parse } from "coap-packet";
import type { Method, ResponseCode } from "./messages.js";

export type MessageType = "CON" | "NON" | "ACK" | "RST";

/** A Block1 or Block2 option (RFC 7959 section 2.2), with its size in bytes. */
export interface Block {
  readonly number: number;
  readonly more: boolean;
  readonly size: number;
}

/** What a message says, apart from how it travels. */
export interface Content {
  code: string;
  path?: readonly string[];
  query?: readonly string[];
  locationPath?: readonly string[];
  etag?: Uint8Array;
  observe?: number;
  contentFormat?: number;
  accept?: number;
  block1?: Block;
  block2?: Block;
  size1?: number;
  size2?: number;
  payload?: Uint8Array;
}

export interface Message extends Content {
  type: MessageType;
  messageId: number;
  token: Buffer;
  path: string[];
  query: string[];
  locationPath: string[];
  maxAgeSeconds?: number;
  payload: Buffer;
  /** Set when an option forbids acting on the message: what to answer if it is a request. */
  fault?: ResponseCode;
}

export const METHODS: ReadonlyMap<string, Method> = new Map([
  ["0.01", "GET"],
  ["0.02", "POST"],
  ["0.03", "PUT"],
  ["0.04", "DELETE"],
  ["0.05", "FETCH"],
  ["0.06", "PATCH"],
  ["0.07", "iPATCH"],
]);

export const EMPTY_CODE = "0.00";
export const HEADER_BYTES = 4;
const MAX_TOKEN_BYTES = 8;
export const PAYLOAD_MARKER = 0xff;
const MAX_OPTIONS = 128;
export const MAX_TEXT_BYTES = 255;
const MAX_ID_DIGITS = 5;
const RESERVED_BLOCK_SIZE = 2048;

/** Whether the header is that of a confirmable CoAP message, whatever follows it. */
export function looksConfirmable(datagram: Buffer): boolean {
  return datagram.length >= HEADER_BYTES && datagram.readUInt8(0) >> 4 === 0b0100;
}

/** RFC 7252 section 3. coap-packet takes a token or an option cut short for a whole one. */
function isWellFormed(datagram: Buffer): boolean {
  const first = datagram[0] ?? 0;
  const tokenBytes = first & 15;
  if (first >> 6 !== 1 || tokenBytes > MAX_TOKEN_BYTES) return false;
  if (datagram[1] === 0) return datagram.length === HEADER_BYTES && tokenBytes === 0;
  let at = HEADER_BYTES + tokenBytes;
  for (let count = 0; at < datagram.length; count++) {
    const byte = datagram[at++] ?? 0;
    if (byte === PAYLOAD_MARKER) return at < datagram.length;
    const delta = byte >> 4;
    const length = byte & 15;
    if (delta === 15 || length === 15 || count === MAX_OPTIONS) return false;
    if (delta > 12) at += delta - 12;
    if (length < 13) at += length;
    else if (length === 13) at += 1 + 13 + (datagram[at] ?? 0);
    else at += 2 + 269 + (datagram[at] ?? 0) * 256 + (datagram[at + 1] ?? 0);
  }
  return at === datagram.length;
}

/** Undefined for a message format error. */
export function decode(datagram: Buffer): Message | undefined {
  if (!isWellFormed(datagram)) return undefined;
  const packet = parse(datagram);
  const message: Message = {
    type: packet.confirmable ? "CON" : packet.ack ? "ACK" : packet.reset ? "RST" : "NON",
    code: packet.code,
    messageId: packet.messageId,
    token: packet.token,
    path: [],
    query: [],
    locationPath: [],
    payload: packet.payload,
  };
  let previous: string | number | undefined;
  for (const { name, value } of packet.options) {
    const understood =
      name === previous ? readRepeatable(message, name, value) : readOption(message, name, value);
    if (!understood && isCritical(name)) message.fault ??= "4.02";
    previous = name;
  }
  return message;
}

/** The odd-numbered options that coap-packet gives a name. It gives the others as digits. */
const CRITICAL_NAMES: ReadonlySet<string | number> = new Set([
  "If-Match",
  "Uri-Host",
  "If-None-Match",
  "Uri-Port",
  "OSCORE",
  "Uri-Path",
  "Uri-Query",
  "Accept",
  "Q-Block1",
  "Block2",
  "Block1",
  "Q-Block2",
  "Proxy-Uri",
  "Proxy-Scheme",
  "OCF-Accept-Content-Format-Version",
  "OCF-Content-Format-Version",
]);

function isCritical(name: string | number): boolean {
  return CRITICAL_NAMES.has(name) || Number(name) % 2 === 1;
}

/** A wrong length or a needless repeat counts as not understood (RFC 7252 sections 5.4.3, 5.4.5). */
function readOption(message: Message, name: string | number, value: Buffer): boolean {
  switch (name) {
    case "Uri-Host":
      return value.length > 0 && readText(message, [], value);
    case "Uri-Port":
      return value.length <= 2;
    case "ETag":
      if (value.length > 0 && value.length <= 8) message.etag = value;
      return true;
    case "Observe":
      return (message.observe = readUint(value, 3)) !== undefined;
    case "Content-Format":
      return (message.contentFormat = readUint(value, 2)) !== undefined;
    case "Accept":
      return (message.accept = readUint(value, 2)) !== undefined;
    case "Max-Age":
      return (message.maxAgeSeconds = readUint(value, 4)) !== undefined;
    case "Size1":
      return (message.size1 = readUint(value, 4)) !== undefined;
    case "Size2":
      return (message.size2 = readUint(value, 4)) !== undefined;
    case "Block1":
      return (message.block1 = readBlock(message, value)) !== undefined;
    case "Block2":
      return (message.block2 = readBlock(message, value)) !== undefined;
    case "Proxy-Uri":
    case "Proxy-Scheme":
      message.fault ??= "5.05";
      return true;
    default:
      return readRepeatable(message, name, value);
  }
}

function readRepeatable(message: Message, name: string | number, value: Buffer): boolean {
  if (name === "Uri-Path") return readText(message, message.path, value);
  if (name === "Uri-Query") return readText(message, message.query, value);
  return name === "Location-Path" && readText(message, message.locationPath, value);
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

function readUint(value: Buffer, maxBytes: number): number | undefined {
  if (value.length > maxBytes) return undefined;
  return value.length === 0 ? 0 : value.readUIntBE(0, value.length);
}

function readBlock(message: Message, value: Buffer): Block | undefined {
  const bits = readUint(value, 3);
  if (bits === undefined) return undefined;
  const size = 16 << (bits & 7);
  if (size === RESERVED_BLOCK_SIZE) message.fault ??= "4.00";
  return { number: bits >> 4, more: (bits & 8) !== 0, size };
}

export function offsetOf(block: Block): number {
  return block.number * block.size;
}

/** Every block but the last is full. */
export function fitsBlock(payload: Uint8Array, block: Block): boolean {
  return block.more ? payload.length === block.size : payload.length <= block.size;
}

export function isSuccess(code: string): boolean {
  return code.startsWith("2");
}
