import { readdir, readFile } from "node:fs/promises";
import path from "node:path";
import { errnoOf, ignore, isRecord, messageOf } from "../base/index.js";
import { writeFileAtomic } from "../host/index.js";
import { PackageError } from "./errors.js";
import { remove } from "./files.js";
import { isCount, parseObject } from "./json.js";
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

export interface Trial {
  readonly slot: Slot;
  readonly seconds: number;
  /** The files and folders of the state folder that a failure puts back. */
  readonly keep: readonly string[];
  /** Above 0 once they are saved and the new version may have run. */
  readonly starts: number;
  /** Set while the rollback is under way. */
  readonly failure?: string;
}

export interface Outcome {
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
  readonly trial?: Trial;
  /** Of the last update, until the next download begins. */
  readonly outcome?: Outcome;
  /** Of the last foreign payload that the install command installed. */
  readonly payloadVersion?: string;
}

/** @throws PackageError if there is a record that cannot be used */
export async function readRecord(layout: Layout): Promise<SlotRecord> {
  let fault = "is damaged";
  try {
    const record = parseObject(await readFile(layout.record, "utf8"));
    if (isSlotRecord(record)) return record;
  } catch (error) {
    if (errnoOf(error) === "ENOENT") return {};
    fault = `cannot be read (${messageOf(error)})`;
  }
  throw new PackageError("updateFailed", `${layout.record} ${fault}`);
}

/** Stores and returns the changed record, which keeps the keys of later versions. */
export async function updateRecord(
  layout: Layout,
  record: SlotRecord,
  change: SlotRecord,
): Promise<SlotRecord> {
  const next = { ...record, ...change };
  const text = JSON.stringify({ format: FORMAT, ...next }, undefined, 2);
  await writeFileAtomic(layout.record, `${text}\n`);
  return next;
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
