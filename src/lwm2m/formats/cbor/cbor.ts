import { Tag as TaggedItem } from "cbor-x/index-no-eval";
import type { DataType } from "../../model/definition.js";
import { formatPath, type Path } from "../../model/path.js";
import type { Value } from "../../model/value.js";
import { Major, Tag } from "./cbor-constants.js";
import { readCbor } from "./cbor-reader.js";
import { valueItem, writeCbor } from "./cbor-writer.js";
import type { Codec, DecodeLimits } from "../codec.js";
import { itemValue, numberOf } from "../items.js";
import { singleValueCodec } from "../single-value.js";
import { floatValue, invalidAt, wholeValue } from "../values.js";

const DATE_TIME_HEAD = (Major.tag << 5) | Tag.dateTime;
const EPOCH_TIME_HEAD = (Major.tag << 5) | Tag.epochTime;
const RFC_3339 = /^(\d{4}-\d\d-\d\d)T\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)$/;

export const cborCodec: Codec = singleValueCodec({
  name: "CBOR",

  write(entry) {
    const item = valueItem(entry);
    return writeCbor(entry.type === "time" ? new TaggedItem(item, Tag.epochTime) : item);
  },

  read: (payload, type, { target, limits }) => cborValue(payload, type, target, limits),
});

/** Reads one CBOR item as a value of the resource's type. */
export function cborValue(
  payload: Uint8Array,
  type: DataType,
  path: Path,
  limits: DecodeLimits,
): Value {
  const head = payload[0] ?? 0;
  if (type === "time" && (head === DATE_TIME_HEAD || head === EPOCH_TIME_HEAD)) {
    const item = readCbor(payload.subarray(1), limits, formatPath(path));
    const seconds = head === DATE_TIME_HEAD ? dateTimeSeconds(item, path) : numberOf(item);
    return wholeValue(Math.floor(floatValue(seconds ?? NaN, path)), type, path);
  }
  const item = readCbor(payload, limits, formatPath(path));
  if (typeof item === "number" && type !== "float" && head >> 5 > Major.negative) {
    throw invalidAt(path, `the type is ${type}, not float`);
  }
  return itemValue(item, type, path);
}

function dateTimeSeconds(item: unknown, path: Path): number {
  const [text = "", day = ""] = (typeof item === "string" && RFC_3339.exec(item)) || [];
  const milliseconds = Date.parse(text);
  // Date.parse takes 30 February for a day in March.
  if (Number.isNaN(milliseconds) || !new Date(day).toISOString().startsWith(day)) {
    throw invalidAt(path, "expected an RFC 3339 date and time");
  }
  return milliseconds / 1000;
}
