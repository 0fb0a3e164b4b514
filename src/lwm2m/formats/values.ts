import { badRequest, type OperationError } from "../errors.js";
import type { DataType } from "../model/definition.js";
import { formatPath, type Path } from "../model/path.js";
import type { Int64, ObjectLink, ValueTypes } from "../model/value.js";
import { decodeUtf8 } from "./bytes.js";
import type { Entry, ValueEntry } from "./codec.js";

/** An entry whose `type` narrows its `value`, which holds for all that an encoder is given. */
export type TypedEntry = {
  [Type in DataType]: ValueEntry & { readonly type: Type; readonly value: ValueTypes[Type] };
}[DataType];

/** The data types that are whole numbers on the wire. */
export type WholeType = "integer" | "unsigned" | "time";

const MAX_DATE_SECONDS = 8_640_000_000_000;
const WHOLE_TYPES = {
  integer: { min: -(2n ** 63n), max: 2n ** 63n - 1n, name: "a 64-bit integer" },
  unsigned: { min: 0, max: 2n ** 64n - 1n, name: "an unsigned 64-bit integer" },
  time: { min: -MAX_DATE_SECONDS, max: MAX_DATE_SECONDS, name: "a time" },
} as const;
const MAX_QUOTED_LENGTH = 32;

export function hasValue(entry: Entry): entry is TypedEntry {
  return entry.value !== undefined;
}

export function invalidAt(path: Path, reason: string): OperationError {
  return badRequest(formatPath(path), reason);
}

/** A peer's text, fit for a message. Not for strings or opaque values, which may be secret. */
export function quote(text: string): string {
  const isLong = text.length > MAX_QUOTED_LENGTH;
  return JSON.stringify(isLong ? `${text.slice(0, MAX_QUOTED_LENGTH)}...` : text);
}

export function outOfRange(type: WholeType, path: Path): OperationError {
  return invalidAt(path, `out of range for ${WHOLE_TYPES[type].name}`);
}

export function wholeValue(whole: Int64, type: WholeType, path: Path): Int64 | Date {
  const { min, max } = WHOLE_TYPES[type];
  if (whole < min || whole > max) throw outOfRange(type, path);
  // Adding zero turns -0 into 0.
  const rounded = Number(whole) + 0;
  if (type === "time") return new Date(rounded * 1000);
  return Number.isSafeInteger(rounded) ? rounded : whole;
}

export function floatValue(value: number, path: Path): number {
  if (!Number.isFinite(value)) throw invalidAt(path, "expected a finite number");
  return value;
}

export function stringValue(bytes: Uint8Array, path: Path): string {
  const text = decodeUtf8(bytes);
  if (text === undefined) throw invalidAt(path, "invalid UTF-8");
  return text;
}

/** All digits, where `String` would round a large `number` or give it an exponent. */
export function formatInteger(value: Int64): string {
  return String(Number.isSafeInteger(value) ? value : BigInt(value));
}

export function formatObjectLink(link: ObjectLink): string {
  return `${link.objectId}:${link.instanceId}`;
}

export function parseObjectLink(text: string, path: Path): ObjectLink {
  const match = /^(\d{1,5}):(\d{1,5})$/.exec(text);
  const link = { objectId: Number(match?.[1]), instanceId: Number(match?.[2]) };
  if (link.objectId <= 0xffff && link.instanceId <= 0xffff) return link;
  throw invalidAt(path, `expected an object link such as 3:0, not ${quote(text)}`);
}

/** Takes either alphabet, padded or not. Buffer alone would skip what it cannot read. */
export function parseBase64(text: unknown, path: Path): Uint8Array {
  if (typeof text !== "string") throw invalidAt(path, "expected base64 in a string");
  const isComplete = text.endsWith("=") ? text.length % 4 === 0 : text.length % 4 !== 1;
  if (!isComplete || !/^[\w+/-]*={0,2}$/.test(text)) throw invalidAt(path, "invalid base64");
  return new Uint8Array(Buffer.from(text, "base64"));
}
