import { CoapError } from "../errors.js";
import { NO_BYTES } from "../message/bytes.js";
import { decodeMessage } from "../message/decode.js";
import { encodeMessage, type MessageType } from "../message/encode.js";
import { EMPTY_CODE, type MessageContent, type Message } from "../message/message.js";
import { HEADER_BYTES, VERSION_BITS } from "../message/packet.js";

const TYPES = ["CON", "NON", "ACK", "RST"] as const;

/** A message with its UDP header (RFC 7252 section 3). */
export interface Datagram {
  readonly type: MessageType;
  readonly messageId: number;
  readonly bytes: Buffer;
  readonly message: Message;
}

/** A full block, and as much again for options. */
const MAX_DATAGRAM_BYTES = 2048;

/** Undefined unless the header is CoAP's, whatever follows it. */
export function typeOf(bytes: Buffer): MessageType | undefined {
  return bytes.length < HEADER_BYTES ? undefined : TYPES[((bytes[0] ?? 0) ^ VERSION_BITS) >> 4];
}

/** Undefined for a message format error. */
export function decode(bytes: Buffer): Datagram | undefined {
  const type = typeOf(bytes);
  const message = type && decodeMessage(bytes);
  if (!message) return undefined;
  // The size that means BERT is reserved here (RFC 7959 section 2.2).
  const isBert = message.block1?.size === Infinity || message.block2?.size === Infinity;
  if (isBert) message.fault ??= "4.00";
  return { type, messageId: bytes.readUInt16BE(2), bytes, message };
}

/** Throws if `content` does not fit a message. */
export function encode(
  type: MessageType,
  messageId: number,
  token: Uint8Array,
  content: MessageContent,
): Buffer {
  const bytes = encodeMessage(type, messageId, token, content);
  if (bytes.length <= MAX_DATAGRAM_BYTES) return bytes;
  throw new CoapError("TOO_LARGE", `the options take a message past ${MAX_DATAGRAM_BYTES} bytes`);
}

export function encodeEmpty(type: MessageType, messageId: number): Buffer {
  return encode(type, messageId, NO_BYTES, { code: EMPTY_CODE });
}
