import { existsSync } from "node:fs";
import { stat } from "node:fs/promises";
import path from "node:path";
import { ignore, messageOf, syncFolder } from "../../base/index.js";
import { type Logger, writeFileAtomic } from "../../host/index.js";
import type {
  FirmwareDownload,
  FirmwareRequest,
  FirmwareStart,
  FirmwareTerms,
} from "../../lwm2m/index.js";
import type { Download } from "./download.js";
import { isTransient, remove } from "../files.js";
import { isKeyChange, type Manifest } from "../package/format.js";
import { isCount, readObject } from "../json.js";
import { KeyRing } from "../key-ring.js";
import type { Launch } from "../launch.js";
import { type Layout, layoutOf, REGISTERED_FILE, VERDICT_FILE } from "./layout.js";
import type { FirmwareSettings, Policy } from "../policy.js";
import {
  folderOf,
  type UpdateOutcome,
  readRecord,
  refreshRecordCopy,
  type Slot,
  type SlotRecord,
  sweep,
  type SlotTrial,
  updateRecord,
  type Working,
} from "./record.js";

const SOURCE_FORMAT = 1;

export interface FirmwareStoreOptions {
  /** Claimed by this process. */
  readonly stateDir: string;
  /** The files and folders in it that a rollback puts back. */
  readonly stateNames: readonly string[];
  readonly settings: FirmwareSettings;
  /** Of the running agent. */
  readonly version: string;
  /** The folder that it runs from. Its package.json says which keys its package changes. */
  readonly root?: string;
  readonly launch?: Pick<Launch, "contract" | "installedVersion" | "trial">;
  readonly log: Logger;
}

/** A function is called once the update is on record, so it may take its time. */
type WorkingOrProbe = Working | (() => Promise<Working>);

export interface UnprovenSlot {
  /** The folder of the version before. Undefined for the installed one. */
  readonly slotBefore: string | undefined;
  prove(): Promise<void>;
  /** Has the next start run the version before, for this reason. */
  leave(failure: string): Promise<void>;
}

/**
 * The running agent's side of an update: the package on disk, from its first byte to the switch.
 * Its methods match object 5's handlers, and must not overlap.
 */
export class FirmwareStore {
  readonly #options: FirmwareStoreOptions;
  readonly #layout: Layout;
  readonly #keyRing: KeyRing;
  #record: SlotRecord = {};
  /** The disk has not let the record be read, so it must not be replaced. */
  #isRecordUnread = false;
  #download: Download | undefined;
  #manifest: Manifest | undefined;
  #keepsOutcome = false;

  constructor(options: FirmwareStoreOptions) {
    this.#options = options;
    this.#layout = layoutOf(options.stateDir);
    this.#keyRing = new KeyRing(this.#layout.keyRing, options.settings.publicKey, options.log);
  }

  /** The trial of the running version, while it lasts. */
  get trial(): SlotTrial | undefined {
    return this.#options.launch?.trial && this.#record.trial;
  }

  /** The folder of the version that this trial would return to. Undefined for the installed one. */
  get slotBefore(): string | undefined {
    const { active } = this.#record;
    return active && folderOf(this.#layout, active);
  }

  /** Of the verified package at hand. */
  get manifest(): Manifest | undefined {
    return this.#manifest;
  }

  /** Of the last foreign payload that the install command has installed. */
  get payloadVersion(): string | undefined {
    return this.#record.payloadVersion;
  }

  /** The running version, if it has passed its trial at an earlier start and has not registered since. */
  get unproven(): UnprovenSlot | undefined {
    const { active, previous } = this.#record;
    const { launch } = this.#options;
    if (!launch || launch.trial || !active || this.#runningSlot() !== active) return undefined;
    const file = path.join(folderOf(this.#layout, active), REGISTERED_FILE);
    if (existsSync(file)) return undefined;
    return {
      slotBefore: previous && folderOf(this.#layout, previous),
      prove: () => writeFileAtomic(file, ""),
      leave: async (failure) => {
        // The version before takes up today's state, as after a slot that is found damaged.
        const outcome = { version: active.version, failure };
        await this.#save({ active: previous, previous: undefined, outcome });
      },
    };
  }

  /** Finds where the last run left off. */
  async recover(): Promise<FirmwareStart> {
    const { launch, log } = this.#options;
    if (!existsSync(this.#layout.root)) {
      await this.#updateKeys();
      return { state: "idle" };
    }
    const isRead = await this.#readRecord().catch((error: unknown) => log.error(messageOf(error)));
    // An agent can be started anew within one launch, after that launch's trial has ended.
    if (this.trial) {
      // The version before may have kept no second copy of the keys. This one's change must wait.
      await this.#keyRing.update().catch(ignore);
      return { state: "updating" };
    }
    if (isRead) await sweep(this.#layout, this.#record);
    if (isRead || !launch?.trial) await this.#updateKeys();
    await this.#abandonTrial();

    const pull = await this.#interruptedPull();
    if (pull) return pull;
    const outcome = this.#skippedSlot() ?? this.#record.outcome;
    if (outcome?.failure) log.warn(`the update to ${outcome.version} failed: ${outcome.failure}`);
    const result = outcome?.failure ? "updateFailed" : outcome && "success";
    if (result !== "success" && (await this.#admitStored())) {
      // Left by a power cut in `finish`, it would have the package pulled again after its trial.
      await remove(this.#layout.source).catch(ignore);
      return { state: "downloaded", result };
    }
    const pushCutOff = existsSync(this.#layout.partial);
    await this.#dropFiles().catch(ignore);
    return { state: "idle", result: pushCutOff ? "connectionLost" : result };
  }

  /** Ends this version's trial. */
  async confirm(): Promise<void> {
    await this.#options.launch?.trial?.confirm();
    this.#record = { ...this.#record, trial: undefined };
    await this.#readRecord().catch(ignore);
    await this.#updateKeys();
  }

  /** Has the next start roll this version back, for this reason. */
  async failTrial(reason: string): Promise<void> {
    const { trial } = this;
    if (!trial) return;
    await writeFileAtomic(path.join(folderOf(this.#layout, trial.slot), VERDICT_FILE), reason);
  }

  /** Throws unless this version can use the keys that the next package will be judged by. */
  async checkKeys(): Promise<void> {
    if (this.#options.settings.publicKey !== undefined) await this.#keyRing.trust();
  }

  /** Object 5 resets its handlers on the way to any result, but a success must outlive a restart. */
  async keepingOutcome(report: () => Promise<void>): Promise<void> {
    this.#keepsOutcome = true;
    await report().finally(() => (this.#keepsOutcome = false));
  }

  keepTerms(terms: FirmwareTerms): Promise<void> {
    return writeFileAtomic(this.#layout.terms, JSON.stringify(terms));
  }

  /** The updater checks each field. */
  async readTerms(): Promise<Partial<FirmwareTerms> | undefined> {
    const file = this.#layout.terms;
    const terms = await readObject(file).catch(ignore);
    if (!terms && existsSync(file)) {
      this.#options.log.warn(`${file} is damaged, so Severity and Maximum Defer Period are lost`);
    }
    return terms;
  }

  async remember(request: FirmwareRequest): Promise<void> {
    await this.reset();
    await this.#saveSource(request);
  }

  async open(download: FirmwareDownload): Promise<void> {
    await this.close();
    await this.#forgetOutcome();
    await remove(this.#layout.package);
    const { Download } = await import("./download.js");
    // Old bytes go before the new ETag is stored, so that the two never meet.
    this.#download = await Download.open(this.#layout, this.#policy(), download.offset);
    if (download.uri === undefined) await remove(this.#layout.source);
    else await this.#saveSource(download);
  }

  write(chunk: Uint8Array): Promise<void> {
    return this.#opened().write(chunk);
  }

  async finish(): Promise<void> {
    try {
      this.#manifest = (await this.#opened().finish()).manifest;
      await this.close();
      await remove(this.#layout.source);
    } catch (error) {
      await this.reset().catch(ignore);
      throw error;
    }
  }

  async reset(): Promise<void> {
    await this.close();
    await this.#dropFiles();
    if (!this.#keepsOutcome) await this.#forgetOutcome();
  }

  async close(): Promise<void> {
    const download = this.#download;
    this.#download = undefined;
    await download?.close();
  }

  /**
   * `restart`: the new version's trial begins with the next start, and holds it to what `worked`.
   * `signal` ends a command.
   */
  async install(signal?: AbortSignal, worked?: WorkingOrProbe): Promise<"restart" | "installed"> {
    const version = this.#manifest?.version ?? "";
    try {
      // Should the power fail from here on, the next start finds the truth.
      await this.#save({ outcome: { version, failure: "the installation was interrupted" } });
      return await this.#install(signal, worked);
    } catch (error) {
      await this.#save({ outcome: { version, failure: messageOf(error) } }).catch(ignore);
      throw error;
    }
  }

  async #install(signal?: AbortSignal, working?: WorkingOrProbe): Promise<"restart" | "installed"> {
    const { verifyFile } = await import("./download.js");
    const { fillSlot, installByCommand } = await import("./install.js");
    const policy = this.#policy();
    const info = await verifyFile(this.#layout.package, policy);
    const { version, agent, keys } = info.manifest;
    if (!agent && policy.installCommand) {
      await installByCommand(this.#layout, info, policy.installCommand, signal);
      if (keys) await this.#keyRing.update(keys);
      await this.#save({ outcome: { version }, payloadVersion: version });
      await this.#dropFiles().catch(ignore);
      return "installed";
    }
    const { launch, stateNames } = this.#options;
    const worked = typeof working === "function" ? await working() : working;
    // A rollback returns to the version that runs now, so any other makes room.
    await this.#save({ active: this.#runningSlot(), previous: undefined });
    await sweep(this.#layout, this.#record);
    const slot = await fillSlot(this.#layout, info, launch?.installedVersion ?? policy.version);
    const trial = { slot, seconds: policy.trialSeconds, keep: stateNames, starts: 0, worked };
    await this.#save({ trial, outcome: undefined });
    return "restart";
  }

  /** Undefined for the installed version. */
  #runningSlot(): Slot | undefined {
    const { root } = this.#options;
    const { active, previous } = this.#record;
    if (root === undefined) return active;
    return [active, previous].find((slot) => slot?.folder === path.basename(root));
  }

  /** The launcher could not read the active slot, and has started another version for now. */
  #skippedSlot(): UpdateOutcome | undefined {
    const { active } = this.#record;
    if (!this.#options.launch || !active || this.#runningSlot() === active) return undefined;
    return { version: active.version, failure: "its slot could not be read at this start" };
  }

  /** False for a damaged record, which the next update replaces. */
  async #readRecord(): Promise<boolean> {
    this.#isRecordUnread = false;
    try {
      let isDamaged = false;
      this.#record = await readRecord(this.#layout, (message) => {
        isDamaged = true;
        this.#options.log.error(message);
      });
      await (isDamaged ? this.#save({}).catch(ignore) : refreshRecordCopy(this.#layout));
      return true;
    } catch (error) {
      this.#isRecordUnread = isTransient((error as Error).cause);
      if (this.#isRecordUnread) throw error;
      this.#options.log.error(`${messageOf(error)}, so what updates have installed is lost`);
      return false;
    }
  }

  /** Repeated at each start, so that a power cut after the trial cannot lose a change of keys. */
  async #updateKeys(): Promise<void> {
    const { root, settings, log } = this.#options;
    if (settings.publicKey === undefined) return;
    try {
      const own =
        root === undefined ? undefined : await readObject(path.join(root, "package.json"));
      await this.#keyRing.update(isKeyChange(own?.firmwareKeys) ? own.firmwareKeys : undefined);
    } catch (error) {
      log.warn(`the firmware keys could not be stored: ${messageOf(error)}`);
    }
  }

  /** The launcher could not finish a rollback. A later one would undo what this run stores. */
  async #abandonTrial(): Promise<void> {
    const { trial } = this.#record;
    if (!trial) return;
    const failure = trial.failure ?? "its trial could not be run";
    const outcome = { version: trial.slot.version, failure };
    this.#record = { ...this.#record, trial: undefined, outcome };
    await remove(this.#layout.package).catch(ignore);
    await this.#save({}).catch(ignore);
  }

  async #interruptedPull(): Promise<FirmwareStart | undefined> {
    if (existsSync(this.#layout.package)) return undefined;
    const source = await readObject(this.#layout.source).catch(ignore);
    if (source?.format !== SOURCE_FORMAT || typeof source.uri !== "string") return undefined;
    const etag = typeof source.etag === "string" ? source.etag : undefined;
    const stored = (await stat(this.#layout.partial).catch(ignore))?.size ?? 0;
    return {
      state: "downloading",
      uri: source.uri,
      etag,
      // One byte short, so that there is always something left to ask the server for.
      offset: etag === undefined ? 0 : Math.max(0, stored - 1),
      shortServerId: isCount(source.shortServerId) ? source.shortServerId : undefined,
      totalBytes: isCount(source.totalBytes) ? source.totalBytes : undefined,
    };
  }

  /** The payload's hash is checked again when it is installed. */
  async #admitStored(): Promise<boolean> {
    if (!existsSync(this.#layout.package)) return false;
    try {
      const { admitFile } = await import("./download.js");
      this.#manifest = (await admitFile(this.#layout.package, this.#policy())).manifest;
      return true;
    } catch (error) {
      this.#options.log.warn(`dropping the downloaded package: ${messageOf(error)}`);
      return false;
    }
  }

  #opened(): Download {
    if (!this.#download) throw new Error("no download is open");
    return this.#download;
  }

  #policy(): Policy {
    const { settings, version, launch } = this.#options;
    return {
      ...settings,
      keyRing: this.#keyRing,
      version,
      payloadVersion: this.#record.payloadVersion,
      nodeVersion: process.versions.node,
      launchContract: launch?.contract ?? 0,
    };
  }

  #saveSource(source: FirmwareRequest | FirmwareDownload): Promise<void> {
    const text = JSON.stringify({ format: SOURCE_FORMAT, ...source, offset: undefined });
    return writeFileAtomic(this.#layout.source, text);
  }

  async #dropFiles(): Promise<void> {
    this.#manifest = undefined;
    const layout = this.#layout;
    const files = [layout.source, layout.partial, layout.package].filter(existsSync);
    for (const file of files) await remove(file);
    // A power cut must not bring back what a server has cancelled, for `autoUpdate` to install.
    if (files.length > 0) await syncFolder(layout.root);
  }

  async #forgetOutcome(): Promise<void> {
    if (this.#record.outcome) await this.#save({ outcome: undefined });
  }

  async #save(change: SlotRecord): Promise<void> {
    if (this.#isRecordUnread) await this.#readRecord();
    this.#record = await updateRecord(this.#layout, this.#record, change);
  }
}
