// After its trial a version is on probation, until a later start of it has lasted.
import { appendFileSync } from "node:fs";
import { appendFile } from "node:fs/promises";
import path from "node:path";
import { isDeepStrictEqual } from "node:util";
import { ignore, isRecord, makePrivateFolder, parseJson, syncFolder } from "../../base/index.js";
import {
  copy,
  folderOf,
  formatRecord,
  hasNewerFormat,
  inTime,
  type Layout,
  parseRecord,
  PROBATION_FOLDER,
  PROBATION_STATE,
  readRecord,
  readText,
  remove,
  restoreState,
  type Slot,
  type SlotRecord,
  VERDICT_FILE,
} from "../../firmware/index.js";
import { readBootId, writeFileAtomic } from "../../host/index.js";
import { verdictOn } from "../damage.js";

/**
 * What a short-lived start costs. A kill, or a crash of Node itself, may not be the version's
 * fault. A start that ends with the machine costs nothing, since that is what a power cut does.
 */
const STRIKES = { crashed: 5, killed: 3 };
const MAX_STRIKES = 15;

/** In the probation's folder. It lasts for as long as the terms are there. */
const [TERMS_FILE, JOURNAL_FILE] = ["trial.json", "starts"];
const APPENDING = { mode: 0o600, flush: true };

interface Started {
  /** The machine's boot. */
  readonly started: string;
  /** Tells this process from any other. */
  readonly process: string;
}

type ProbationEntry =
  Started | { readonly crashed: string } | { readonly fine: "stopped" | "lasted" };

const thisStart = (): Started => ({
  started: readBootId() ?? "",
  process: `${process.pid}@${performance.timeOrigin}`,
});

/** A line that a power cut has torn spoils no other. */
const lineOf = (entry: ProbationEntry): string => `\n${JSON.stringify(entry)}`;

const fileOf = (layout: Layout, slot: Slot, name = ""): string =>
  path.join(folderOf(layout, slot), PROBATION_FOLDER, name);

/** A slot's probation, as the disk has it. A disk that fails is no reason not to run. */
export class Probation {
  readonly #journal: string;
  /** With the probation's own copy of the old state. */
  readonly #layout: Layout;

  private constructor(
    layout: Layout,
    readonly slot: Slot,
    private readonly keep: readonly string[],
  ) {
    this.#journal = fileOf(layout, slot, JOURNAL_FILE);
    this.#layout = { ...layout, savedState: fileOf(layout, slot, PROBATION_STATE) };
  }

  static async current(layout: Layout): Promise<Probation | undefined> {
    return Probation.of(layout, (await readRecord(layout).catch(ignore)) ?? {});
  }

  /** Of the active slot, unless another is on trial. */
  static async of(layout: Layout, { active, trial }: SlotRecord): Promise<Probation | undefined> {
    if (!active || trial) return undefined;
    const terms = await readText(fileOf(layout, active, TERMS_FILE)).catch(ignore);
    if (terms === undefined) return undefined;
    return new Probation(layout, active, parseRecord(terms)?.trial?.keep ?? []);
  }

  /** Call before the trial is committed, which drops the launcher's copy of the old state. */
  static async begin(layout: Layout): Promise<Probation> {
    const { trial } = await readRecord(layout);
    if (!trial) throw new Error(`${layout.record} names no trial`);
    const probation = new Probation(layout, trial.slot, trial.keep);
    const folder = fileOf(layout, trial.slot);
    await remove(folder);
    await makePrivateFolder(folder);
    await copy(layout.savedState, probation.#layout.savedState);
    await syncFolder(folder);
    await probation.#note(thisStart());
    await writeFileAtomic(path.join(folder, TERMS_FILE), formatRecord({ trial }));
    return probation;
  }

  /**
   * Counts this start, once however often it is called. If the version has failed instead, calls
   * `fail` and gives the reason. Call while no agent runs; it can be cut off and repeated.
   */
  async admit(): Promise<string | undefined> {
    const entries = await this.#entries();
    const start = thisStart();
    if (isDeepStrictEqual(entries.at(-1), start)) return undefined;
    // From a failure while the trial was being committed, or a rollback that was cut off.
    const verdict = await verdictOn(folderOf(this.#layout, this.slot));
    const failure = verdict ?? failureIn([...entries, start]);
    if (failure === undefined) await this.#note(start);
    else await this.fail(failure);
    return failure;
  }

  crashed(reason: string): void {
    this.#noteNow({ crashed: reason.slice(0, 300) });
  }

  /** This start is not held against the version, however it ends. */
  excuse(): void {
    this.#noteNow({ fine: "stopped" });
  }

  /** Excuses this start too. */
  lasted(): Promise<void> {
    return this.#note({ fine: "lasted" });
  }

  /**
   * Puts the old state back, unless the version has lasted. The copy may then be months old, with
   * keys that no server knows any more. Throws as `abandon` does.
   */
  async fail(reason: string): Promise<void> {
    const isStale = (await this.#entries()).some(
      (each) => "fine" in each && each.fine === "lasted",
    );
    await this.abandon(reason, !isStale);
  }

  /**
   * Keeps today's state, unless the version before could not start on it. Throws if the old one is
   * needed and cannot be put back: the slot, which holds the only copy, must then stay.
   */
  async abandon(reason: string, prefersOldState = false): Promise<void> {
    const folder = folderOf(this.#layout, this.slot);
    const isNeeded = await hasNewerFormat(this.#layout, this.keep).catch(ignore);
    const hasBegun = (await verdictOn(folder)) !== undefined;
    if (!isNeeded && !prefersOldState && !hasBegun) return;
    // The verdict has the next start finish what a power cut leaves half done.
    await inTime(folder, writeFileAtomic(path.join(folder, VERDICT_FILE), reason)).catch(ignore);
    await inTime("the state", restoreState(this.#layout, this.keep)).catch((error: unknown) => {
      if (isNeeded) throw error;
    });
  }

  async end(): Promise<void> {
    const folder = fileOf(this.#layout, this.slot);
    // A probation with half of its copy would restore half of the state.
    const ending = remove(path.join(folder, TERMS_FILE))
      .then(() => syncFolder(folder))
      .then(() => remove(folder));
    await inTime(folder, ending).catch(ignore);
  }

  async #entries(): Promise<ProbationEntry[]> {
    const text = await readText(this.#journal).catch(() => "");
    return text.split("\n").map(parseJson).filter(isRecord) as unknown as ProbationEntry[];
  }

  #note(entry: ProbationEntry): Promise<void> {
    return inTime(this.#journal, appendFile(this.#journal, lineOf(entry), APPENDING)).catch(ignore);
  }

  /** A process that is ending leaves no time to wait. */
  #noteNow(entry: ProbationEntry): void {
    try {
      appendFileSync(this.#journal, lineOf(entry), APPENDING);
    } catch {
      // The start then counts as killed.
    }
  }
}

/** The last entry is the start that is being judged. */
function failureIn(entries: readonly ProbationEntry[]): string | undefined {
  const ends = entries.flatMap((entry, at) => {
    const next = entries[at + 1];
    if (!("started" in entry) || !next || "fine" in next) return [];
    if ("crashed" in next) return { strikes: STRIKES.crashed, how: next.crashed };
    if (next.started !== entry.started) return [];
    return { strikes: STRIKES.killed, how: "it was killed, or Node crashed" };
  });
  if (ends.reduce((sum, { strikes }) => sum + strikes, 0) < MAX_STRIKES) return undefined;
  return `it was short-lived ${ends.length} times after its trial; the last time, ${ends.at(-1)?.how}`;
}
