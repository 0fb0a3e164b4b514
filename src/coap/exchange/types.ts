import type { Method, Option, ResponseCode } from "../message/message.js";

/** An urgent message passes all that wait, and none that is in trouble holds it back. */
export type Priority = "urgent" | "normal";

/** What every request of ours has. */
export interface Asking {
  /** The name to send as Uri-Host. */
  readonly host?: string;
  readonly path: readonly string[];
  readonly query?: readonly string[];
  readonly options?: readonly Option[];
  readonly priority?: Priority;
  readonly signal?: AbortSignal;
}

/** A confirmable request of ours. A payload larger than one message goes by Block1. */
export interface OutgoingRequest extends Asking {
  readonly method: Method;
  readonly contentFormat?: number;
  readonly accept?: number;
  readonly payload?: Uint8Array;
}

export interface IncomingResponse {
  readonly code: ResponseCode;
  readonly contentFormat: number | undefined;
  readonly locationPath: readonly string[];
  readonly locationQuery: readonly string[];
  readonly maxAgeSeconds: number | undefined;
  readonly options: readonly Option[];
  readonly payload: Uint8Array;
}

/**
 * A request's payload, read once. Iterating gives a Block1 transfer block by block, and a block is
 * acknowledged only when the next one is asked for. Iteration throws a CoapError when the transfer
 * times out, is restarted or the link is reset.
 */
export interface Body extends AsyncIterable<Uint8Array> {
  /** The whole payload if it came in one message. */
  readonly whole: Uint8Array | undefined;
  /** Size1: what the peer claims, never to be allocated on trust. */
  readonly announcedBytes: number | undefined;
  /** The whole payload. Past `maxBytes` it throws a CoapError "TOO_LARGE", at once if announced. */
  collect(maxBytes: number): Promise<Uint8Array>;
}

export interface IncomingRequest {
  readonly method: Method;
  readonly path: readonly string[];
  readonly query: readonly string[];
  readonly contentFormat: number | undefined;
  readonly accept: number | undefined;
  /** The Observe option: 0 registers, 1 cancels. */
  readonly observe: number | undefined;
  /** The token that notifications must carry: that of the request's last block. */
  readonly token: Uint8Array;
  readonly options: readonly Option[];
  readonly body: Body;
  /** The Block2 size that the peer asked for, which holds for notifications too. */
  readonly blockSize?: number;
}

/** Our answer to a request. A payload larger than one message, or a stream, goes by Block2. */
export interface Reply {
  readonly code: ResponseCode;
  readonly contentFormat?: number;
  readonly locationPath?: readonly string[];
  readonly observe?: number;
  readonly size1?: number;
  readonly options?: readonly Option[];
  readonly payload?: Uint8Array | AsyncIterable<Uint8Array>;
  /** Called once, when the reply's first message has been given to the transport. */
  readonly onSent?: () => void;
}

export type RequestHandler = (request: IncomingRequest) => Reply | Promise<Reply>;

/** A notification (RFC 7641). A large one is served by Block2 from the same snapshot. */
export interface Notification {
  /** The request that began the observation. */
  readonly request: IncomingRequest;
  readonly reply: Reply;
  readonly confirmable: boolean;
  /** The peer answered with Reset, which for a non-confirmable message may come much later. */
  readonly onReset: () => void;
}

/** A GET by Block2 that is never held in memory. */
export interface DownloadRequest extends Asking {
  /** The first byte wanted. */
  readonly offset?: number;
  /** The ETag of the bytes before `offset`. */
  readonly etag?: Uint8Array;
}

export interface DownloadChunk {
  readonly bytes: Uint8Array;
  /** Where `bytes` begins in the whole. */
  readonly offset: number;
  readonly etag: Uint8Array | undefined;
  /** Size2: what the peer claims, never to be allocated on trust. */
  readonly totalBytes: number | undefined;
}
