import { errnoOf, messageOf } from "../base/index.js";

export type HostErrorCode =
  /** A file was written by a later version of windstrip. */
  | "newer-format"
  /** A file or folder is there, but we may not read it. */
  | "unreadable"
  /** The disk refused a write. */
  | "write-failed"
  /** Another agent holds the state folder. */
  | "already-running"
  /** An agent runs, but gave no status. */
  | "no-status"
  /** A command could not start, failed or ran out of time. */
  | "command-failed";

/** A fault of the machine, with a message fit to show its owner. */
export class HostError extends Error {
  override readonly name = "HostError";

  constructor(
    readonly code: HostErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** Whether a failed read speaks against the file itself, and not against this process. */
export function isDamage(error: unknown): boolean {
  return !["EACCES", "EPERM", "ENOTDIR", "EMFILE", "ENFILE", "ENOMEM"].includes(
    errnoOf(error) ?? "",
  );
}

export function writeFailed(file: string, cause: unknown): HostError {
  return new HostError("write-failed", `cannot write ${file}: ${messageOf(cause)}`, { cause });
}

export function newerFormat(file: string, format: number): HostError {
  return new HostError(
    "newer-format",
    `${file} has format ${format}, from a later version of windstrip: ` +
      "install that version, or use another state folder",
  );
}
