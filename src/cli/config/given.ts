// Reads the files that a command line names.
import { readFileSync } from "node:fs";
import { normaliseKey } from "../../agent/index.js";
import { errnoOf, messageOf } from "../../base/index.js";
import { decodeText, printable } from "../../host/index.js";
import { UsageError } from "../failure.js";

export function readGiven(file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (cause) {
    const why = errnoOf(cause) === "ENOENT" ? "it does not exist" : messageOf(cause);
    throw new UsageError(printable(`cannot read ${file}: ${why}`), { cause });
  }
}

/** As plain hex, which is all that Leshan and earlier versions take. */
export function readGivenKey(file: string): string {
  return String(normaliseKey(readGivenText(file))).toLowerCase();
}

export function readGivenText(file: string): string {
  return decodeText(readGiven(file)).text;
}
