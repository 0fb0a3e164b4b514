import { errnoOf } from "../base/index.js";
import { printable } from "../host/index.js";

export const ExitCode = {
  ok: 0,
  failed: 1,
  /** The command line or the configuration is wrong. */
  usage: 2,
  /** `status` found no agent, as in the LSB's init scripts. */
  notRunning: 3,
  /** None of a fleet's units failed, but some were away or could not take the change. */
  incomplete: 4,
} as const;

/** A mistake of the user's: its message is all that they should see. */
export class UsageError extends Error {
  override readonly name = "UsageError";
}

export function numberFlag(flag: string, text: string, min: number, max: number): number {
  // A comma before three digits may as well part thousands.
  const isNumber = /^\d+(\.\d+|,(?!\d{3}$)\d+)?$/.test(text.trim());
  const number = isNumber ? Number(text.replace(",", ".")) : NaN;
  if (number >= min && number <= max) return number;
  throw new UsageError(`${flag} takes a number from ${min} to ${max}`);
}

const WRITE_FAULTS: Readonly<Record<string, string>> = {
  ENOENT: "its folder does not exist",
  ENOTDIR: "a part of its path is a file, not a folder",
  EACCES: "this user may not write there",
  EROFS: "the disk is read-only",
  ENOSPC: "the disk is full",
};

export function cannotWrite(target: string, cause: unknown): Error {
  const { code = "", message } = cause as NodeJS.ErrnoException;
  return new Error(`cannot write ${target}: ${WRITE_FAULTS[code] ?? message}`, { cause });
}

const USAGE_ERRORS = ["UsageError", "ConfigError"];

/** Prints why a command failed, and returns the exit code. Only a bug gets a stack trace. */
export function reportFailure(error: unknown): number {
  if (!(error instanceof Error)) throw error;
  // Each layer's own errors have their own name, and the system's have a code.
  const expected =
    error.constructor.name === "Error" || "code" in error || !(error.name in globalThis);
  const text = expected && !process.env.WINDSTRIP_DEBUG ? error.message : (error.stack ?? "");
  // A fleet's errors quote units and servers.
  const safe = error.name === "FleetError" && text === error.message ? printable(text) : text;
  process.stderr.write(`${error.name === "ConfigError" ? "" : "windstrip: "}${safe}\n`);
  const isMistake = USAGE_ERRORS.includes(error.name) || errnoOf(error) === "input";
  return isMistake ? ExitCode.usage : ExitCode.failed;
}
