import { messageOf } from "../base/index.js";
import type { ResponseCode } from "../coap/index.js";

/** Refuses an operation. Return or throw one from a handler; the server gets its code and message. */
export class OperationError extends Error {
  override readonly name = "OperationError";

  constructor(
    readonly code: ResponseCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** A body past one of the client's own limits, for which the reply can state Size1. */
export class LimitExceeded extends OperationError {
  /** Without `maxBytes`, the limit on bodies is stated. */
  constructor(
    message: string,
    readonly maxBytes?: number,
  ) {
    super("4.13", message);
  }
}

/** Takes a reason, or a subject and a reason: `badRequest("colour", "expected #rrggbb")`. */
export type Refusal = (subjectOrReason: string, reason?: string) => OperationError;

function refusal(code: ResponseCode): Refusal {
  return (subject, reason) =>
    new OperationError(code, reason === undefined ? subject : `${subject}: ${reason}`);
}

/** 4.00 */
export const badRequest: Refusal = refusal("4.00");
/** 4.01 */
export const unauthorized: Refusal = refusal("4.01");
/** 4.04 */
export const notFound: Refusal = refusal("4.04");
/** 4.05 */
export const methodNotAllowed: Refusal = refusal("4.05");
/** 4.06 */
export const notAcceptable: Refusal = refusal("4.06");
/** 4.13 */
export const tooLarge: Refusal = refusal("4.13");
/** 4.15 */
export const unsupportedFormat: Refusal = refusal("4.15");
/** 5.03 */
export const serviceUnavailable: Refusal = refusal("5.03");

/**
 * A fault outside any server's request. The code says whose it is: `USAGE` and `HANDLER` the
 * caller's, `REFUSED` the server's, `NETWORK` and `NOT_REGISTERED` the link's, `STORAGE` the disk's.
 */
export class ClientError extends Error {
  override readonly name = "ClientError";
  /** What the server answered, if it refused. */
  readonly responseCode: ResponseCode | undefined;

  constructor(
    readonly code: "USAGE" | "HANDLER" | "REFUSED" | "NETWORK" | "NOT_REGISTERED" | "STORAGE",
    message: string,
    options?: ErrorOptions & { responseCode?: ResponseCode },
  ) {
    super(message, options);
    this.responseCode = options?.responseCode;
  }
}

/** A 5.03 whose Max-Age says when to try again (RFC 7252 section 5.9.3.4). */
export class ServerBusy extends ClientError {
  constructor(
    message: string,
    readonly maxAgeSeconds: number,
  ) {
    super("REFUSED", message, { responseCode: "5.03" });
  }
}

export function storageError(action: string, cause: unknown): ClientError {
  return new ClientError("STORAGE", `cannot ${action}: ${messageOf(cause)}`, { cause });
}

/** The (D)TLS alert behind an error, if the peer sent one. */
export function alertIn(error: unknown): number | undefined {
  if (!(error instanceof Error)) return undefined;
  return "alert" in error && typeof error.alert === "number" ? error.alert : alertIn(error.cause);
}
