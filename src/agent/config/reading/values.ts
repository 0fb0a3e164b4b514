import type { Path } from "./faults.js";

export type JsonObject = Record<string, unknown>;

/** The value at `path`, where null counts as absent. */
export function valueAt(root: unknown, path: Path): unknown {
  let value = root;
  for (const key of path) {
    if (typeof value !== "object" || value === null || !Object.hasOwn(value, key)) return undefined;
    value = (value as JsonObject)[key];
  }
  return value ?? undefined;
}

/** A number, also in quotes. A decimal comma counts unless it could separate thousands. */
export function asNumber(value: unknown): number | undefined {
  if (typeof value === "number") return value === 0 ? 0 : value;
  if (typeof value !== "string") return undefined;
  const text = value.trim();
  if (!/^[+-]?\d+(\.\d+|,(?!\d{3}$)\d+)?$/.test(text)) return undefined;
  return asNumber(Number(text.replace(",", ".")));
}
