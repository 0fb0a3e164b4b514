import { badRequest } from "../../errors.js";
import type { Path } from "../../model/path.js";
import type { CompositeCodec, DecodeLimits } from "../codec.js";
import { EntryCollector } from "../entry-collector.js";
import { itemValue } from "../items.js";
import {
  asFields,
  holdsValue,
  numberField,
  pathFromName,
  resolveTime,
  textField,
  valueItem,
  type RecordFields,
} from "./records.js";
import {
  packRecords,
  SENML_VALUE_FIELDS,
  type NameOverhead,
  type PackedRecord,
} from "./senml-pack.js";
import { invalidAt, quote } from "../values.js";

/** What sets SenML's JSON and CBOR forms apart. */
export interface SenmlForm {
  readonly overhead: NameOverhead;
  write(records: readonly PackedRecord[]): Uint8Array;
  read(payload: Uint8Array, limits: DecodeLimits): unknown;
  /** Gives a record's fields their JSON names. */
  nameFields(fields: RecordFields): RecordFields;
  /** Turns the item in "vd" into bytes. */
  readData(item: unknown, path: Path): unknown;
}

export interface ResolvedRecord {
  readonly path: Path;
  readonly fields: RecordFields;
  readonly hasValue: boolean;
  readonly timeSeconds: number | undefined;
}

const SENML_VERSION = 10;

export function senmlCodec(form: SenmlForm): CompositeCodec {
  return {
    encode: (_target, entries) => form.write(packRecords(entries, form.overhead)),

    decode(payload, context) {
      const collector = new EntryCollector(context);
      for (const record of resolveRecords(form, payload, context.limits))
        addRecord(form, record, collector);
      return collector.finish();
    },

    decodePaths(payload, limits) {
      const paths = new Map<string, Path>();
      for (const { path, hasValue } of resolveRecords(form, payload, limits, true)) {
        if (hasValue) throw invalidAt(path, "a list of paths has no values");
        // Core 6.3.8 allows any combination of paths, so a repeated one counts once.
        paths.set(path.join(), path);
      }
      return [...paths.values()];
    },
  };
}

export function addRecord(
  form: SenmlForm,
  record: ResolvedRecord,
  collector: EntryCollector,
): void {
  const { path, fields } = record;
  if (!record.hasValue) return collector.addEmpty(path);
  collector.addValue(
    path,
    (type) => {
      const item = valueItem(fields, SENML_VALUE_FIELDS, type, path);
      return itemValue(type === "opaque" ? form.readData(item, path) : item, type, path);
    },
    record.timeSeconds,
  );
}

/** Applies the base fields (RFC 8428, section 4.6). */
export function resolveRecords(
  form: SenmlForm,
  payload: Uint8Array,
  limits: DecodeLimits,
  isPathList = false,
): ResolvedRecord[] {
  // Leshan sends no bytes at all for a pack without records.
  const pack = payload.length === 0 ? [] : form.read(payload, limits);
  if (!Array.isArray(pack)) throw badRequest("SenML", "expected an array of records");

  const records: ResolvedRecord[] = [];
  let baseName = "";
  let baseTime: number | undefined;
  for (const [index, item] of pack.entries()) {
    const subject = `SenML record ${index + 1}`;
    const fields = form.nameFields(asFields(item, subject));
    refuseUnsupportedFields(fields, subject);
    baseName = textField(fields, "bn", subject) ?? baseName;
    baseTime = numberField(fields, "bt", subject) ?? baseTime;
    const name = textField(fields, "n", subject);
    const path = pathFromName(baseName + (name ?? ""), subject);
    const hasValue = holdsValue(fields, SENML_VALUE_FIELDS, path);
    const timeSeconds = resolveTime(baseTime, numberField(fields, "t", subject));

    const next: unknown = pack[index + 1];
    const isBaseOfNext = next instanceof Map && !form.nameFields(next).has("bn");
    if (!isPathList && !hasValue && name === undefined && isBaseOfNext) continue;
    records.push({ path, fields, hasValue, timeSeconds });
  }
  return records;
}

/** Other fields are ignored, but ignoring these would change the meaning (RFC 8428, section 4.4). */
function refuseUnsupportedFields(fields: RecordFields, subject: string): void {
  for (const name of fields.keys()) {
    if (typeof name === "string" && (name === "bv" || name.endsWith("_"))) {
      throw badRequest(subject, `the field ${quote(name)} is not supported`);
    }
  }
  if ((numberField(fields, "bver", subject) ?? SENML_VERSION) > SENML_VERSION) {
    throw badRequest(subject, `versions after ${SENML_VERSION} are not supported`);
  }
}
