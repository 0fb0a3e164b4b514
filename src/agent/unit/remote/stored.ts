import { known } from "../../../base/index.js";
import { checksum } from "../../../host/index.js";
import { reasonOf, type LoadedConfig } from "../../config/index.js";
import {
  BLOCK_NAMES,
  isEdited,
  markOf,
  masked,
  unpatched,
  withPatch,
} from "../../config/remote/index.js";
import type { BlockName, Mark, Patch, Patched } from "../../config/remote/index.js";
import { changesOf, FIRST_BLOCKS, imported, stillApplies, type Changes } from "./first-format.js";
import { fileSettings, settingsOf, type Settings, type State } from "./state.js";
import { trialWithout, withoutBlocks, type Trial } from "./trial.js";
import type { Vault } from "./vault.js";

const FIRST_SECTION = "agent.settings";
const PATCH_SECTION = "agent.settings.patch";
export const BACKUP_SECTION = "agent.settings.replaced";

interface StoredPatch {
  readonly format: 1;
  /** Sealed, as is the trial's. */
  readonly patch: Patch;
  /** For each changed block: how the file had it, and the checksum of its part of FIRST_SECTION. */
  readonly blocks: { readonly [B in BlockName]?: { readonly file: Mark; readonly first?: string } };
  readonly labels?: Settings["labels"];
  readonly trial?: Trial;
  readonly reason?: string;
}

/** The changes to a block that the file has replaced. */
export interface Replaced {
  readonly block: BlockName;
  /** The start of a sentence whose subject replaces them. */
  readonly cause: string;
  readonly backup: object;
}

export type Sections = Record<string, unknown>;

function sectionOf<T>(read: (section: string) => unknown, name: string): T | undefined {
  const stored = read(name) as { format: number } | undefined;
  if (stored && stored.format !== 1) {
    throw new Error(`the stored settings have format ${stored.format}: install a newer version`);
  }
  return stored as T | undefined;
}

function blocksSection(blocks: object): unknown {
  return Object.keys(blocks).length > 0 ? { format: 1, blocks } : undefined;
}

function sumOf(changes: Changes, block: BlockName): string | undefined {
  const change = changes[block as keyof Changes];
  return change && checksum(JSON.stringify(change));
}

export function patchesOf({ patched, trial }: State): Patch[] {
  return trial ? [patched.patch, trial.before] : [patched.patch];
}

export function encode(state: State, vault: Vault): Sections {
  const { patched, settings, trial, reason } = state;
  const changes = changesOf(state);
  const marked = BLOCK_NAMES.filter(
    (block) => block in changes || patchesOf(state).some((patch) => block in patch),
  );
  const hasLabels = Object.keys(settings.labels).length > 0;
  const stored: StoredPatch = {
    format: 1,
    patch: vault.seal(patched.patch),
    blocks: Object.fromEntries(
      marked.map((block) => [
        block,
        { file: markOf(patched.file, block), first: sumOf(changes, block) },
      ]),
    ),
    labels: hasLabels ? settings.labels : undefined,
    trial: trial && { ...trial, before: vault.seal(trial.before) },
    reason,
  };
  const isNeeded = marked.length > 0 || hasLabels || trial !== undefined || reason !== undefined;
  return {
    [FIRST_SECTION]: blocksSection(changes),
    [PATCH_SECTION]: isNeeded ? stored : undefined,
  };
}

/** Adds to the backup that is stored. */
export function encodeBackup(
  read: (section: string) => unknown,
  replaced: readonly Replaced[],
): Sections {
  if (replaced.length === 0) return {};
  const earlier = sectionOf<{ blocks: object }>(read, BACKUP_SECTION)?.blocks;
  const added = Object.fromEntries(replaced.map(({ block, backup }) => [block, backup]));
  return { [BACKUP_SECTION]: blocksSection({ ...earlier, ...added }) };
}

/** What was stored, under the file as it is now. A block that was edited there wins. */
export function decode(
  file: LoadedConfig,
  read: (section: string) => unknown,
  vault: Vault,
): { state: State; replaced: Replaced[] } {
  const changes = sectionOf<{ blocks: Changes }>(read, FIRST_SECTION)?.blocks ?? {};
  const stored = sectionOf<StoredPatch>(read, PATCH_SECTION);
  const patch = vault.unseal(stored?.patch ?? {});
  const causes = new Map<BlockName, string>();
  // The first release may have run in between, and knows only its own section.
  const foreign = FIRST_BLOCKS.filter(
    (block) => changes[block] && sumOf(changes, block) !== stored?.blocks[block]?.first,
  );
  for (const block of BLOCK_NAMES) {
    const mark = stored?.blocks[block]?.file;
    const first = foreign.find((each) => each === block);
    if (
      (mark && isEdited(mark, markOf(file, block))) ||
      (first && !stillApplies(file.config, first, changes))
    ) {
      causes.set(block, `the file's "${block}" block has changed, so it`);
    }
  }

  let patched = salvage(file, patch, causes);
  for (const block of foreign.filter((each) => !causes.has(each))) {
    const next = imported(patched, block, changes);
    if (next) patched = next;
    else causes.set(block, misfit(block, "it is no longer valid"));
  }

  const own = { ...fileSettings(file.config), labels: stored?.labels ?? {} };
  const kept = FIRST_BLOCKS.filter((block) => changes[block] && !causes.has(block));
  Object.assign(own, Object.fromEntries(kept.map((block) => [block, changes[block]?.value])));
  const trial = stored?.trial && { ...stored.trial, before: vault.unseal(stored.trial.before) };
  return {
    state: {
      patched,
      settings: settingsOf(patched.config, own),
      trial: trial && trialWithout(trial, [...causes.keys()]),
      reason: stored?.reason,
    },
    replaced: [...causes].map(([block, cause]) => ({
      block,
      cause,
      backup: known({ ...changes[block as keyof Changes], patch: masked(patch)[block] }),
    })),
  };
}

function misfit(block: BlockName, reason: string): string {
  return block === "display" && /off the strip|no longer valid/.test(reason)
    ? "the strip has become too short, so the file's display"
    : `a remote change no longer fits the file (${reason}), so its "${block}" block`;
}

/** As much of a patch as still passes the checks. The blocks that it drops are added to `causes`. */
export function salvage(file: LoadedConfig, whole: Patch, causes: Map<BlockName, string>): Patched {
  for (;;) {
    const patch = withoutBlocks(whole, [...causes.keys()]);
    const checked = withPatch(unpatched(file), patch);
    if (checked.ok) return checked.value;
    // The file's own display is at fault only through the strip's length or the device's place.
    const suspects = [
      /^\w*/.exec(checked.faults[0]?.path ?? "")?.[0],
      "strip",
      "device",
      ...BLOCK_NAMES,
    ];
    const block = suspects.find((name) => name !== undefined && name in patch) as BlockName;
    causes.set(block, misfit(block, reasonOf(checked.faults)));
  }
}
