import type { DataType } from "../model/definition.js";
import type { Path } from "../model/path.js";
import type { Int64, Value } from "../model/value.js";
import {
  floatValue,
  invalidAt,
  outOfRange,
  parseObjectLink,
  quote,
  wholeValue,
  type WholeType,
} from "./values.js";

const MAX_INTEGER_DIGITS = 20;

/** A JSON number as it was written, until the resource's type says how to read it. */
export class JsonNumber {
  constructor(readonly text: string) {}
}

/** The nearest double to a JSON or CBOR item, or undefined if it is no number. */
export function numberOf(item: unknown): number | undefined {
  if (item instanceof JsonNumber) return Number(item.text);
  return typeof item === "number" || typeof item === "bigint" ? Number(item) : undefined;
}

/** Turns a JSON or CBOR item into a value of the resource's type. */
export function itemValue(item: unknown, type: DataType, path: Path): Value {
  switch (type) {
    case "string":
    case "corelnk":
      if (typeof item === "string") return item;
      throw invalidAt(path, "expected a string");
    case "integer":
    case "unsigned":
    case "time":
      return wholeValue(wholeNumber(item, type, path), type, path);
    case "float":
      return floatValue(numberOf(item) ?? NaN, path);
    case "boolean":
      if (typeof item === "boolean") return item;
      throw invalidAt(path, "expected true or false");
    case "opaque":
      if (item instanceof Uint8Array) return new Uint8Array(item);
      throw invalidAt(path, "expected a byte string");
    case "objlnk":
      if (typeof item === "string") return parseObjectLink(item, path);
      throw invalidAt(path, "expected an object link as a string");
  }
}

function wholeNumber(item: unknown, type: WholeType, path: Path): Int64 {
  if (item instanceof JsonNumber) return wholeFromDecimal(item.text, type, path);
  if (typeof item === "bigint") return item;
  if (typeof item !== "number") throw invalidAt(path, "expected an integer");
  if (!Number.isSafeInteger(item)) throw invalidAt(path, `expected an integer, not ${item}`);
  return item;
}

/** JSON has one kind of number, so `5.0` and `5e3` are whole. Worked on digits, to stay exact. */
function wholeFromDecimal(text: string, type: WholeType, path: Path): bigint {
  const [, sign = "", whole = "", fraction = "", exponent = "0"] =
    /^(-?)(\d+)(?:\.(\d+))?(?:e(.+))?$/i.exec(text) ?? [];
  const digits = (whole + fraction).replace(/^0+/, "");
  if (digits === "") return 0n;
  const wholeLength = digits.length - fraction.length + Number(exponent);
  if (wholeLength > MAX_INTEGER_DIGITS) throw outOfRange(type, path);
  if (wholeLength <= 0 || /[1-9]/.test(digits.slice(wholeLength))) {
    throw invalidAt(path, `expected an integer, not ${quote(text)}`);
  }
  return BigInt(sign + digits.slice(0, wholeLength).padEnd(wholeLength, "0"));
}
