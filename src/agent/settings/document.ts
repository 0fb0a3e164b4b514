// The one settings document: the file, under the changes that have been accepted. While any of them
// is on trial they are kept one by one, so that it can be taken out and the later ones applied again.
import { isDeepStrictEqual } from "node:util";
import { omitUndefined } from "../../base/index.js";
import { Findings, type Checked } from "../schema/faults.js";
import { filtered, recordOf, valueAt } from "../schema/values.js";
import { withSent } from "./apply.js";
import { changedBlocks, type BlockName, type SettingsPatch, type SentPatch } from "./blocks.js";
import type { LoadedConfig } from "./file/types.js";
import { hostsPremise, keysOf, premisesOf } from "./premises.js";
import { unpatched, type Patched } from "./patched.js";

/** Each is stored with every further one, so a trial holds no more. */
const MAX_CHANGES = 200;

const PARTS = [
  ["wind", "source"],
  ["strip", "driver"],
] as const;

/** What worked when a server made its change, and so must work after it. */
export interface TrialDemands {
  readonly source?: boolean;
  readonly driver?: boolean;
  /** The Short Server ID. */
  readonly server?: number;
}

export interface ChangeRequest {
  readonly patch: SentPatch;
  /** Who sent it, such as "server 1" or "MQTT". */
  readonly by: string;
  /** Given for a patch that goes on trial if it is risky. */
  readonly working?: TrialDemands;
  /** It came from the wind source, and means nothing beside another. */
  readonly isFromSource?: boolean;
}

/** A change that is kept for as long as a trial lasts. It is stored. */
export interface KeptChange extends Omit<ChangeRequest, "working"> {
  /** The blocks in which it made a risky change. Empty: it is not on trial itself. */
  readonly onTrial: readonly BlockName[];
  /** From `premisesOf`, when it was accepted. */
  readonly premises: readonly string[];
}

/** A new object stands for a trial that begins anew. */
export interface SettingsTrial {
  readonly demands: TrialDemands;
  /** How often the agent has started since. */
  readonly starts: number;
}

export interface SettingsDocument extends Patched {
  /** The sum of the changes before the first that is on trial. */
  readonly settled: SettingsPatch;
  /** That one and all since, in order. `patch` is the sum of `settled` and these. */
  readonly changes: readonly KeptChange[];
  readonly trial?: SettingsTrial;
  /** Why the last patch was undone, until the next one comes. */
  readonly reason?: string;
}

/** The part of the document that a trial adds. */
export type OpenTrial = Pick<SettingsDocument, "settled" | "changes" | "trial">;

export function fileDocument(file: LoadedConfig): SettingsDocument {
  return settle(unpatched(file));
}

/** With nothing left to undo. */
export function settle(patched: Patched, reason?: string): SettingsDocument {
  return { ...patched, settled: patched.patch, changes: [], trial: undefined, reason };
}

/** The only way in which a setting changes. */
export function withChange(
  before: SettingsDocument,
  { working, ...request }: ChangeRequest,
): Checked<SettingsDocument> {
  const checked = withSent(before, request.patch);
  if (!checked.ok) return checked;
  const after = checked.value;
  const onTrial = working
    ? changedBlocks(after.file, [before.config, after.config], "trial", "restart")
    : [];
  const reason = working ? undefined : before.reason;
  if (!before.trial && onTrial.length === 0) return { ok: true, value: settle(after, reason) };

  const patch = working ? newsOf(request.patch, before, after, onTrial) : request.patch;
  const change = { ...request, patch, onTrial, premises: premisesOf({ ...request, patch }, after) };
  const open = working && onTrial.length > 0 ? trialAfter(before, onTrial, working) : before;
  const changes = appended(open.changes, change);
  const document = { ...after, settled: before.settled, changes, trial: open.trial, reason };
  const findings = new Findings();
  if (document.changes.length > MAX_CHANGES) {
    const cause = `${MAX_CHANGES} changes have been made during the trial, so wait for its end`;
    findings.error([], cause, "");
  } else if (onTrial.length > 0 && isTrialPaused(document)) {
    findings.error(
      [],
      "the trial waits for secrets that cannot be read, or for a module, so mend that first",
      "",
    );
  }
  return findings.verdict(document);
}

export function withoutBlocks<P extends SentPatch>(patch: P, blocks: readonly string[]): P {
  return filtered(patch, (block) => !blocks.includes(block)) as P;
}

/** What is left of a trial once the changes to some blocks are gone. */
export function trialWithout(
  { settled, changes, trial }: OpenTrial,
  blocks: readonly BlockName[],
): OpenTrial | undefined {
  if (blocks.length === 0) return trial && { settled, changes, trial };
  const left = changes
    .map((change) => ({
      ...change,
      patch: withoutBlocks(change.patch, blocks),
      onTrial: change.onTrial.filter((block) => !blocks.includes(block)),
      premises: change.premises.filter((each) => !blocks.some((block) => each.startsWith(block))),
    }))
    .filter(({ patch }) => Object.keys(patch).length > 0);
  if (!trial || left.every(({ onTrial }) => onTrial.length === 0)) return undefined;
  return {
    settled: withoutBlocks(settled, blocks),
    changes: left,
    trial: { ...trial, demands: demandsOf(trial, left) },
  };
}

/** A trial cannot be judged while a lost secret or module keeps some of its changes out of force. */
export function isTrialPaused({ changes, suspended }: SettingsDocument): boolean {
  return changes.some(({ patch }) => suspended.some((block) => block in patch));
}

/** What is demanded of the parts that these changes have on trial. */
export function demandsOf(
  { demands }: SettingsTrial,
  changes: readonly KeptChange[],
): TrialDemands {
  const tries = (block: BlockName): boolean =>
    changes.some(({ onTrial }) => onTrial.includes(block));
  return omitUndefined({
    source: tries("wind") ? demands.source : undefined,
    driver: tries("strip") ? demands.driver : undefined,
    server: demands.server,
  });
}

/**
 * A part that is on trial already is held to how it worked before the first change to it. If it was
 * broken then and has since been mended, the changes that mended it have passed.
 */
function trialAfter(
  { trial, changes }: OpenTrial,
  onTrial: readonly BlockName[],
  working: TrialDemands,
): Omit<OpenTrial, "settled"> {
  const demands = { ...trial?.demands, ...omitUndefined({ server: working.server }) };
  const mended: BlockName[] = [];
  for (const [block, part] of PARTS.filter(([block]) => onTrial.includes(block))) {
    if (demands[part] === false && working[part]) mended.push(block);
    demands[part] ||= working[part];
  }
  return {
    trial: { demands: omitUndefined(demands), starts: 0 },
    changes: changes.map((change) => ({
      ...change,
      onTrial: change.onTrial.filter((block) => !mended.includes(block)),
    })),
  };
}

/**
 * A server that repeats its patch, or writes back what it has read, has not chosen the values on
 * trial anew. Kept, they would outlive their undoing.
 */
function newsOf(
  patch: SentPatch,
  before: Patched,
  after: Patched,
  onTrial: readonly BlockName[],
): SentPatch {
  const blocks = Object.entries(patch).flatMap(([name, keys]) => {
    const block = name as BlockName;
    const [was, is] = [before.config[block], after.config[block]];
    if (was === is) return [];
    // A secret does not follow to another host by itself, so there even the same one is news.
    const hasMoved = hostsPremise(before, block) !== hostsPremise(after, block);
    if (keys === null || hasMoved || onTrial.includes(block)) return [[block, keys]];
    const differs = (key: string): boolean =>
      !isDeepStrictEqual(valueAt(was, [key]), valueAt(is, [key]));
    return [[block, filtered(recordOf(keys), differs)]];
  });
  return Object.fromEntries(blocks) as SentPatch;
}

/**
 * A change takes the place of one to the same keys, so that a slider does not fill the list. The
 * earlier one stays if a change since may need it to pass its checks, as a band's two limits do.
 */
function appended(changes: readonly KeptChange[], change: KeptChange): readonly KeptChange[] {
  if (Object.keys(change.patch).length === 0) return changes;
  if (change.onTrial.length > 0) return [...changes, change];
  const standsAlone = ({ patch }: KeptChange): boolean =>
    Object.keys(patch).every((block) => block === "controls" || block === "strip");
  const keys = keysOf(change.patch).join();
  const lastToKeep = changes.findLastIndex(
    (each) =>
      each.onTrial.length > 0 ||
      !(standsAlone(change) || standsAlone(each) || keysOf(each.patch).join() === keys),
  );
  const others = changes.filter(
    (each, index) => index <= lastToKeep || keysOf(each.patch).join() !== keys,
  );
  return [...others, change];
}
