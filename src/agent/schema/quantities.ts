// Numbers that carry a unit. Each function gives the plain number, or the value as it came for the
// schema to judge.
import { asNumber } from "./values.js";

/** In lower case and without spaces. Empty for what is no short text. */
export function wordOf(value: unknown): string {
  return typeof value === "string" && value.length <= 64
    ? value.toLowerCase().replace(/\s/g, "")
    : "";
}

/** A number, and the letters or signs after it. */
export function splitQuantity(value: unknown): { number: number | undefined; suffix: string } {
  const [, digits, suffix = ""] = /^([\d.,]+)(\D.*)$/.exec(wordOf(value)) ?? [];
  return { number: asNumber(digits), suffix };
}

/** Takes a number with one of these suffixes, each of which has its factor. */
export function withSuffix(factors: Readonly<Record<string, number>>): (value: unknown) => unknown {
  return (value) => {
    const { number, suffix } = splitQuantity(value);
    if (number === undefined || !Object.hasOwn(factors, suffix)) return value;
    return Number((number * Number(factors[suffix])).toPrecision(12));
  };
}

const normaliseDuration = withSuffix({
  ms: 0.001,
  ...{ s: 1, sec: 1, second: 1, seconds: 1 },
  ...{ m: 60, min: 60, minute: 60, minutes: 60 },
  ...{ h: 3600, hour: 3600, hours: 3600 },
  ...{ d: 86_400, day: 86_400, days: 86_400 },
});

/** Also in several parts, such as `1h30m`. */
export function normaliseSeconds(value: unknown): unknown {
  if (typeof value !== "string") return value;
  const parts = wordOf(value)
    .split(/(?<=[a-z])(?=\d)/)
    .map(normaliseDuration);
  const isClear = parts.every((part) => typeof part === "number");
  return isClear ? parts.reduce((sum, part) => sum + part) : value;
}

/** A number such as `0x20`. */
export function normaliseHex(value: unknown): unknown {
  return typeof value === "string" && /^0x[\da-f]+$/i.test(value.trim()) ? Number(value) : value;
}
