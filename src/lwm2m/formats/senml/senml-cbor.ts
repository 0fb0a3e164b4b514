import { readCbor } from "../cbor/cbor-reader.js";
import { floatItem, integerItem, valueItem, writeCbor } from "../cbor/cbor-writer.js";
import type { CompositeCodec } from "../codec.js";
import type { RecordFields } from "./records.js";
import { SENML_VALUE_FIELDS, type PackedRecord } from "./senml-pack.js";
import { senmlCodec, type SenmlForm } from "./senml.js";

/** RFC 8428, section 6. LwM2M's own "vlo" has no number. */
const LABELS = { bver: -1, bn: -2, bt: -3, bv: -5, n: 0, v: 2, vs: 3, vb: 4, t: 6, vd: 8 } as const;
const NAMES: ReadonlyMap<number, string> = new Map(
  Object.entries(LABELS).map(([name, label]) => [label, name]),
);

export const senmlCborForm: SenmlForm = {
  overhead: { baseName: 2, name: 2 },
  write: (records) => writeCbor(records.map(recordItem)),
  read: (payload, limits) => readCbor(payload, limits, "SenML"),
  nameFields,
  readData: (item) => item,
};

export const senmlCborCodec: CompositeCodec = senmlCodec(senmlCborForm);

function recordItem(record: PackedRecord): RecordFields {
  const fields = [
    [LABELS.bn, record.baseName],
    [LABELS.bt, record.baseTime],
    [LABELS.n, record.name],
    [LABELS.t, record.time],
  ] as const;
  const map = new Map<number | string, unknown>();
  for (const [label, value] of fields) {
    if (value === undefined) continue;
    if (typeof value === "string") map.set(label, value);
    else map.set(label, Number.isSafeInteger(value) ? integerItem(value) : floatItem(value));
  }
  const valueField = SENML_VALUE_FIELDS[record.entry.type];
  return map.set(valueField === "vlo" ? valueField : LABELS[valueField], valueItem(record.entry));
}

function nameFields(fields: RecordFields): RecordFields {
  const named = new Map<unknown, unknown>();
  for (const [label, item] of fields) {
    if (typeof label !== "string") named.set(NAMES.get(Number(label)), item);
    else if (!Object.hasOwn(LABELS, label)) named.set(label, item);
  }
  return named;
}
