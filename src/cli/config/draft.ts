// What `setup` and `fleet add` share as they make a unit's files.
import { randomBytes } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import { ConfigError, renderConfig, type Fault } from "../../agent/index.js";
import { valueIn, withSettings } from "./editing.js";

export const KEY_FILE = "psk.key";

/** 128 bits, as the cipher suite has. */
export function randomKey(): string {
  return randomBytes(16).toString("hex");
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
