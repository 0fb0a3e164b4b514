import { readFileSync } from "node:fs";
import path from "node:path";

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The value of a JSON text, or undefined if it is none. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Leaves out the keys that are undefined, so that absent has one spelling and hides nothing. */
export function known<const T extends object>(facts: T): T {
  return Object.fromEntries(Object.entries(facts).filter(([, value]) => value !== undefined)) as T;
}

/**
 * The trimmed text of a file in /proc, /sys or /etc, or undefined. These are small and in memory,
 * so reading them at once is cheaper than a trip through the thread pool.
 */
export function readSystemFile(root: string, file: string): string | undefined {
  try {
    // Strings in the device tree end with NUL.
    return readFileSync(path.join(root, file), "utf8").replaceAll("\0", " ").trim() || undefined;
  } catch {
    return undefined;
  }
}

/** A finite number from a number or its decimal text. */
export function toNumber(value: unknown): number | undefined {
  const number = typeof value === "string" && /^-?\d+(\.\d*)?$/.test(value) ? Number(value) : value;
  return typeof number === "number" && Number.isFinite(number) ? number : undefined;
}
