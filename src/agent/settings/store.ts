import { ignore, messageOf } from "../../base/index.js";
import type { Logger, Sections, StateFile } from "../../host/index.js";
import { badRequest, serviceUnavailable, type Participant } from "../../lwm2m/index.js";
import { BACKUP_SECTION, decode, encode, encodeBackup } from "../compat/stored-settings.js";
import type { Encoded, Replaced } from "../compat/stored-settings.js";
import { reasonOf, type Checked } from "../schema/faults.js";
import { combined } from "../schema/merge.js";
import type { World } from "../world.js";
import type { Config, SentPatch } from "./blocks.js";
import { fileDocument, isTrialPaused, settle, withChange } from "./document.js";
import type { ChangeRequest, SettingsDocument, SettingsTrial } from "./document.js";
import type { LoadedConfig } from "./file/types.js";
import { lacksModule } from "./patched.js";
import { SecretStore } from "./secret-store.js";
import { withoutFailed, type TrialFailure } from "./undo.js";

/** A trial begins anew at a start, unless the change looks like the cause of the starts. */
const MAX_TRIAL_STARTS = 2;

/** The checked value, or a 4.00 with the reason. */
export function accepted<T>(checked: Checked<T>): T {
  if (!checked.ok) throw badRequest(reasonOf(checked.faults));
  return checked.value;
}

/** What one transaction has gathered. */
interface Staging {
  document: SettingsDocument;
  /** Patches to Settings, and after them what single resources have set, which is judged as one. */
  readonly requests: ChangeRequest[];
  ofResources?: ChangeRequest;
  replaced: readonly Replaced[];
  readonly sections: Sections;
  readonly effects: (() => void)[];
  encoded?: Encoded;
  /** The change takes effect although the disk does not hold it. */
  isUnsaved?: boolean;
}

/**
 * Holds the settings document, and takes part in the client's transactions for it: handlers stage
 * changes, which are then checked and stored as a whole. The `stage` methods are for use within one.
 */
export class SettingsStore implements Participant {
  /** While it is set, every change is refused for this reason. */
  closedBecause: string | undefined;
  /** Called when `isAheadOfDisk` becomes true. */
  onDiskRefusal: () => void = ignore;
  #isAheadOfDisk = false;
  #document: SettingsDocument;
  #staging: Staging;
  /** What the backup lacks because the disk refused it. */
  #owed: readonly Replaced[] = [];
  readonly #listeners = new Set<(before: Config) => void>();
  readonly #secrets: SecretStore;
  readonly #log: Logger;

  constructor(
    file: LoadedConfig,
    private readonly storage: Pick<StateFile, "read" | "write" | "isClosed">,
    world: World,
  ) {
    this.#document = fileDocument(file);
    this.#secrets = new SecretStore(file.config.stateDir, world);
    this.#log = world.log.part("settings");
    this.#staging = this.#fresh();
  }

  get document(): SettingsDocument {
    return this.#document;
  }

  /** What is in force. A server may change it, so do not keep it. */
  get config(): Config {
    return this.#document.config;
  }

  get trial(): SettingsTrial | undefined {
    return this.#document.trial;
  }

  get reason(): string | undefined {
    return this.#document.reason;
  }

  /** The disk lacks a change that is in force, or still holds a secret that is spent. */
  get isAheadOfDisk(): boolean {
    return this.#isAheadOfDisk;
  }

  /** Why some of the accepted changes are not in force, if that is so. */
  get fault(): string | undefined {
    const { file, patch, suspended } = this.#document;
    const blocks = suspended.filter((block) => !lacksModule(file, block, patch));
    if (blocks.length === 0) return undefined;
    const names = blocks.map((block) => `"${block}"`).join(" and ");
    const cause = this.#secrets.damage || "secrets/settings.json lacks one of them";
    return `the remote settings of ${names} are not in use until their secrets can be read or are sent again: ${cause}`;
  }

  /** The listener runs once a change is safely on disk. Returns what removes it. */
  onChange(listener: (before: Config) => void): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  /**
   * Takes up what was stored. A disk that takes no writes is no reason not to start.
   * @param isResetDue What was stored is about to be dropped, and must not be used once more.
   */
  async open({ isResetDue = false } = {}): Promise<void> {
    if (this.storage.isClosed) return;
    await this.#secrets.open();
    if (isResetDue) return;
    this.#stageStored(this.#document.file, (section) => this.storage.read(section));
    const { document, replaced } = this.#staging;
    // A change that keeps ending the process is undone, also where that has barred its module.
    const isDue = (document.trial?.starts ?? 0) >= MAX_TRIAL_STARTS && document.file.modules;
    const trial = isTrialPaused(document) && !isDue ? undefined : document.trial;
    if (trial && trial.starts >= MAX_TRIAL_STARTS) {
      this.stageVerdict({
        reason: `the unit restarted ${trial.starts + 1} times during the trial`,
      });
    } else if (trial) {
      this.#staging.document = { ...document, trial: { ...trial, starts: trial.starts + 1 } };
    }
    if (trial ?? replaced.length > 0) {
      await this.commit()
        .then(() => this.storage.write(this.save()))
        .catch((error: unknown) => {
          this.#log.warn(messageOf(error));
          this.#staging.isUnsaved = true;
        });
    }
    this.finish();
  }

  /** Looks for lost secrets again. True if it has found any, which `stageFile` then takes up. */
  async findSecrets(): Promise<boolean> {
    await this.#secrets.open();
    return (
      this.#decodeAnew(this.#document.file).document.suspended.length <
      this.#document.suspended.length
    );
  }

  stage(request: ChangeRequest): void {
    const staging = this.#staging;
    if (request.working) return void staging.requests.push(request);
    if (Object.keys(request.patch).length === 0) return;
    const patch = combined(staging.ofResources?.patch ?? {}, request.patch) as SentPatch;
    staging.ofResources = { ...request, patch };
  }

  /** The file has been read again. */
  stageFile(file: LoadedConfig): void {
    Object.assign(this.#staging, this.#decodeAnew(file));
  }

  /** Has the document stored as it is. */
  stageAgain(): void {
    this.#staging.document = { ...this.#document, warnings: [] };
  }

  /** Drops all changes, and the backup of those that the file has replaced. */
  stageReset(): void {
    this.#staging.document = fileDocument(this.#document.file);
    this.#staging.sections[BACKUP_SECTION] = undefined;
    this.#owed = [];
  }

  /** Ends the trial, and undoes the changes that have failed it. */
  stageVerdict(failure: TrialFailure | undefined, { isUnsaved = false } = {}): void {
    const { document } = this.#staging;
    const after = failure ? withoutFailed(document, failure) : settle(document, document.reason);
    Object.assign(this.#staging, { document: { ...after, warnings: [] }, isUnsaved });
    this.afterwards(() =>
      failure
        ? this.#log.warn(`the new settings are undone: ${after.reason}`)
        : this.#log.info("the new settings have passed their trial"),
    );
  }

  /** Further sections, which are stored with the transaction or not at all. */
  stageSections(sections: Sections): void {
    Object.assign(this.#staging.sections, sections);
  }

  /** An effect that is not stored, and must follow only if all else holds. */
  afterwards(effect: () => void): void {
    this.#staging.effects.push(effect);
  }

  begin(): void {
    this.#staging = this.#fresh();
  }

  validate(): void {
    const staging = this.#staging;
    for (const request of [staging.requests, staging.ofResources ?? []].flat()) {
      if (this.closedBecause !== undefined) throw serviceUnavailable(this.closedBecause);
      staging.document = accepted(withChange(staging.document, request));
    }
  }

  async commit(): Promise<void> {
    const { document, isUnsaved } = this.#staging;
    if (isUnsaved || document === this.#document || this.storage.isClosed) return;
    await this.#secrets.add(this.#encoded().secrets);
  }

  save(): Sections {
    const { document, replaced, sections, isUnsaved } = this.#staging;
    if (isUnsaved) return {};
    if (document === this.#document) return sections;
    const backup = encodeBackup(
      (section) => this.storage.read(section),
      [...this.#owed, ...replaced],
    );
    return { ...sections, ...this.#encoded().sections, ...backup };
  }

  /** The strip moves only now, when the change is safely on disk. */
  finish(): void {
    const before = this.#document;
    const { document, replaced, isUnsaved, effects } = this.#staging;
    if (document !== before) {
      this.#document = document;
      this.#owed = isUnsaved ? [...this.#owed, ...replaced] : [];
      for (const { path, cause, remedy } of document.warnings) {
        this.#log.warn(`${path}: ${cause} - ${remedy}`);
      }
      for (const { cause } of replaced) {
        this.#log.warn(
          `${cause} replaces the settings made remotely; they are kept as "${BACKUP_SECTION}" in state.json`,
        );
      }
      this.#isAheadOfDisk = false;
      // Only a state that is on disk tells which secrets are spent.
      if (isUnsaved) this.#noteRefusal();
      else this.#secrets.keepOnly(this.#encoded().secrets).catch(() => this.#noteRefusal());
      for (const listener of this.#listeners) listener(before.config);
    }
    for (const effect of effects) effect();
  }

  #noteRefusal(): void {
    this.#isAheadOfDisk = true;
    this.onDiskRefusal();
  }

  #fresh(): Staging {
    return { document: this.#document, requests: [], replaced: [], sections: {}, effects: [] };
  }

  #encoded(): Encoded {
    return (this.#staging.encoded ??= this.#encode(this.#staging.document));
  }

  #encode(document: SettingsDocument): Encoded {
    return encode(document, this.#secrets, (section) => this.storage.read(section));
  }

  #stageStored(file: LoadedConfig, read: (section: string) => unknown): void {
    Object.assign(this.#staging, decode(file, read, this.#secrets));
  }

  /** A reload goes the way of a start, so that the two cannot differ. */
  #decodeAnew(file: LoadedConfig): ReturnType<typeof decode> {
    const { sections } = this.#encode(this.#document);
    return decode(file, (section) => sections[section], this.#secrets);
  }
}
