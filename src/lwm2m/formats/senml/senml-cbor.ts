import { Major } from "../cbor/cbor-constants.js";
import { readCbor } from "../cbor/cbor-reader.js";
import { CborWriter } from "../cbor/cbor-writer.js";
import type { CompositeCodec } from "../codec.js";
import type { Fields } from "./records.js";
import { SENML_VALUE_FIELDS, type PackedRecord } from "./senml-pack.js";
import { senmlCodec, type Representation } from "./senml.js";

/** RFC 8428, section 6. LwM2M's own "vlo" has no number. */
const LABELS = { bver: -1, bn: -2, bt: -3, bv: -5, n: 0, v: 2, vs: 3, vb: 4, t: 6, vd: 8 } as const;
const NAMES: ReadonlyMap<number, string> = new Map(
  Object.entries(LABELS).map(([name, label]) => [label, name]),
);

export const senmlCborForm: Representation = {
  overhead: { baseName: 2, name: 2 },
  write(records) {
    const writer = new CborWriter().head(Major.array, records.length);
    for (const record of records) writeRecord(writer, record);
    return writer.finish();
  },
  read: (payload, limits) => readCbor(payload, limits, "SenML"),
  nameFields,
  readData: (item) => item,
};

export const senmlCborCodec: CompositeCodec = senmlCodec(senmlCborForm);

function writeRecord(writer: CborWriter, record: PackedRecord): void {
  const fields = [
    [LABELS.bn, record.baseName],
    [LABELS.bt, record.baseTime],
    [LABELS.n, record.name],
    [LABELS.t, record.time],
  ] as const;
  writer.head(Major.map, 1 + fields.filter(([, value]) => value !== undefined).length);
  for (const [label, value] of fields) {
    if (value === undefined) continue;
    writer.integer(label);
    if (typeof value === "string") writer.text(value);
    else if (Number.isSafeInteger(value)) writer.integer(value);
    else writer.float(value);
  }
  const valueField = SENML_VALUE_FIELDS[record.entry.type];
  if (valueField === "vlo") writer.text(valueField);
  else writer.integer(LABELS[valueField]);
  writer.value(record.entry);
}

function nameFields(fields: Fields): Fields {
  const named = new Map<unknown, unknown>();
  for (const [label, item] of fields) {
    if (typeof label !== "string") named.set(NAMES.get(Number(label)), item);
    else if (!Object.hasOwn(LABELS, label)) named.set(label, item);
  }
  return named;
}
