import type { CompositeCodec } from "../codec.js";
import { readJson } from "./json-reader.js";
import { jsonMember, jsonValue } from "./json-writer.js";
import { SENML_VALUE_FIELDS, type PackedRecord } from "./senml-pack.js";
import { senmlCodec, type SenmlForm } from "./senml.js";
import { parseBase64 } from "../values.js";

export const senmlJsonForm: SenmlForm = {
  overhead: { baseName: jsonMember("bn", "").length, name: jsonMember("n", "").length },
  write: (records) => Buffer.from(`[${records.map(writeRecord).join(",")}]`),
  read: readJson,
  nameFields: (fields) => fields,
  readData: parseBase64,
};

export const senmlJsonCodec: CompositeCodec = senmlCodec(senmlJsonForm);

function writeRecord({ entry, baseName, baseTime, name, time }: PackedRecord): string {
  const bases = jsonMember("bn", baseName) + jsonMember("bt", baseTime);
  const own = jsonMember("n", name) + jsonMember("t", time);
  return `{${bases}${own}"${SENML_VALUE_FIELDS[entry.type]}":${jsonValue(entry, "base64url")}}`;
}
