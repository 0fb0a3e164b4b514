// Other spellings of keys and of choices.
import { asNumber } from "./values.js";

export const KEY_ALIASES: ReadonlyMap<string, string> = new Map([
  ["color", "colour"],
  ["colorOrder", "colourOrder"],
]);

const CHOICE_ALIASES: ReadonlyMap<string, string> = new Map([
  ["ifwindless", "ifwindbelow"],
  ["warning", "warn"],
  ["ws2812", "neopixel"],
  ["ws2812b", "neopixel"],
  ["sk6812", "neopixel"],
  ["wled", "ddp"],
]);

export function matchChoice<T>(value: unknown, choices: readonly T[]): T | undefined {
  const number = asNumber(value);
  if (number !== undefined) return choices.find((choice) => asNumber(choice) === number);
  if (typeof value !== "string") return undefined;
  const word = value.trim().toLowerCase();
  const meant = CHOICE_ALIASES.get(word) ?? word;
  return choices.find((choice) => String(choice).toLowerCase() === meant);
}
