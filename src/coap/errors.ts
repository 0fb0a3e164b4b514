import type { ResponseCode } from "./message/message.js";

type CoapErrorCode =
  "TIMEOUT" | "RESET" | "ABORTED" | "TOO_LARGE" | "PROTOCOL" | "CHANGED" | "REFUSED";

/** Why an exchange or a transfer did not finish. */
export class CoapError extends Error {
  override readonly name = "CoapError";
  readonly code: CoapErrorCode;
  /** The peer's answer, when it refused. */
  readonly responseCode?: ResponseCode;

  constructor(
    code: CoapErrorCode,
    message: string,
    options?: { readonly responseCode?: ResponseCode; readonly cause?: unknown },
  ) {
    super(message, options);
    this.code = code;
    this.responseCode = options?.responseCode;
  }
}

/** Carries the limit, so that a handler which lets it pass answers 4.13 with Size1. */
export class BodyTooLarge extends CoapError {
  readonly maxBytes: number;

  constructor(maxBytes: number) {
    super("TOO_LARGE", `the body is larger than ${maxBytes} bytes`);
    this.maxBytes = maxBytes;
  }
}

/** A Release with Hold-Off (RFC 8323 section 5.5). */
export class ReleasedFor extends CoapError {
  constructor(
    message: string,
    readonly holdOffSeconds: number,
  ) {
    super("ABORTED", message);
  }
}

/** How long the peer behind an error has asked not to be connected to. Else 0. */
export function holdOffMsIn(error: unknown): number {
  if (error instanceof ReleasedFor) return error.holdOffSeconds * 1000;
  return error instanceof Error ? holdOffMsIn(error.cause) : 0;
}

export function linkWasReset(): CoapError {
  return new CoapError("ABORTED", "the link was reset");
}

export function tooManyWaiting(): CoapError {
  return new CoapError("TOO_LARGE", "too many messages are already waiting");
}

export function cancelledBy(signal: AbortSignal | undefined): CoapError {
  return new CoapError("ABORTED", "the request was cancelled", { cause: signal?.reason });
}
