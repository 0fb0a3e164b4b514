import type { Sizes } from "../channel.js";
import { CoapError, ReleasedFor } from "../errors.js";
import { NO_BYTES } from "../message/bytes.js";
import { readUint } from "../message/decode.js";
import { encodeOptions, uintBytes } from "../message/encode.js";
import { LARGEST_BLOCK, optionOf, type MessageContent, type Message } from "../message/message.js";
import { MAX_FRAME_BYTES, MAX_HEADER_BYTES } from "./frames.js";

/** RFC 8323 section 5. */
export const SIGNAL = {
  csm: "7.01",
  ping: "7.02",
  pong: "7.03",
  release: "7.04",
  abort: "7.05",
} as const;

/** For a peer that does not begin with a CSM. */
export const PORT_ADVICE = "check that the port serves CoAP, with or without TLS as the URI says";

// Each signal numbers its options anew.
const MAX_MESSAGE_SIZE = 2;
const BLOCK_WISE_TRANSFER = 4;
const CUSTODY = 2;
const HOLD_OFF = 4;
const BAD_CSM_OPTION = 2;

/** What an exchange adds to a head: ETag, both blocks, both sizes, Echo and the payload marker. */
const ADDED_OPTION_BYTES = 80;
const MAX_DIAGNOSTIC_BYTES = 200;

/** What a peer's Capabilities and Settings messages have said. */
export interface Capabilities {
  readonly maxMessageBytes: number;
  readonly blockWise: boolean;
}

export const BASE_CAPABILITIES: Capabilities = { maxMessageBytes: 1152, blockWise: false };

export function ourCapabilities(): MessageContent {
  const options = [
    { number: MAX_MESSAGE_SIZE, value: Uint8Array.from(uintBytes(MAX_FRAME_BYTES)) },
    { number: BLOCK_WISE_TRANSFER, value: NO_BYTES },
  ];
  return { code: SIGNAL.csm, options };
}

/** What a CSM leaves out stays as it was (section 5.3). */
export function withCsm(known: Capabilities, csm: Message): Capabilities {
  const size = optionOf(csm, MAX_MESSAGE_SIZE);
  return {
    maxMessageBytes: (size && readUint(size, 4)) ?? known.maxMessageBytes,
    blockWise: known.blockWise || optionOf(csm, BLOCK_WISE_TRANSFER) !== undefined,
  };
}

/** A `blockSize` below the largest is the owner's wish for small messages, which holds here too. */
export function sizesFor(head: MessageContent, peer: Capabilities, blockSize: number): Sizes {
  const overhead = MAX_HEADER_BYTES + encodeOptions(head).length + ADDED_OPTION_BYTES;
  const room = Math.max(16, Math.min(peer.maxMessageBytes, MAX_FRAME_BYTES) - overhead);
  const wholeBytes = blockSize < LARGEST_BLOCK ? Math.min(room, blockSize) : room;
  const blockBytes =
    peer.blockWise && wholeBytes >= LARGEST_BLOCK
      ? wholeBytes - (wholeBytes % LARGEST_BLOCK)
      : 2 ** Math.floor(Math.log2(Math.min(wholeBytes, LARGEST_BLOCK)));
  return { wholeBytes, blockBytes };
}

export function asksForCustody(ping: Message): boolean {
  return optionOf(ping, CUSTODY) !== undefined;
}

export const CUSTODY_PONG: MessageContent = {
  code: SIGNAL.pong,
  options: [{ number: CUSTODY, value: NO_BYTES }],
};

/** It names the critical option, if `refused` is a CSM that has one (section 5.6). */
export function abortSignal(reason: string, refused?: Message): MessageContent {
  const critical =
    refused?.code === SIGNAL.csm
      ? refused.options.find(({ number }) => number % 2 === 1)
      : undefined;
  const options = critical && [
    { number: BAD_CSM_OPTION, value: Uint8Array.from(uintBytes(critical.number)) },
  ];
  return { code: SIGNAL.abort, options, payload: Buffer.from(reason) };
}

/**
 * Of a Release or an Abort. The peer chose the text, so only a short run of printable ASCII is kept.
 * An Alternative-Address is not followed: it is elective, and no account names that address (section 9.1).
 */
export function closingReasonOf(signal: Message): CoapError {
  const text = signal.payload.toString("latin1", 0, MAX_DIAGNOSTIC_BYTES).replace(/[^ -~]/g, " ");
  const isRelease = signal.code === SIGNAL.release;
  const message = `the peer ${isRelease ? "released" : "aborted"} the connection${text && `: ${text}`}`;
  const holdOff = isRelease ? optionOf(signal, HOLD_OFF) : undefined;
  const seconds = holdOff && readUint(holdOff, 3);
  return seconds ? new ReleasedFor(message, seconds) : new CoapError("ABORTED", message);
}
