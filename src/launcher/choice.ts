import path from "node:path";
import { ignore, messageOf, Serial, systemClock } from "../base/index.js";
import {
  ENTRY_FILE,
  folderOf,
  type Layout,
  layoutOf,
  isTransient,
  readRecord,
  remove,
  restoreState,
  saveState,
  type Slot,
  type SlotRecord,
  sweep,
  type SlotTrial,
  updateRecord,
  VERDICT_FILE,
} from "../firmware/index.js";
import {
  claimStateDir,
  diskDeadline,
  HostError,
  type Logger,
  type StateDirClaim,
} from "../host/index.js";
import { damageTo, verdictOn } from "./damage.js";
import { Probation } from "./probation/probation.js";

/** Power cuts count here, since only its trial can catch a version that takes the machine down. */
const MAX_TRIAL_STARTS = 3;

export interface BootOptions {
  readonly stateDir: string;
  /** The version that npm or apt installed, which is the launcher's own. */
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
    const record = await readRecord(layout, (message) => options.log.error(message));
    return await new Boot(layout, options, record).choose();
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
  /** While a write hangs the others fail at once, so that some version still gets to run. */
  readonly #writes = new Serial(diskDeadline(systemClock, "the firmware's folder"));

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

  async #proceedWith(trial: SlotTrial): Promise<SlotChoice | undefined> {
    const choice = this.#choiceOf(trial.slot);
    const folder = folderOf(this.layout, trial.slot);
    const failure =
      trial.failure ??
      (await verdictOn(folder)) ??
      (trial.starts >= MAX_TRIAL_STARTS
        ? `it ended ${trial.starts} times before it had registered`
        : undefined) ??
      (await damageTo(folder).catch(unreadable)) ??
      (await this.#supersession(trial.slot)) ??
      // A later start often follows a power cut, when the boot could make a sound probe late.
      (trial.starts === 0 ? await this.options.probe(choice, trial.seconds) : undefined) ??
      (await this.#countStart(trial));
    if (failure !== undefined) return this.#rollBack(trial, failure).then(ignore);
    const verdictFile = path.join(folder, VERDICT_FILE);
    const commit = (): Promise<void> => this.#commit(trial.slot);
    return { ...choice, trial: { seconds: trial.seconds, verdictFile, commit } };
  }

  async #countStart(trial: SlotTrial): Promise<string | undefined> {
    try {
      if (trial.starts === 0) await this.#writes.run(() => saveState(this.layout, trial.keep));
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
    await this.#sweep();
  }

  async #rollBack(trial: SlotTrial, failure: string): Promise<void> {
    this.options.log.warn(`rolling back version ${trial.slot.version}: ${failure}`);
    await this.#save({ trial: { ...trial, failure } }).catch(ignore);
    // On a full disk, this makes the room that the rest needs.
    await this.#remove(folderOf(this.layout, trial.slot));
    await this.#dropPackage();
    if (trial.starts > 0) await this.#writes.run(() => restoreState(this.layout, trial.keep));
    await this.#save({ trial: undefined, outcome: { version: trial.slot.version, failure } });
    await this.#sweep();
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
        return this.#skip(slot, error);
      }
      if (typeof tried !== "string") return tried;
      this.options.log.error(`leaving version ${slot.version}: ${tried}`);
      const outcome = { version: slot.version, failure: tried };
      await this.#leave({ active: this.record.previous, previous: undefined, outcome });
    }
    return undefined;
  }

  /** The slot, loaded, or why it is of no use. Throws if the disk fails. */
  async #tryOut(slot: Slot): Promise<SlotChoice | string> {
    const failure =
      (await damageTo(folderOf(this.layout, slot))) ?? (await this.#probeOnNewNode(slot));
    const probation = await Probation.of(this.layout, { ...this.record, active: slot });
    if (failure !== undefined) {
      await probation?.abandon(failure);
      return failure;
    }
    const choice = this.#choiceOf(slot);
    // Before the version is loaded, which may end the process.
    const relapse = await probation?.admit();
    if (relapse !== undefined) return relapse;
    try {
      await this.options.load(choice);
      return { ...choice, probation };
    } catch (error) {
      probation?.excuse();
      if (isTransient(error)) throw error;
      const reason = `it fails: ${messageOf(error)}`;
      await probation?.fail(reason);
      return reason;
    }
  }

  /** The slot may be readable at the next start, so the record stays as it is. */
  async #skip(slot: Slot, error: unknown): Promise<SlotChoice | undefined> {
    this.options.log.error(`skipping version ${slot.version} this time: ${messageOf(error)}`);
    const { previous } = this.record;
    if (!previous || (await damageTo(folderOf(this.layout, previous)).catch(unreadable))) return;
    const choice = this.#choiceOf(previous);
    return this.options.load(choice).then(() => choice, this.#report);
  }

  async #leave(change: SlotRecord): Promise<void> {
    await this.#save(change).then(() => this.#sweep(), this.#report);
    this.record = { ...this.record, ...change };
  }

  /** A trial proves a version only on the Node that it ran on, and loading runs little of it. */
  async #probeOnNewNode(active: Slot): Promise<string | undefined> {
    const { node } = process.versions;
    if (active.node === node) return undefined;
    const probe = (): Promise<string | undefined> => this.options.probe(this.#choiceOf(active));
    // The first failure may be that of a machine that is busy with its boot, or its upgrade.
    const failure = (await probe()) && (await probe());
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
      ? `version ${installedVersion} has since been installed`
      : undefined;
  }

  /** A package gets one trial, or `autoUpdate` would try a bad one for ever. */
  #dropPackage(): Promise<void> {
    return this.#remove(this.layout.package);
  }

  #remove(fileOrFolder: string): Promise<void> {
    return this.#writes.run(() => remove(fileOrFolder)).catch(ignore);
  }

  #sweep(): Promise<void> {
    return this.#writes.run(() => sweep(this.layout, this.record)).catch(ignore);
  }

  #choiceOf(slot: Slot): SlotChoice {
    const entry = path.join(folderOf(this.layout, slot), ENTRY_FILE);
    return { kind: "slot", version: slot.version, entry };
  }

  async #save(change: SlotRecord): Promise<void> {
    this.record = await this.#writes.run(() => updateRecord(this.layout, this.record, change));
  }

  readonly #report = (error: unknown): undefined => {
    this.options.log.error(messageOf(error));
    return undefined;
  };
}

function unreadable(error: unknown): string {
  return `its slot cannot be read (${messageOf(error)})`;
}
