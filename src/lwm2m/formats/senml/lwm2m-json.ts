import { badRequest } from "../../errors.js";
import type { DataType } from "../../model/definition.js";
import { formatPath, type Path } from "../../model/path.js";
import type { Value } from "../../model/value.js";
import type { Codec } from "../codec.js";
import { EntryCollector } from "../entry-collector.js";
import { itemValue } from "../items.js";
import { readJson } from "./json-reader.js";
import { jsonMember, jsonValue } from "./json-writer.js";
import {
  addSeconds,
  asFields,
  commonBaseName,
  holdsValue,
  nameAfter,
  numberField,
  pathFromName,
  resolveTime,
  textField,
  valueItem,
  type RecordFields,
  type ValueFields,
} from "./records.js";
import { hasValue, invalidAt, parseBase64, type TypedEntry } from "../values.js";

const VALUE_FIELDS: ValueFields = {
  string: "sv",
  corelnk: "sv",
  opaque: "sv",
  integer: "v",
  unsigned: "v",
  float: "v",
  time: "v",
  boolean: "bv",
  objlnk: "ov",
};

/** The JSON format of LwM2M 1.0: `{"bn":"/3/0/","e":[{"n":"9","v":95}]}`. */
export const lwm2mJsonCodec: Codec = {
  encode(target, content) {
    const entries = content.filter(hasValue);
    // Servers disagree on what a missing base name means, so there always is one.
    const baseName = commonBaseName(
      entries.length > 0 ? entries.map(({ path }) => path) : [target],
    );
    const isAllTimed = entries.every((entry) => entry.timeSeconds !== undefined);
    const baseTime = isAllTimed ? entries[0]?.timeSeconds : undefined;
    const records = entries.map((entry) => writeRecord(entry, baseName, baseTime));
    const bases = jsonMember("bn", baseName) + jsonMember("bt", baseTime);
    return Buffer.from(`{${bases}"e":[${records.join(",")}]}`);
  },

  decode(payload, context) {
    const root = asFields(readJson(payload, context.limits), "JSON");
    const records = root.get("e");
    if (!Array.isArray(records)) throw badRequest("JSON", 'expected an array of records in "e"');
    const baseName = textField(root, "bn", "JSON") ?? "";
    const baseTime = numberField(root, "bt", "JSON");

    const collector = new EntryCollector(context);
    for (const [index, item] of records.entries()) {
      const subject = `JSON record ${index + 1}`;
      const fields = asFields(item, subject);
      const name = baseName + (textField(fields, "n", subject) ?? "");
      const path = resolvePath(name, context.target, subject);
      if (!holdsValue(fields, VALUE_FIELDS, path)) throw invalidAt(path, "expected a value");
      const timeSeconds = resolveTime(baseTime, numberField(fields, "t", subject));
      collector.addValue(path, (type) => readValue(fields, type, path), timeSeconds);
    }
    if (records.length === 0) {
      const path = resolvePath(baseName, context.target, "JSON");
      if (path.length >= 2) collector.addEmpty(path);
    }
    return collector.finish();
  },
};

function writeRecord(entry: TypedEntry, baseName: string, baseTime: number | undefined): string {
  let time = entry.timeSeconds;
  if (time !== undefined && baseTime !== undefined) time = addSeconds(time, -baseTime) || undefined;
  const own = jsonMember("n", nameAfter(baseName, entry.path)) + jsonMember("t", time);
  return `{${own}"${VALUE_FIELDS[entry.type]}":${jsonValue(entry, "base64")}}`;
}

/** Without a base name, names are relative to the request's path. */
function resolvePath(name: string, target: Path, subject: string): Path {
  if (name.startsWith("/")) return pathFromName(name, subject);
  return pathFromName(`${target.length > 0 ? formatPath(target) : ""}/${name}`, subject);
}

function readValue(fields: RecordFields, type: DataType, path: Path): Value {
  const item = valueItem(fields, VALUE_FIELDS, type, path);
  return type === "opaque" ? parseBase64(item, path) : itemValue(item, type, path);
}
