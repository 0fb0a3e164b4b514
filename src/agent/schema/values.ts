import { isRecord } from "../../base/index.js";
import type { KeyPath } from "./faults.js";

export type JsonObject = Record<string, unknown>;

/** The value at `path`, where null counts as absent. */
export function valueAt(root: unknown, path: KeyPath): unknown {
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

export function recordOf(value: unknown): JsonObject {
  return isRecord(value) ? value : {};
}

export function filtered(
  object: object,
  keep: (key: string, value: unknown) => boolean,
): JsonObject {
  return Object.fromEntries(Object.entries(object).filter(([key, value]) => keep(key, value)));
}
