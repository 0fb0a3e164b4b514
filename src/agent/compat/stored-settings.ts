// The settings document in `state.json`. A unit may roll back to any release, so its sum is stored in
// the sections that those read. Only the single changes during a trial have a section of their own.
import { isRecord, MASK, omitUndefined } from "../../base/index.js";
import { checksum, type Sections } from "../../host/index.js";
import { masked, replaceSecrets } from "../schema/masking.js";
import { recordOf, type JsonObject } from "../schema/values.js";
import { isModuleBlock, moduleBlock, SETTABLE_BLOCKS, shapeOf } from "../settings/blocks.js";
import type { BlockName, ModuleBlock, SettingsPatch, SentPatch } from "../settings/blocks.js";
import {
  settle,
  trialWithout,
  withoutBlocks,
  type OpenTrial,
  type SettingsDocument,
} from "../settings/document.js";
import type { LoadedConfig } from "../settings/file/types.js";
import { lostSecret, nameOfLostSecret, namesLostSecret } from "../settings/lost-secrets.js";
import { withPatch } from "../settings/patched.js";
import type { SecretStore } from "../settings/secret-store.js";
import { salvage } from "../settings/undo.js";
import { controlsIn, FIRST_BLOCKS, firstSectionOf, imported } from "./release-0-1.js";
import { stillApplies, withoutControlsOf, type FirstSection } from "./release-0-1.js";
import { fingerprintOf, isEdited, maskedAsIn02, secondTrialOf, trialFrom } from "./release-0-2.js";
import { secondPart, type Fingerprint, type SecondSection } from "./release-0-2.js";

const FIRST_SECTION = "agent.settings";
const GATEWAY_SECTION = "agent.gateway";
const SECOND_SECTION = "agent.settings.patch";
const CHANGES_SECTION = "agent.settings.changes";
const MODULES_SECTION = "agent.settings.modules";
export const BACKUP_SECTION = "agent.settings.replaced";

type ReadSection = (section: string) => unknown;

interface ChangesSection extends Pick<SettingsDocument, "settled" | "changes"> {
  readonly format: 1;
  /** The checksum of the other sections. An earlier release changes them and leaves this one. */
  readonly beside: string;
}

interface ModulesSection {
  readonly format: 1;
  readonly blocks: Readonly<Record<ModuleBlock, { file: Fingerprint; patch: JsonObject }>>;
}

export interface Encoded {
  readonly sections: Sections;
  /** The names of the secrets that they need. */
  readonly secrets: readonly string[];
}

/** The changes to a block that the file has replaced. */
export interface Replaced {
  readonly block: BlockName;
  /** The start of a sentence whose subject replaces them. */
  readonly cause: string;
  readonly backup: object;
}

function sectionOf<T>(read: ReadSection, name: string): T | undefined {
  const stored = read(name) as { format: number } | undefined;
  if (stored && stored.format !== 1) {
    throw new Error(`the stored settings have format ${stored.format}: install a newer version`);
  }
  return stored as T | undefined;
}

function blocksSection(blocks: object): unknown {
  return Object.keys(blocks).length > 0 ? { format: 1, blocks } : undefined;
}

function sumOf(value: unknown): string | undefined {
  return value === undefined ? undefined : checksum(JSON.stringify(value));
}

/** With `{ $secret: name }` in the place of each secret. */
function sealed<P extends SentPatch>(
  file: LoadedConfig,
  patch: P,
  nameOf: (secret: unknown) => string,
): P {
  const seal = (secret: unknown): object => ({ $secret: nameOf(secret) });
  const sealLost = (_: string, value: unknown): unknown =>
    nameOfLostSecret(value) === undefined ? value : seal(value);
  const blocks = Object.entries(patch).map(([block, keys]): [string, unknown] => {
    const shape = shapeOf(file, block as BlockName);
    const result = replaceSecrets(
      shape,
      keys,
      seal,
      isModuleBlock(block) ? undefined : maskedAsIn02,
    );
    return [block, namesLostSecret(result) ? JSON.parse(JSON.stringify(result, sealLost)) : result];
  });
  return Object.fromEntries(blocks) as P;
}

/** From the top down, since a secret's own value may hold a key named `$secret`. */
function unsealed<T>(stored: T, secrets: Pick<SecretStore, "secretOf">): T {
  if (Array.isArray(stored)) return stored.map((item: unknown) => unsealed(item, secrets)) as T;
  if (!isRecord(stored)) return stored;
  if (typeof stored.$secret === "string") return secrets.secretOf(stored.$secret) as T;
  const entries = Object.entries(stored).map(([key, item]) => [key, unsealed(item, secrets)]);
  return Object.fromEntries(entries) as T;
}

function isLeftOut({ modules }: LoadedConfig, block: BlockName): boolean {
  return !modules?.list.some(({ name, code }) => code && moduleBlock(name) === block);
}

/** Without a module's code nothing tells its secrets from its other keys, so those stay unopened. */
function unsealedPatch<P extends SentPatch>(
  file: LoadedConfig,
  stored: P,
  secrets: SecretStore,
): P {
  const blocks = Object.entries(stored).map(([block, keys]) => {
    const isClosed = isModuleBlock(block) && isLeftOut(file, block);
    return [block, unsealed(keys, isClosed ? { secretOf: lostSecret } : secrets)];
  });
  return Object.fromEntries(blocks) as P;
}

export function encode(document: SettingsDocument, store: SecretStore, read: ReadSection): Encoded {
  const { file, patch, settled, changes, reason } = document;
  const secrets = new Set<string>();
  const seal = <P extends SentPatch>(plain: P): P =>
    sealed(file, plain, (secret) => {
      const name = store.nameOf(secret);
      secrets.add(name);
      return name;
    });

  const first = firstSectionOf(document);
  const { labels, gatewayChecksum } = document.config.controls;
  const trial = secondTrialOf(document);
  const changed = SETTABLE_BLOCKS.filter((block) =>
    [first, patch, settled].some((each) => block in each),
  );
  const second: SecondSection = {
    format: 1,
    patch: seal(secondPart(patch)),
    blocks: Object.fromEntries(
      changed.map((block) => [
        block,
        { file: fingerprintOf(file, block), first: sumOf(first[block as keyof FirstSection]) },
      ]),
    ),
    labels: Object.keys(labels).length > 0 ? labels : undefined,
    trial: trial && { ...trial, before: seal(trial.before) },
    reason,
  };
  const isNeeded = changed.length > 0 || (second.labels ?? trial ?? reason) !== undefined;
  const earlier = sectionOf<ModulesSection>(read, MODULES_SECTION)?.blocks;
  const ofModules = Object.keys(patch)
    .filter(isModuleBlock)
    .map((block): [string, object] => {
      const kept = isLeftOut(file, block) ? earlier?.[block]?.file : undefined;
      return [
        block,
        { file: kept ?? fingerprintOf(file, block), patch: seal({ [block]: patch[block] })[block] },
      ];
    });
  const sections = {
    [MODULES_SECTION]: blocksSection(Object.fromEntries(ofModules)),
    [FIRST_SECTION]: blocksSection(first),
    [SECOND_SECTION]: isNeeded ? second : undefined,
    [GATEWAY_SECTION]: gatewayChecksum && { format: 1, mark: gatewayChecksum },
    [CHANGES_SECTION]: trial && {
      format: 1,
      beside: sumOf([first, second]),
      settled: seal(settled),
      changes: changes.map((change) => ({ ...change, patch: seal(change.patch) })),
    },
  };
  return { sections, secrets: [...secrets] };
}

/** Adds to the backup that is stored. */
export function encodeBackup(read: ReadSection, replaced: readonly Replaced[]): Sections {
  if (replaced.length === 0) return {};
  const earlier = sectionOf<{ blocks: object }>(read, BACKUP_SECTION)?.blocks;
  const added = Object.fromEntries(replaced.map(({ block, backup }) => [block, backup]));
  return { [BACKUP_SECTION]: blocksSection({ ...earlier, ...added }) };
}

/** What was stored, under the file as it is now. A block that was edited there wins. */
export function decode(
  file: LoadedConfig,
  read: ReadSection,
  secrets: SecretStore,
): { document: SettingsDocument; replaced: Replaced[] } {
  const first = sectionOf<{ blocks: FirstSection }>(read, FIRST_SECTION)?.blocks ?? {};
  const second = sectionOf<SecondSection>(read, SECOND_SECTION);
  const controls = omitUndefined({
    ...controlsIn(first),
    labels: second?.labels,
    gatewayChecksum: sectionOf<{ mark: string }>(read, GATEWAY_SECTION)?.mark,
  });
  const ofModules = Object.entries(sectionOf<ModulesSection>(read, MODULES_SECTION)?.blocks ?? {});
  const stored: SettingsPatch = {
    ...second?.patch,
    ...Object.fromEntries(ofModules.map(([block, { patch }]) => [block, patch])),
  };
  const patch: SettingsPatch = { ...unsealedPatch(file, stored, secrets), controls };

  // Release 0.1.0 may have run in between, and knows only its own section.
  const foreign = FIRST_BLOCKS.filter(
    (block) => first[block] && sumOf(first[block]) !== second?.blocks[block]?.first,
  );
  const edited: BlockName[] = SETTABLE_BLOCKS.filter((block) => {
    const fingerprint = second?.blocks[block]?.file;
    const own = foreign.find((each) => each === block);
    return (
      (fingerprint && isEdited(fingerprint, fingerprintOf(file, block))) ||
      (own && !stillApplies(file.config, own, first))
    );
  });

  const misfits = new Map<BlockName, string>();
  for (const [block, { file: before }] of ofModules as [ModuleBlock, { file: Fingerprint }][]) {
    if (!file.blocks[block]) misfits.set(block, "the unit no longer has that module");
    else if (!isLeftOut(file, block) && isEdited(before, fingerprintOf(file, block)))
      edited.push(block);
  }
  let patched = salvage(file, withoutBlocks(patch, [...edited, "controls"]), misfits);
  for (const block of foreign.filter((each) => !edited.includes(each) && !misfits.has(each))) {
    const next = imported(patched, block, first);
    if (next) patched = next;
    else misfits.set(block, "it is no longer valid");
  }
  const gone = [...edited, ...misfits.keys()];
  const controlled = withPatch(patched, withoutControlsOf({ ...patched.patch, controls }, gone));
  // The warnings are the file's own, or were told when the change was made.
  patched = { ...(controlled.ok ? controlled.value : patched), warnings: [] };

  const open = storedTrial(file, patch, [first, second], read, secrets);
  const trial =
    open &&
    trialWithout(
      {
        ...open,
        settled: withoutControlsOf(open.settled, gone),
        changes: open.changes.map((each) => ({
          ...each,
          patch: withoutControlsOf(each.patch, gone),
        })),
      },
      gone,
    );
  return {
    document: { ...settle(patched, second?.reason), ...trial },
    replaced: gone.map((block) => ({
      block,
      cause: causeOf(block, misfits.get(block)),
      backup: omitUndefined({
        ...first[block as keyof FirstSection],
        patch:
          patch[block] &&
          recordOf(
            masked(
              shapeOf(file, block),
              isModuleBlock(block)
                ? unsealed(stored[block], { secretOf: () => MASK })
                : patch[block],
            ),
          ),
      }),
    })),
  };
}

function storedTrial(
  file: LoadedConfig,
  patch: SettingsPatch,
  sections: readonly [FirstSection, SecondSection | undefined],
  read: ReadSection,
  secrets: SecretStore,
): OpenTrial | undefined {
  const trial = sections[1]?.trial;
  if (!trial) return undefined;
  const own = sectionOf<ChangesSection>(read, CHANGES_SECTION);
  if (!own || own.beside !== sumOf(sections)) return trialFrom(patch, unsealed(trial, secrets));
  const settled = unsealedPatch(file, own.settled, secrets);
  const changes = own.changes.map((each) => ({
    ...each,
    patch: unsealedPatch(file, each.patch, secrets),
  }));
  return { settled, changes, trial: { demands: trial.demands, starts: trial.starts } };
}

function causeOf(block: BlockName, misfit: string | undefined): string {
  if (misfit === undefined) return `the file's "${block}" block has changed, so it`;
  return block === "display" && /off the strip|no longer valid/.test(misfit)
    ? "the strip has become too short, so the file's display"
    : `a remote change no longer fits the file (${misfit}), so its "${block}" block`;
}
