import { messageOf } from "../../base/index.js";

/** The states, each at the place of its number in State. */
export const STATES = ["idle", "downloading", "downloaded", "updating"] as const;

/** The results, each at the place of its number in Update Result. */
export const RESULTS = [
  "initial",
  "success",
  "notEnoughFlash",
  "outOfMemory",
  "connectionLost",
  "integrityFailure",
  "unsupportedPackage",
  "invalidUri",
  "updateFailed",
  "unsupportedProtocol",
  // Only in version 1.1 of the object.
  "cancelled",
  "deferred",
] as const;

export type FirmwareState = (typeof STATES)[number];
export type FirmwareResult = (typeof RESULTS)[number];
export type FirmwareFailure = Exclude<
  FirmwareResult,
  "initial" | "success" | "cancelled" | "deferred"
>;

/** Thrown by a firmware handler to pick the Update Result. */
export class FirmwareError extends Error {
  override readonly name = "FirmwareError";

  constructor(
    readonly code: FirmwareFailure,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

const SYSTEM_FAILURES: ReadonlyMap<unknown, FirmwareFailure> = new Map([
  ["ENOSPC", "notEnoughFlash"],
  ["EDQUOT", "notEnoughFlash"],
  ["ENOMEM", "outOfMemory"],
]);

const MAX_CAUSES = 8;

/** The code of an error and those of its causes. */
export function codesOf(error: unknown): unknown[] {
  const codes: unknown[] = [];
  for (let link = error; link instanceof Error && codes.length < MAX_CAUSES; link = link.cause) {
    codes.push((link as { code?: unknown }).code);
  }
  return codes;
}

/** What a handler's error means for the Update Result. */
export function failureOf(cause: unknown, step: string, fallback: FirmwareFailure): FirmwareError {
  if (cause instanceof FirmwareError) return cause;
  const known = codesOf(cause).map((code) => SYSTEM_FAILURES.get(code));
  const message = `${step} failed: ${messageOf(cause)}`;
  return new FirmwareError(known.find(Boolean) ?? fallback, message, { cause });
}
