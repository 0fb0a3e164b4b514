import { CoapError } from "../errors.js";
import { decodeMessage } from "../message/decode.js";
import { encodeMessage } from "../message/encode.js";
import { MAX_TOKEN_BYTES, type MessageContent, type Message } from "../message/message.js";
import { HEADER_BYTES, VERSION_BITS } from "../message/packet.js";

/** The largest that we take or send: one TLS record, past which libcoap with GnuTLS stalls. */
export const MAX_FRAME_BYTES = 16 * 1024;
/** The first byte, the longest length, the code and the longest token. */
export const MAX_HEADER_BYTES = 1 + 4 + 1 + MAX_TOKEN_BYTES;

/** What the length nibbles 13, 14 and 15 stand for (RFC 8323 section 3.2). */
const EXTENDED = [
  { nibble: 13, bytes: 1, offset: 13 },
  { nibble: 14, bytes: 2, offset: 269 },
  { nibble: 15, bytes: 4, offset: 65_805 },
] as const;

/** From the token on, a frame is the same as a datagram, so only the header is exchanged. */
export function encodeFrame(token: Uint8Array, content: MessageContent): Buffer {
  const datagram = encodeMessage("CON", 0, token, content);
  const length = datagram.length - HEADER_BYTES - token.length;
  const {
    nibble = length,
    bytes = 0,
    offset = 0,
  } = EXTENDED.findLast((each) => length >= each.offset) ?? {};
  const header = [(nibble << 4) | token.length];
  for (let left = bytes - 1; left >= 0; left--)
    header.push(((length - offset) >>> (8 * left)) & 255);
  header.push(datagram.readUInt8(1));
  return Buffer.concat([Buffer.from(header), datagram.subarray(HEADER_BYTES)]);
}

/** `body` begins with the token. */
function decodeFrame(code: number, tokenBytes: number, body: Buffer): Message | undefined {
  // An Empty message is ignored whatever it carries (section 3.4), while over UDP it must be bare.
  if (code === 0) return decodeMessage(Buffer.of(VERSION_BITS, code, 0, 0));
  return decodeMessage(Buffer.concat([Buffer.of(VERSION_BITS | tokenBytes, code, 0, 0), body]));
}

/** Cuts a stream into messages. It holds only what has arrived, whatever a frame announces. */
export class FrameReader {
  #chunks: Buffer[] = [];
  #heldBytes = 0;
  /** Until this much is held there is nothing to look at. */
  #wantedBytes = 1;

  add(chunk: Buffer): void {
    this.#chunks.push(chunk);
    this.#heldBytes += chunk.length;
  }

  /** The next whole message, if there is one. After a CoapError the stream is of no more use. */
  next(): Message | undefined {
    const [first] = this.#chunks;
    if (!first || this.#heldBytes < this.#wantedBytes) return undefined;
    const held = this.#chunks.length === 1 ? first : Buffer.concat(this.#chunks);
    this.#chunks = [held];
    const nibble = held.readUInt8(0) >> 4;
    const tokenBytes = held.readUInt8(0) & 15;
    if (tokenBytes > MAX_TOKEN_BYTES) throw malformed();
    const { bytes = 0, offset = nibble } = EXTENDED[nibble - 13] ?? {};
    this.#wantedBytes = 1 + bytes;
    if (held.length < this.#wantedBytes) return undefined;
    const tokenAt = 2 + bytes;
    const end = tokenAt + tokenBytes + offset + (bytes > 0 ? held.readUIntBE(1, bytes) : 0);
    if (end > MAX_FRAME_BYTES) {
      throw new CoapError(
        "TOO_LARGE",
        `a message of ${end} bytes is over the limit of ${MAX_FRAME_BYTES}`,
      );
    }
    this.#wantedBytes = end;
    if (held.length < end) return undefined;

    this.#chunks = end < held.length ? [held.subarray(end)] : [];
    this.#heldBytes -= end;
    this.#wantedBytes = 1;
    const code = held.readUInt8(tokenAt - 1);
    const message = decodeFrame(code, tokenBytes, held.subarray(tokenAt, end));
    if (!message) throw malformed();
    return message;
  }
}

function malformed(): CoapError {
  return new CoapError("PROTOCOL", "a message is malformed");
}
