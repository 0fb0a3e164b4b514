import { asBuffer } from "../../coap/index.js";
import type { DataType } from "../model/definition.js";
import type { Path } from "../model/path.js";
import { wholeSeconds, type Value } from "../model/value.js";
import type { Codec } from "./codec.js";
import { singleValueCodec } from "./single-value.js";
import {
  floatValue,
  formatInteger,
  formatObjectLink,
  invalidAt,
  outOfRange,
  parseBase64,
  parseObjectLink,
  quote,
  stringValue,
  wholeValue,
  type TypedEntry,
} from "./values.js";

/** Servers that hold every number as a float send 5 as "5.0". */
const INTEGER = /^([+-]?\d+)(?:\.0+)?$/;
export const FLOAT = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
const BOOLEAN = /^(?:0|false|(1|true))$/i;
const LONGEST_EXACT_NUMBER = 15;
const LONGEST_INTEGER = 64;

export const textCodec: Codec = singleValueCodec({
  name: "plain text",
  write: (entry) => Buffer.from(formatText(entry)),
  read: (payload, type, { target }) => parseText(stringValue(payload, target), type, target),
});

function formatText({ type, value }: TypedEntry): string {
  switch (type) {
    case "string":
    case "corelnk":
      return value;
    case "integer":
    case "unsigned":
      return formatInteger(value);
    case "float":
      return String(value);
    case "boolean":
      return value ? "1" : "0";
    case "opaque":
      return asBuffer(value).toString("base64");
    case "time":
      return String(wholeSeconds(value));
    case "objlnk":
      return formatObjectLink(value);
  }
}

function parseText(given: string, type: DataType, path: Path): Value {
  // A value pasted into a server's form may bring white space, which only a string can mean.
  const text = given.trim();
  switch (type) {
    case "string":
    case "corelnk":
      return given;
    case "integer":
    case "unsigned":
    case "time": {
      const [, digits] = INTEGER.exec(text) ?? [];
      if (!digits) throw invalidAt(path, `expected an integer, not ${quote(text)}`);
      if (digits.length > LONGEST_INTEGER) throw outOfRange(type, path);
      return wholeValue(
        digits.length > LONGEST_EXACT_NUMBER ? BigInt(digits) : +digits,
        type,
        path,
      );
    }
    case "float":
      if (!FLOAT.test(text)) throw invalidAt(path, `expected a number, not ${quote(text)}`);
      return floatValue(Number(text), path);
    case "boolean": {
      const match = BOOLEAN.exec(text);
      if (!match) throw invalidAt(path, `expected 0 or 1, not ${quote(text)}`);
      return match[1] !== undefined;
    }
    case "opaque":
      return parseBase64(text.replace(/[\r\n]/g, ""), path);
    case "objlnk":
      return parseObjectLink(text, path);
  }
}
