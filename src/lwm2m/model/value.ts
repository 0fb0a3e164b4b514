/** A reference to an object instance. Both IDs are 65535 in the null link. */
export interface ObjectLink {
  readonly objectId: number;
  readonly instanceId: number;
}

/** A 64-bit integer. The library hands out a `bigint` only where a `number` would lose digits. */
export type Int64 = number | bigint;

/** The JavaScript type of each data type. A time counts whole seconds on the wire. */
export interface ValueTypes {
  string: string;
  integer: Int64;
  unsigned: Int64;
  float: number;
  boolean: boolean;
  opaque: Uint8Array;
  time: Date;
  objlnk: ObjectLink;
  corelnk: string;
}

export type Value = ValueTypes[keyof ValueTypes];

/** A single resource's value, or a multiple resource's by resource instance ID. */
export type ResourceValue = Value | ReadonlyMap<number, Value>;

/** A `bigint` as a `number`, where that loses nothing. Anything else as it is. */
export function narrowed<T>(value: T): T | number {
  return typeof value === "bigint" && Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

export function isMultiple(value: ResourceValue): value is ReadonlyMap<number, Value> {
  return value instanceof Map;
}

export function wholeSeconds(time: Date): number {
  return Math.floor(time.getTime() / 1000);
}

/** Whether a server could not tell the two apart. */
export function sameValue(a: Value | undefined, b: Value | undefined): boolean {
  if (typeof a !== "object" || typeof b !== "object") return narrowed(a) === narrowed(b);
  if (a instanceof Uint8Array) return b instanceof Uint8Array && Buffer.compare(a, b) === 0;
  if (a instanceof Date) return b instanceof Date && wholeSeconds(a) === wholeSeconds(b);
  return "objectId" in b && a.objectId === b.objectId && a.instanceId === b.instanceId;
}
