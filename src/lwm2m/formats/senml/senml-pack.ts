import type { Entry } from "../codec.js";
import { addSeconds, commonBaseName, nameAfter, type ValueFields } from "./records.js";
import { hasValue, type TypedEntry } from "../values.js";

export const SENML_VALUE_FIELDS = {
  string: "vs",
  corelnk: "vs",
  integer: "v",
  unsigned: "v",
  float: "v",
  time: "v",
  boolean: "vb",
  opaque: "vd",
  objlnk: "vlo",
} as const satisfies ValueFields;

/** A record ready to be written. An undefined field is left out. */
export interface PackedRecord {
  readonly entry: TypedEntry;
  readonly baseName: string | undefined;
  readonly name: string | undefined;
  baseTime?: number;
  time?: number;
}

/** The bytes that a field takes besides its text. */
export interface NameOverhead {
  readonly baseName: number;
  readonly name: number;
}

/** From this many values of one moment, a new base time is shorter than an offset on each. */
const VALUES_WORTH_A_BASE_TIME = 3;

/** Spreads names and times over base fields so that the pack is short. SenML has no empty nodes. */
export function packRecords(content: readonly Entry[], overhead: NameOverhead): PackedRecord[] {
  const entries = content.filter(hasValue);
  const size = (records: readonly PackedRecord[]): number =>
    records.reduce(
      (sum, { baseName, name }) =>
        sum +
        (baseName ? overhead.baseName + baseName.length : 0) +
        (name ? overhead.name + name.length : 0),
      0,
    );
  const records = [
    nameRecords(entries, ""),
    withCommonBase(entries),
    runsOfOneInstance(entries).flatMap(withCommonBase),
  ].reduce((best, next) => (size(next) < size(best) ? next : best));
  addTimes(records);
  return records;
}

function nameRecords(entries: readonly TypedEntry[], baseName: string): PackedRecord[] {
  return entries.map((entry, index) => ({
    entry,
    baseName: index === 0 && baseName !== "" ? baseName : undefined,
    name: nameAfter(baseName, entry.path),
  }));
}

function withCommonBase(entries: readonly TypedEntry[]): PackedRecord[] {
  return nameRecords(entries, commonBaseName(entries.map((entry) => entry.path)));
}

function runsOfOneInstance(entries: readonly TypedEntry[]): TypedEntry[][] {
  const runs: TypedEntry[][] = [];
  for (const entry of entries) {
    const run = runs.at(-1);
    const previous = run?.[0]?.path ?? [];
    if (run && previous[0] === entry.path[0] && previous[1] === entry.path[1]) run.push(entry);
    else runs.push([entry]);
  }
  return runs;
}

function addTimes(records: PackedRecord[]): void {
  // A base time holds for all later records, so it would date those that have no time.
  const canUseBase = records.every(({ entry }) => entry.timeSeconds !== undefined);
  let base: number | undefined;
  records.forEach((record, index) => {
    const time = record.entry.timeSeconds;
    if (time === undefined || time === base) return;
    if (!canUseBase) {
      record.time = time;
    } else if (
      base === undefined ||
      records[index + VALUES_WORTH_A_BASE_TIME - 1]?.entry.timeSeconds === time
    ) {
      record.baseTime = base = time;
    } else {
      record.time = addSeconds(time, -base);
    }
  });
}
