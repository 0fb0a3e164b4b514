// Taking changes out of the document: those that have failed their trial, and those to a block that
// the file has replaced.
import { isDeepStrictEqual } from "node:util";
import { reasonOf } from "../schema/faults.js";
import { withSent } from "./apply.js";
import { blockNames, type BlockName, type SettingsPatch } from "./blocks.js";
import { demandsOf, settle, withoutBlocks } from "./document.js";
import type { KeptChange, SettingsDocument } from "./document.js";
import type { LoadedConfig } from "./file/types.js";
import { unpatched, withPatch, type Patched } from "./patched.js";
import { keysOf, premisesOf } from "./premises.js";

const MAX_NAMED_KEYS = 20;

/** Why a trial has failed. */
export interface TrialFailure {
  readonly reason: string;
  /** The blocks whose parts do not work. Undefined: every change on trial is to blame. */
  readonly blocks?: readonly BlockName[];
  /** The other parts have had their time, and have passed. */
  readonly isOver?: boolean;
}

/** Removes the changes that are to blame, and applies the later ones again. */
export function withoutFailed(
  document: SettingsDocument,
  { reason, blocks, isOver }: TrialFailure,
): SettingsDocument {
  const misfits = new Map<BlockName, string>();
  let patched = salvage(document.file, document.settled, misfits);
  let settled = patched.patch;
  const changes: KeptChange[] = [];
  const dropped: string[] = [...misfits.keys()];
  for (const change of document.changes) {
    if (change.onTrial.some((block) => blocks?.includes(block) ?? true)) continue;
    const next = withSent(patched, change.patch);
    if (!next.ok || !isDeepStrictEqual(premisesOf(change, next.value), change.premises)) {
      dropped.push(...keysOf(change.patch).map((key) => `${key} (${change.by})`));
      continue;
    }
    patched = next.value;
    if (changes.length > 0 || change.onTrial.length > 0) changes.push(change);
    else settled = patched.patch;
  }

  // Blocks that stay as they are stay the same objects, so that their parts are not disturbed.
  const least = withPatch(document, patched.patch);
  const after = { ...(least.ok ? least.value : patched), warnings: [] };
  const said = reason + describeDropped([...new Set(dropped)]);
  if (isOver || changes.length === 0 || !document.trial) return settle(after, said);
  const trial = { demands: demandsOf(document.trial, changes), starts: 0 };
  return { ...after, settled, changes, trial, reason: said };
}

function describeDropped(keys: readonly string[]): string {
  if (keys.length === 0) return "";
  const more = keys.length > MAX_NAMED_KEYS ? [`${keys.length - MAX_NAMED_KEYS} more`] : [];
  const named = [...keys.slice(0, MAX_NAMED_KEYS), ...more].join(", ");
  return `; later changes that no longer fit are dropped too: ${named}`;
}

/** As much of a patch as still passes the checks. `misfits` gets each block that it drops, and why. */
export function salvage(
  file: LoadedConfig,
  whole: SettingsPatch,
  misfits: Map<BlockName, string>,
): Patched {
  for (;;) {
    const patch = withoutBlocks(whole, [...misfits.keys()]);
    const checked = withPatch(unpatched(file), patch);
    if (checked.ok) return checked.value;
    // The file's own display is at fault only through the strip's length or the device's place.
    const atFault = /^(modules\.[\w-]+|\w*)/.exec(checked.faults[0]?.path ?? "")?.[0];
    const suspects = [atFault, "strip", "device", ...blockNames(file)];
    const block = suspects.find((name) => name !== undefined && name in patch) as BlockName;
    misfits.set(block, reasonOf(checked.faults));
  }
}
