import { randomBytes } from "node:crypto";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import { ConfigError, renderConfig, type Fault } from "../../agent/index.js";
import { errnoOf, messageOf } from "../../base/index.js";
import { decodeText, printable } from "../../host/index.js";
import { cannotWrite, UsageError } from "../failure.js";
import { valueIn, withSettings } from "./editing.js";

export const KEY_FILE = "psk.key";

/** 128 bits, as the cipher suite has. */
export function randomKey(): string {
  return randomBytes(16).toString("hex");
}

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
  return readGivenText(file)
    .toLowerCase()
    .replace(/\b0x|[\s:]/g, "");
}

export function readGivenText(file: string): string {
  return decodeText(readGiven(file)).text;
}

/** Where the starter's segments outnumber the LEDs, they give way to the default for so few. */
export function withFittingLayout(text: string): string {
  const [segments, leds] = [valueIn(text, "display.segments"), valueIn(text, "strip.leds")];
  const pixels = Array.isArray(leds) ? leds.length : Number(valueIn(text, "strip.pixels"));
  if (!Array.isArray(segments) || !(pixels < segments.length)) return text;
  const isStarter = isDeepStrictEqual(segments, valueIn(renderConfig().text, "display.segments"));
  return isStarter ? withSettings(text, [["display.segments", undefined]]) : text;
}

/**
 * Loads a configuration that is not yet in its place, as if it lay in `folder`. Its faults name
 * `label` in place of a file and line that nobody has seen.
 */
export function loadDraft<T>(
  text: string,
  { folder, label }: { folder: string; label?: string },
  load: (file: string) => T,
): T {
  const file = path.join(folder, `.draft-${process.pid}.json`);
  try {
    writeFileSync(file, text, { mode: 0o600 });
  } catch (error) {
    throw cannotWrite(`in ${printable(folder)}`, error);
  }
  try {
    return load(file);
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    throw new ConfigError(
      error.faults.map((fault): Fault => ({ ...fault, file: label, line: undefined })),
    );
  } finally {
    rmSync(file, { force: true });
  }
}
