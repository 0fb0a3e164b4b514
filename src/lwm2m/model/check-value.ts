import type { DataType, ResourceDefinition } from "./definition.js";
import { UNASSIGNED_ID } from "./path.js";
import type { ObjectLink, Value } from "./value.js";

function isInteger(value: unknown, min: bigint, end: bigint): boolean {
  const whole = typeof value === "bigint" || Number.isSafeInteger(value);
  return whole && (value as bigint) >= min && (value as bigint) < end;
}

function isId(value: unknown): boolean {
  return isInteger(value, 0n, BigInt(UNASSIGNED_ID + 1));
}

const INT64_END = 2n ** 63n;

const fitsType: Record<DataType, (value: unknown) => boolean> = {
  string: (value) => typeof value === "string",
  corelnk: (value) => typeof value === "string",
  integer: (value) => isInteger(value, -INT64_END, INT64_END),
  unsigned: (value) => isInteger(value, 0n, 2n * INT64_END),
  float: (value) => Number.isFinite(value),
  boolean: (value) => typeof value === "boolean",
  opaque: (value) => value instanceof Uint8Array,
  time: (value) => value instanceof Date && !Number.isNaN(value.getTime()),
  objlnk: (value) => {
    const link = value as Partial<ObjectLink> | null | undefined;
    return isId(link?.objectId) && isId(link?.instanceId);
  },
};

export const DATA_TYPES: readonly string[] = Object.keys(fitsType);

export function isOfType(type: DataType, value: unknown): value is Value {
  return fitsType[type](value);
}

/** Why a value lies outside its definition's bounds, if it does. */
export function boundsFault(resource: ResourceDefinition, value: Value): string | undefined {
  const { range, length } = resource;
  if (range && (typeof value === "number" || typeof value === "bigint")) {
    if (value < range.min || value > range.max) {
      return `${value} is outside ${range.min}..${range.max}`;
    }
  }
  if (length && (typeof value === "string" || value instanceof Uint8Array)) {
    const bytes = Buffer.byteLength(value);
    if (bytes < length.min || bytes > length.max) {
      return `a length of ${bytes} bytes is outside ${length.min}..${length.max}`;
    }
  }
  return undefined;
}
