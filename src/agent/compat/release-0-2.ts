// The section `agent.settings.patch`, as release 0.2.0 reads it. That release works some of it out
// again for itself, so what is here must go on giving the same answers.
import { isDeepStrictEqual } from "node:util";
import { isRecord, omitUndefined, MASK } from "../../base/index.js";
import { checksum } from "../../host/index.js";
import { replaceSecrets } from "../schema/masking.js";
import { REMOVED } from "../schema/merge.js";
import { filtered, type JsonObject } from "../schema/values.js";
import {
  SETTABLE_BLOCKS,
  shapeOf,
  type BlockName,
  type SettingsPatch,
} from "../settings/blocks.js";
import type { TrialDemands, OpenTrial, SettingsDocument } from "../settings/document.js";
import type { LoadedConfig } from "../settings/file/types.js";
import { unpatched, writtenInFile } from "../settings/patched.js";
import { isForOneHost } from "../settings/premises.js";
import { settableKeysOf, withoutFileOnly } from "../settings/view.js";

/**
 * Checksums of a block as it is written and as it is meant. An edit changes both; another spelling
 * changes only the first, and a later version's defaults only the second.
 */
export type Fingerprint = readonly [written: string, meant: string];

/** That release undoes a trial by returning `keys` to what they are in `before`. */
export interface SecondTrial {
  readonly before: SettingsPatch;
  readonly keys: readonly (readonly [block: BlockName, key: string])[];
  readonly demands: TrialDemands;
  readonly starts: number;
}

export interface SecondSection {
  readonly format: 1;
  /** With names for its secrets, as is the trial's. */
  readonly patch: SettingsPatch;
  /** For each changed block: how the file had it, and the checksum of its part of `agent.settings`. */
  readonly blocks: {
    readonly [B in BlockName]?: { readonly file: Fingerprint; readonly first?: string };
  };
  readonly labels?: JsonObject;
  readonly trial?: SecondTrial;
  readonly reason?: string;
}

const LOGIN = /^(\s*[a-z][\w+.-]*:\/\/(?:[^/?#:]*:)?)[^/?#]*$/i;
const SECRET_NAME = /key|token|pass|pw|secret|auth|sig|appid|code/i;

/**
 * Masks what that release takes for a secret in a URL, which is less than `maskedUrl` does. It
 * deletes any stored secret that it does not take for one, so no other may be stored apart.
 */
export function maskedAsIn02(url: string): string {
  if (!url.includes("://")) return url;
  const start = url.indexOf("://") + 3;
  const authority = /^[^/?#]*/.exec(url.slice(start))?.[0] ?? "";
  const end = start + authority.lastIndexOf("@");
  const beforePassword = end < start ? undefined : LOGIN.exec(url.slice(0, end))?.[1];
  const text = beforePassword === undefined ? url : beforePassword + MASK + url.slice(end);
  return text.replace(/[^&#]+/g, (part, offset: number) => {
    const pieces = part.split("=");
    const isSecret = (piece: string, index: number): boolean => {
      const from = index === 0 && text[offset - 1] === "&" ? 0 : piece.search(/[?;]/);
      return from >= 0 && index < pieces.length - 1 && SECRET_NAME.test(piece.slice(from));
    };
    const name = `${pieces.slice(0, pieces.findIndex(isSecret) + 1).join("=")}=`;
    return name !== "=" && name !== part ? name + MASK : part;
  });
}

/** Each stored change asks for them, and a file's never change. */
const fingerprints = new WeakMap<LoadedConfig, { [B in BlockName]?: Fingerprint }>();

export function fingerprintOf(file: LoadedConfig, block: BlockName): Fingerprint {
  const ofFile = fingerprints.get(file) ?? {};
  fingerprints.set(file, ofFile);
  return (ofFile[block] ??= computeFingerprint(file, block));
}

export function isEdited(before: Fingerprint, now: Fingerprint): boolean {
  return before[0] !== now[0] && before[1] !== now[1];
}

function computeFingerprint(file: LoadedConfig, block: BlockName): Fingerprint {
  const shape = shapeOf(file, block);
  const withoutSecrets = (keys: unknown): unknown =>
    replaceSecrets(shape, keys, (_, mask) => (mask === MASK ? undefined : mask), maskedAsIn02);
  const given = withoutFileOnly(shape, writtenInFile(file, block));
  // The default segments are written by the strip's length.
  const length = block === "display" && !given.segments ? file.config.strip.pixels : undefined;
  return [
    checksum(JSON.stringify([withoutSecrets(given), length])),
    checksum(JSON.stringify([withoutSecrets(settableKeysOf(unpatched(file), block))])),
  ];
}

/** The blocks that this section holds. */
export function secondPart(patch: SettingsPatch): SettingsPatch {
  return filtered(patch, (block) =>
    SETTABLE_BLOCKS.some((each) => each === block),
  ) as SettingsPatch;
}

/** `before` has yet to get names for its secrets. */
export function secondTrialOf({
  file,
  patch,
  settled,
  changes,
  trial,
}: SettingsDocument): SecondTrial | undefined {
  if (!trial) return undefined;
  const setBy = (isOnTrial: boolean, block: BlockName, key: string): boolean =>
    changes.some(
      (each) => each.onTrial.length > 0 === isOnTrial && key in (each.patch[block] ?? {}),
    );
  const isOfTrial = (block: BlockName, key: string): boolean =>
    setBy(true, block, key) ||
    (!setBy(false, block, key) && changes.some(({ onTrial }) => onTrial.includes(block))) ||
    // Or a password that was sent for the host on trial would go to the one before.
    (isForOneHost(shapeOf(file, block), key, patch[block]?.[key]) &&
      changes.some((each) => each.onTrial.length > 0 && block in each.patch));
  const keys = SETTABLE_BLOCKS.flatMap((block) =>
    Object.keys({ ...settled[block], ...patch[block] })
      .filter((key) => !isDeepStrictEqual(settled[block]?.[key], patch[block]?.[key]))
      .filter((key) => isOfTrial(block, key))
      .map((key) => [block, key] as const),
  );
  return { before: secondPart(settled), keys, ...trial };
}

/** Takes over a trial that this release began, as one change. */
export function trialFrom(
  patch: SettingsPatch,
  { before, keys, demands, starts }: SecondTrial,
): OpenTrial {
  const settled: Record<string, JsonObject | undefined> = { ...patch };
  const sent: Record<string, JsonObject> = {};
  for (const [block, key] of keys) {
    settled[block] = omitUndefined({ ...settled[block], [key]: before[block]?.[key] });
    sent[block] = { ...sent[block], [key]: asSent(patch[block]?.[key]) };
  }
  const onTrial = Object.keys(sent) as BlockName[];
  const change = { patch: sent, by: "a server", onTrial, premises: [] };
  return { settled, changes: [change], trial: { demands, starts } };
}

function asSent(value: unknown): unknown {
  if (!isRecord(value)) return value === null ? REMOVED : (value ?? null);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, asSent(item)]));
}
