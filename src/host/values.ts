import { readFileSync } from "node:fs";
import path from "node:path";

/**
 * A small file's text, or undefined. It is read at once, which is cheaper than a trip through the
 * thread pool: so use it only at start, or for a file that is in memory.
 */
export function readTextNow(file: string): string | undefined {
  try {
    return readFileSync(file, "utf8");
  } catch {
    return undefined;
  }
}

/** The trimmed text of a file in /proc, /sys or /etc, or undefined. */
export function readSystemFile(root: string, file: string): string | undefined {
  // Strings in the device tree end with NUL.
  return readTextNow(path.join(root, file))?.replaceAll("\0", " ").trim() || undefined;
}

/** A finite number from a number or its decimal text. */
export function toNumber(value: unknown): number | undefined {
  const number = typeof value === "string" && /^-?\d+(\.\d*)?$/.test(value) ? Number(value) : value;
  return typeof number === "number" && Number.isFinite(number) ? number : undefined;
}
