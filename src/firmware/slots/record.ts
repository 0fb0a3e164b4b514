import { readdir } from "node:fs/promises";
import path from "node:path";
import { errnoOf, ignore, isRecord, messageOf } from "../../base/index.js";
import { writeFileAtomic } from "../../host/index.js";
import { PackageError } from "../errors.js";
import { readText, remove } from "../files.js";
import { isCount, parseObject } from "../json.js";
import { isPlainName, type Layout } from "./layout.js";

const FORMAT = 1;

export interface Slot {
  /** Never used twice, since one process may import several versions and Node caches by path. */
  readonly folder: string;
  readonly version: string;
  /** The version that npm had installed when this slot was filled. */
  readonly over: string;
  /** The version of Node on which it is known to start. */
  readonly node?: string;
}

/** The parts of a unit that a trial holds a new version to. */
export interface Working {
  readonly driver: boolean;
  readonly wind: boolean;
}

export interface SlotTrial {
  readonly slot: Slot;
  readonly seconds: number;
  /** The files and folders of the state folder that a failure puts back. */
  readonly keep: readonly string[];
  /** Above 0 once they are saved and the new version may have run. */
  readonly starts: number;
  /** What worked under the version before. The first release does not say. */
  readonly worked?: Working;
  /** Set while the rollback is under way. */
  readonly failure?: string;
}

export interface UpdateOutcome {
  readonly version: string;
  /** Absent after a success. */
  readonly failure?: string;
}

/** Which version runs. Replacing this one file is the switch, the commitment and the rollback. */
export interface SlotRecord {
  /** Absent: the version that npm installed. */
  readonly active?: Slot;
  /** What ran before, in case the active slot gets damaged. The next update takes its place. */
  readonly previous?: Slot;
  readonly trial?: SlotTrial;
  /** Of the last update, until the next download begins. */
  readonly outcome?: UpdateOutcome;
  /** Of the last foreign payload that the install command installed. */
  readonly payloadVersion?: string;
}

/**
 * A damaged or lost record gives way to its second copy, of which `onDamage` is told.
 * @throws PackageError if there is a record that cannot be used, with any read error as cause
 */
export async function readRecord(
  layout: Layout,
  onDamage: (message: string) => void = ignore,
): Promise<SlotRecord> {
  const text = await textOf(layout.record);
  const record = parseRecord(text ?? "");
  if (record) return record;
  const copyText = await textOf(layout.recordCopy);
  if (text === undefined && copyText === undefined) return {};
  const fault = `${layout.record} is ${text === undefined ? "missing" : "damaged"}`;
  const copy = parseRecord(copyText ?? "");
  if (!copy) throw new PackageError("updateFailed", fault);
  onDamage(`${fault}; using its copy`);
  // Earlier launchers write no copy, so its trial may be long over, and must not be rolled back now.
  const { trial, ...rest } = copy;
  const failure = "the record of its trial was damaged";
  return trial ? { ...rest, outcome: { version: trial.slot.version, failure } } : rest;
}

function textOf(file: string): Promise<string | undefined> {
  return readText(file).catch((cause: unknown) => {
    if (errnoOf(cause) === "ENOENT") return undefined;
    const message = `${file} cannot be read (${messageOf(cause)})`;
    throw new PackageError("updateFailed", message, { cause });
  });
}

export function parseRecord(text: string): SlotRecord | undefined {
  const record = parseObject(text);
  return isSlotRecord(record) ? record : undefined;
}

export function formatRecord(record: SlotRecord): string {
  return `${JSON.stringify({ format: FORMAT, ...record }, undefined, 2)}\n`;
}

/** Stores and returns the changed record, which keeps the keys of later versions. */
export async function updateRecord(
  layout: Layout,
  record: SlotRecord,
  change: SlotRecord,
): Promise<SlotRecord> {
  const next = { ...record, ...change };
  await writeFileAtomic(layout.record, formatRecord(next));
  await writeCopy(layout, formatRecord(next));
  return next;
}

/** Catches up with what an earlier release, or its launcher, has written to the record alone. */
export async function refreshRecordCopy(layout: Layout): Promise<void> {
  const text = await readText(layout.record).catch(() => "");
  if (!parseRecord(text) || text === (await readText(layout.recordCopy).catch(ignore))) return;
  await writeCopy(layout, text);
}

/** No copy is better than one that has fallen behind. */
async function writeCopy({ recordCopy }: Layout, text: string): Promise<void> {
  await writeFileAtomic(recordCopy, text).catch(() => remove(recordCopy).catch(ignore));
}

export function folderOf(layout: Layout, slot: Slot): string {
  return path.join(layout.slots, slot.folder);
}

/** Removes what the record has no use for, such as the remains of an interrupted step. */
export async function sweep(layout: Layout, record: SlotRecord): Promise<void> {
  const wanted = [record.active, record.previous, record.trial?.slot].map((slot) => slot?.folder);
  for (const name of (await readdir(layout.slots).catch(ignore)) ?? []) {
    if (!wanted.includes(name)) await remove(path.join(layout.slots, name)).catch(ignore);
  }
  if (!record.trial) await remove(layout.savedState).catch(ignore);
  await remove(layout.payload).catch(ignore);
}

function isSlotRecord(value: unknown): value is SlotRecord {
  if (!isRecord(value) || value.format !== FORMAT) return false;
  const { active, previous, trial, outcome, payloadVersion } = value;
  return (
    [active, previous].every((slot) => slot === undefined || isSlot(slot)) &&
    (trial === undefined || isTrial(trial)) &&
    (outcome === undefined || (isRecord(outcome) && typeof outcome.version === "string")) &&
    (payloadVersion === undefined || typeof payloadVersion === "string")
  );
}

function isSlot(value: unknown): boolean {
  if (!isRecord(value)) return false;
  const { folder, version, over } = value;
  return isPlainName(folder) && typeof version === "string" && typeof over === "string";
}

function isTrial(value: unknown): boolean {
  if (!isRecord(value)) return false;
  const { slot, seconds, starts, keep } = value;
  return (
    isSlot(slot) &&
    isCount(seconds) &&
    isCount(starts) &&
    Array.isArray(keep) &&
    keep.every(isPlainName)
  );
}
