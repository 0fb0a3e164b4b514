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
