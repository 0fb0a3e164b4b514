import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { ConfigError, renderConfig, type Fault } from "../../agent/index.js";
import { errnoOf, messageOf } from "../../base/index.js";
import { decodeText, printable } from "../../host/index.js";
import { UsageError } from "../failure.js";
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

/** The faults of a text that nobody has seen, with `label` in place of its file and line. */
export function draftError(faults: readonly Fault[], label?: string): ConfigError {
  return new ConfigError(faults.map((fault) => ({ ...fault, file: label, line: undefined })));
}
