import { readFile } from "node:fs/promises";
import path from "node:path";
import { ignore, messageOf } from "../base/index.js";
import {
  ENTRY_FILE,
  folderOf,
  type Layout,
  layoutOf,
  mayPass,
  readRecord,
  remove,
  restoreState,
  saveState,
  type Slot,
  type SlotRecord,
  sweep,
  type Trial,
  updateRecord,
  VERDICT_FILE,
} from "../firmware/index.js";
import { claimStateDir, HostError, type Logger, type StateDirClaim } from "../host/index.js";
import { damageTo } from "./damage.js";
import { Probation } from "./probation/probation.js";

/** A power cut and a hard crash leave the same trace, so a trial may be cut off twice. */
const MAX_TRIAL_STARTS = 3;

export interface BootOptions {
  readonly stateDir: string;
  /** The version that npm installed. */
  readonly installedVersion: string;
  readonly log: Logger;
  /** Tries out a slot before its trial or on a new Node, and gives the reason if it is no good. */
  readonly probe: (choice: SlotChoice, trialSeconds?: number) => Promise<string | undefined>;
  /** Loads a slot that has passed its trial. If it throws, the slot counts as damaged. */
  readonly load: (choice: SlotChoice) => Promise<unknown>;
}

export interface SlotChoice {
  readonly kind: "slot";
  readonly version: string;
  readonly entry: string;
  readonly trial?: TrialTerms;
  /** This start has been counted in it. */
  readonly probation?: Probation;
}

export interface TrialTerms {
  readonly seconds: number;
  /** Text written here fails the trial: the next start rolls back, with that as the reason. */
  readonly verdictFile: string;
  /** Makes the slot the active one. */
  commit(): Promise<void>;
}

/** `busy`: another agent holds the state folder. */
export type Choice =
  SlotChoice | { readonly kind: "installed" } | { readonly kind: "busy"; readonly message: string };

/**
 * Decides which version runs, and on the way begins, resumes or rolls back a trial. Every step
 * can be cut off and repeated. It never rejects: if all else fails, the installed version runs.
 */
export async function chooseVersion(options: BootOptions): Promise<Choice> {
  let claim: StateDirClaim | undefined;
  try {
    claim = await claimStateDir(options.stateDir, () => {
      throw new Error("it is choosing its firmware version");
    });
    const layout = layoutOf(options.stateDir);
    return await new Boot(layout, options, await readRecord(layout)).choose();
  } catch (error) {
    if (error instanceof HostError && error.code === "already-running") {
      return { kind: "busy", message: error.message };
    }
    options.log.error(`${messageOf(error)}; the installed version runs`);
    return { kind: "installed" };
  } finally {
    await claim?.release();
  }
}

class Boot {
  constructor(
    private readonly layout: Layout,
    private readonly options: BootOptions,
    private record: SlotRecord,
  ) {}

  async choose(): Promise<Choice> {
    const { trial } = this.record;
    // A trial that cannot be recorded must not run: nothing would ever end it.
    const onTrial = trial && (await this.#proceedWith(trial).catch(this.#report));
    const choice = onTrial ?? (await this.#chooseProven());
    return choice ?? { kind: "installed" };
  }

  async #proceedWith(trial: Trial): Promise<SlotChoice | undefined> {
    const choice = this.#choiceOf(trial.slot);
    const verdictFile = path.join(folderOf(this.layout, trial.slot), VERDICT_FILE);
    const failure =
      trial.failure ??
      (await readVerdict(verdictFile)) ??
      (trial.starts >= MAX_TRIAL_STARTS
        ? `it ended ${trial.starts} times before it had registered`
        : undefined) ??
      (await damageTo(folderOf(this.layout, trial.slot)).catch(unreadable)) ??
      (await this.#supersession(trial.slot)) ??
      (await this.options.probe(choice, trial.seconds)) ??
      (await this.#countStart(trial));
    if (failure !== undefined) return this.#rollBack(trial, failure).then(ignore);
    const commit = (): Promise<void> => this.#commit(trial.slot);
    return { ...choice, trial: { seconds: trial.seconds, verdictFile, commit } };
  }

  async #countStart(trial: Trial): Promise<string | undefined> {
    try {
      if (trial.starts === 0) await saveState(this.layout, trial.keep);
      await this.#save({ trial: { ...trial, starts: trial.starts + 1 } });
      await this.#dropPackage();
      return undefined;
    } catch (error) {
      return `its trial could not be prepared: ${messageOf(error)}`;
    }
  }

  async #commit(slot: Slot): Promise<void> {
    const outcome = { version: slot.version };
    const active = { ...slot, node: process.versions.node };
    await this.#save({ active, previous: this.record.active, trial: undefined, outcome });
    await sweep(this.layout, this.record);
  }

  async #rollBack(trial: Trial, failure: string): Promise<void> {
    this.options.log.warn(`rolling back version ${trial.slot.version}: ${failure}`);
    await this.#save({ trial: { ...trial, failure } }).catch(ignore);
    // On a full disk, this makes the room that the rest needs.
    await remove(folderOf(this.layout, trial.slot)).catch(ignore);
    await this.#dropPackage();
    if (trial.starts > 0) await restoreState(this.layout, trial.keep);
    await this.#save({ trial: undefined, outcome: { version: trial.slot.version, failure } });
    await sweep(this.layout, this.record);
  }

  /** The active slot, else the one before it. */
  async #chooseProven(): Promise<SlotChoice | undefined> {
    for (let slot = this.record.active; slot; slot = this.record.active) {
      const superseded = await this.#supersession(slot);
      if (superseded) {
        this.options.log.info(`leaving version ${slot.version}: ${superseded}`);
        await this.#leave({ active: undefined, previous: undefined });
        continue;
      }
      let tried: SlotChoice | string;
      try {
        tried = await this.#tryOut(slot);
      } catch (error) {
        return this.#passOver(slot, error);
      }
      if (typeof tried !== "string") return tried;
      this.options.log.error(`leaving version ${slot.version}: ${tried}`);
      const outcome = { version: slot.version, failure: tried };
      await this.#leave({ active: this.record.previous, previous: undefined, outcome });
    }
    return undefined;
  }

  /** The slot, loaded, or why it is of no use. Throws if the disk will not let it be read. */
  async #tryOut(slot: Slot): Promise<SlotChoice | string> {
    const failure =
      (await damageTo(folderOf(this.layout, slot))) ?? (await this.#probeOnNewNode(slot));
    if (failure !== undefined) return failure;
    const choice = this.#choiceOf(slot);
    const probation = Probation.current(this.layout);
    // Before the version is loaded, which may end the process.
    const relapse = await probation?.admit();
    if (relapse !== undefined) return relapse;
    try {
      await this.options.load(choice);
      return { ...choice, probation };
    } catch (error) {
      probation?.excuse();
      if (mayPass(error)) throw error;
      await probation?.restoreState();
      return `it fails: ${messageOf(error)}`;
    }
  }

  /** The slot may be readable at the next start, so the record stays as it is. */
  async #passOver(slot: Slot, error: unknown): Promise<SlotChoice | undefined> {
    this.options.log.error(`passing over version ${slot.version} this time: ${unreadable(error)}`);
    const { previous } = this.record;
    if (!previous || (await damageTo(folderOf(this.layout, previous)).catch(unreadable))) return;
    const choice = this.#choiceOf(previous);
    return this.options.load(choice).then(() => choice, this.#report);
  }

  async #leave(change: SlotRecord): Promise<void> {
    await this.#save(change).then(() => sweep(this.layout, this.record), this.#report);
    this.record = { ...this.record, ...change };
  }

  /** A trial proves a version only on the Node that it ran on, and loading runs little of it. */
  async #probeOnNewNode(active: Slot): Promise<string | undefined> {
    const { node } = process.versions;
    if (active.node === node) return undefined;
    const failure = await this.options.probe(this.#choiceOf(active));
    if (failure !== undefined) return `it fails on Node ${node}: ${failure}`;
    return this.#save({ active: { ...active, node } }).then(ignore, ignore);
  }

  /** A slot that is older than what it was put over is a downgrade on purpose, and stands. */
  async #supersession({ version, over }: Slot): Promise<string | undefined> {
    const { installedVersion } = this.options;
    if (installedVersion === over) return undefined;
    const { default: semver } = await import("semver");
    const comparable = semver.valid(installedVersion) && semver.valid(version);
    return comparable && semver.gte(installedVersion, version)
      ? `npm has since installed version ${installedVersion}`
      : undefined;
  }

  /** A package gets one trial, or `autoUpdate` would try a bad one for ever. */
  #dropPackage(): Promise<void> {
    return remove(this.layout.package).catch(ignore);
  }

  #choiceOf(slot: Slot): SlotChoice {
    const entry = path.join(folderOf(this.layout, slot), ENTRY_FILE);
    return { kind: "slot", version: slot.version, entry };
  }

  async #save(change: SlotRecord): Promise<void> {
    this.record = await updateRecord(this.layout, this.record, change);
  }

  readonly #report = (error: unknown): undefined => {
    this.options.log.error(messageOf(error));
    return undefined;
  };
}

function unreadable(error: unknown): string {
  return `its slot cannot be read (${messageOf(error)})`;
}

async function readVerdict(file: string): Promise<string | undefined> {
  const text = await readFile(file, "utf8").catch(ignore);
  return text === "" ? "it failed" : text?.slice(0, 500);
}
