// After its trial a version is on probation, until a later start of it has lasted. All that counts
// against it is written synchronously: a version that crashes at once leaves no time to wait.
import { appendFileSync, existsSync, readFileSync, rmSync } from "node:fs";
import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import { ignore, isRecord, makePrivateFolder, parseJson, syncFolder } from "../../base/index.js";
import {
  copy,
  folderOf,
  formatRecord,
  type Layout,
  parseRecord,
  PROBATION_FOLDER,
  remove,
  restoreState,
  type Slot,
  type SlotRecord,
  VERDICT_FILE,
} from "../../firmware/index.js";
import { readBootId, writeFileAtomic } from "../../host/index.js";

/**
 * What a short-lived start costs. A kill, or a crash of Node itself, may not be the version's
 * fault, and a restart of the machine is as a rule a power cut.
 */
const STRIKES = { crashed: 5, killed: 3, cutOff: 1 };
const MAX_STRIKES = 15;

interface Started {
  /** The machine's boot. */
  readonly started: string;
  /** Tells this process from any other. */
  readonly process: string;
}

type Entry = Started | { readonly crashed: string } | { readonly fine: true };

const thisStart = (): Started => ({
  started: readBootId() ?? "",
  process: `${process.pid}@${performance.timeOrigin}`,
});

/** A slot's probation, as the disk has it. */
export class Probation {
  readonly #folder: string;
  readonly #journal: string;
  readonly #terms: string;
  readonly #state: string;

  private constructor(
    private readonly layout: Layout,
    readonly slot: Slot,
  ) {
    this.#folder = path.join(folderOf(layout, slot), PROBATION_FOLDER);
    this.#journal = path.join(this.#folder, "starts");
    this.#terms = path.join(this.#folder, "trial.json");
    this.#state = path.join(this.#folder, "state");
  }

  /** Of the active slot, unless another is on trial. */
  static current(layout: Layout): Probation | undefined {
    const { active, trial } = recordOf(layout) ?? {};
    const probation = active && !trial ? new Probation(layout, active) : undefined;
    return probation && existsSync(probation.#terms) ? probation : undefined;
  }

  /** Call before the trial is committed, which drops the launcher's copy of the old state. */
  static async begin(layout: Layout): Promise<Probation> {
    const trial = recordOf(layout)?.trial;
    if (!trial) throw new Error(`${layout.record} names no trial`);
    const probation = new Probation(layout, trial.slot);
    await remove(probation.#folder);
    await makePrivateFolder(probation.#folder);
    await copy(layout.savedState, probation.#state);
    await syncFolder(probation.#folder);
    probation.#note(thisStart());
    await writeFileAtomic(probation.#terms, formatRecord({ trial }));
    return probation;
  }

  /**
   * Counts this start, once however often it is called. If the version has failed instead, puts
   * the old state back and gives the reason. Call while no agent runs; it can be cut off and repeated.
   */
  async admit(): Promise<string | undefined> {
    const entries = (read(this.#journal)?.split("\n") ?? [])
      .map(parseJson)
      .filter(isRecord) as unknown as Entry[];
    const start = thisStart();
    if (isDeepStrictEqual(entries.at(-1), start)) return undefined;
    const failure = this.#verdict() ?? failureIn([...entries, start]);
    if (failure === undefined) this.#note(start);
    else await this.restoreState();
    return failure;
  }

  crashed(reason: string): void {
    this.#note({ crashed: reason.slice(0, 300) });
  }

  /** This start is not held against the version, however it ends. */
  excuse(): void {
    this.#note({ fine: true });
  }

  /** If the disk refuses, the version before is better off with today's state than not running. */
  async restoreState(): Promise<void> {
    const keep = parseRecord(read(this.#terms) ?? "")?.trial?.keep ?? [];
    await restoreState({ ...this.layout, savedState: this.#state }, keep).catch(ignore);
  }

  end(): void {
    attempt(() => {
      rmSync(this.#terms, { force: true });
      rmSync(this.#folder, { recursive: true, force: true });
    });
  }

  /** Written by a launcher that saw the version fail while its trial was being committed. */
  #verdict(): string | undefined {
    const text = read(path.join(folderOf(this.layout, this.slot), VERDICT_FILE));
    return text === "" ? "it failed" : text?.slice(0, 500);
  }

  /** A line that a power cut has torn spoils no other. */
  #note(entry: Entry): void {
    const line = `\n${JSON.stringify(entry)}`;
    attempt(() => appendFileSync(this.#journal, line, { mode: 0o600, flush: true }));
  }
}

/** The last entry is the start that is being judged. */
function failureIn(entries: readonly Entry[]): string | undefined {
  const ends = entries.flatMap((entry, at) => {
    const next = entries[at + 1];
    if (!("started" in entry) || !next || "fine" in next) return [];
    if ("crashed" in next) return { strikes: STRIKES.crashed, how: next.crashed };
    return next.started === entry.started
      ? { strikes: STRIKES.killed, how: "it was killed, or Node crashed" }
      : { strikes: STRIKES.cutOff, how: "the machine went down" };
  });
  if (ends.reduce((sum, { strikes }) => sum + strikes, 0) < MAX_STRIKES) return undefined;
  return `it was short-lived ${ends.length} times after its trial; the last time, ${ends.at(-1)?.how}`;
}

function recordOf(layout: Layout): SlotRecord | undefined {
  return parseRecord(read(layout.record) ?? "");
}

function read(file: string): string | undefined {
  return attempt(() => readFileSync(file, "utf8"));
}

/** A disk that fails is no reason not to run. */
function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
