import path from "node:path";
import {
  DeadlineError,
  errnoOf,
  type FileSystem,
  ignore,
  messageOf,
  Serial,
  stage,
  stagedName,
  syncFolder,
  systemClock,
  systemFiles,
  type Timers,
  unstage,
} from "../../base/index.js";
import { HostError, isDamage, newerFormat, writeFailed } from "../errors.js";
import { diskDeadline } from "./deadline.js";
import { type DecodedState, decodeState, encodeState, type Sections } from "./state-format.js";

const MAX_SET_ASIDE = 3;

type Found =
  | DecodedState
  | { readonly kind: "missing" }
  | { readonly kind: "damaged"; readonly reason: string; readonly failedRead: HostError };

export interface StateFileOptions {
  /** Told, in a sentence for the log, of each damaged or lost file and what was done about it. */
  readonly onDamage?: (message: string) => void;
  readonly files?: FileSystem;
  /** Ends the wait for a disk that hangs. */
  readonly clock?: Timers;
}

/**
 * Named sections of JSON in `state.json`; fits the LwM2M client's `Storage`. Every write also goes
 * to `state.json.bak`, so either file alone holds every acknowledged change.
 */
export class StateFile {
  readonly #folder: string;
  readonly #copies: readonly string[];
  readonly #files: FileSystem;
  readonly #writes: Serial;
  #sections: Sections = {};
  /** What the disk holds; undefined while there is no file. */
  #text: string | undefined;
  /** A failed write could not be taken back, so the disk may differ from memory. */
  #inDoubt = false;
  #closedBy: Error | undefined;
  #isLost = false;

  private constructor(folder: string, files: FileSystem, clock: Timers) {
    this.#folder = folder;
    this.#copies = [path.join(folder, "state.json"), path.join(folder, "state.json.bak")];
    this.#files = files;
    this.#writes = new Serial(diskDeadline(clock, "state.json"));
  }

  /**
   * Loads the state of a folder that this process has claimed. The folder may be missing or
   * read-only; nothing is written unless a copy needs mending.
   * @throws HostError `newer-format` or `unreadable`, with every file left as it was
   */
  static async open(folder: string, options: StateFileOptions = {}): Promise<StateFile> {
    const state = new StateFile(folder, options.files ?? systemFiles, options.clock ?? systemClock);
    await state.#writes
      .run(() => state.#load(options.onDamage ?? ignore))
      .catch((error: unknown) => {
        if (!(error instanceof DeadlineError)) throw error;
        // It may be only the mending that hangs.
        if (state.#text === undefined)
          throw new HostError("unreadable", error.message, { cause: error });
      });
    return state;
  }

  /** Stands in for a state that cannot be opened: it is empty, and every write fails with `cause`. */
  static closed(folder: string, cause: Error): StateFile {
    const state = new StateFile(folder, systemFiles, systemClock);
    state.#closedBy = cause;
    return state;
  }

  get isClosed(): boolean {
    return this.#closedBy !== undefined;
  }

  /** Whether there was a state, of which no copy was good. */
  get isLost(): boolean {
    return this.#isLost;
  }

  /** The age of the oldest write that has not ended. */
  get pendingMs(): number | undefined {
    return this.#writes.oldestAgeMs;
  }

  /** A copy of the section as last written, or undefined. */
  read(section: string): unknown {
    return Object.hasOwn(this.#sections, section)
      ? structuredClone(this.#sections[section])
      : undefined;
  }

  /**
   * Replaces the given sections, all or none, and resolves once they would survive a power cut.
   * `undefined` removes a section. Writes take effect in the order of the calls, and one that
   * changes nothing touches nothing.
   * @throws HostError `write-failed`, with memory and disk as they were
   */
  async write(sections: Readonly<Sections>): Promise<void> {
    const changes = Object.entries(sections).map(([name, value]): [string, unknown] => [
      name,
      value === undefined ? undefined : JSON.parse(JSON.stringify(value)),
    ]);
    let isOverdue = false;
    const writing = this.#writes.run(async () => {
      const merged = new Map([...Object.entries(this.#sections), ...changes]);
      const next = Object.fromEntries([...merged].filter(([, value]) => value !== undefined));
      const text = encodeState(next);
      if (text === (this.#text ?? encodeState({})) && !this.#inDoubt) return;
      await this.#commit(text, () => isOverdue);
      this.#sections = next;
      this.#text = text;
    });
    await writing.catch((error: unknown) => {
      isOverdue = error instanceof DeadlineError;
      throw isOverdue ? writeFailed(path.join(this.#folder, "state.json"), error) : error;
    });
  }

  /** Resolves once the writes asked for so far have ended, well or not. */
  idle(): Promise<void> {
    return this.#writes.idle();
  }

  async #load(report: (message: string) => void): Promise<void> {
    const copies = await Promise.all(
      this.#copies.map(async (file) => ({ file, found: await this.#inspect(file) })),
    );
    let source: string | undefined;
    for (const { file, found } of copies) {
      if (found.kind === "newer") throw newerFormat(file, found.format);
      if (found.kind === "good" && source === undefined) {
        source = file;
        this.#sections = found.sections;
        this.#text = encodeState(found.sections);
      }
    }
    // With no good copy, one that the disk would not give may yet be the good one.
    const [failed] = copies.flatMap(({ found }) => ("failedRead" in found ? found.failedRead : []));
    if (!source && failed) throw failed;
    this.#isLost = !source && copies.some(({ found }) => found.kind === "damaged");
    const outcome = source ? `using ${path.basename(source)}` : "starting without saved state";
    for (const { file, found } of copies) {
      if (found.kind === "damaged") {
        report(`${file} is damaged (${found.reason}); ${await this.#setAside(file)}; ${outcome}`);
      } else if (found.kind === "missing" && source && file === this.#copies[0]) {
        report(`${file} is missing; ${outcome}`);
      }
    }
    const stale = copies
      .filter(({ found }) => found.kind !== "good" || encodeState(found.sections) !== this.#text)
      .map(({ file }) => file);
    // On a disk that takes no writes, the next write that succeeds does the mending.
    if (this.#text !== undefined && stale.length > 0) {
      await this.#replace(stale, this.#text).catch(ignore);
    }
  }

  async #inspect(file: string): Promise<Found> {
    try {
      return decodeState(await this.#files.readFile(file, "utf8"));
    } catch (error) {
      if (errnoOf(error) === "ENOENT") return { kind: "missing" };
      const reason = messageOf(error);
      const failedRead = new HostError("unreadable", `cannot read ${file}: ${reason}`, {
        cause: error,
      });
      // The file may be the only good one.
      if (!isDamage(error)) throw failedRead;
      return { kind: "damaged", reason, ...(errnoOf(error) !== "EISDIR" && { failedRead }) };
    }
  }

  /** Keeps the newest few damaged files for whoever looks into it, and says where. */
  async #setAside(file: string): Promise<string> {
    const prefix = `${path.basename(file)}.damaged-`;
    try {
      const numbers = (await this.#files.readdir(this.#folder))
        .filter((name) => name.startsWith(prefix))
        .map((name) => Number(name.slice(prefix.length)))
        .filter(Number.isSafeInteger)
        .sort((a, b) => b - a);
      const name = `${prefix}${(numbers[0] ?? 0) + 1}`;
      await this.#files.rename(file, path.join(this.#folder, name));
      for (const old of numbers.slice(MAX_SET_ASIDE - 1)) {
        await this.#files.rm(path.join(this.#folder, `${prefix}${old}`)).catch(ignore);
      }
      return `set aside as ${name}`;
    } catch (error) {
      return `it cannot be set aside (${errnoOf(error) ?? messageOf(error)})`;
    }
  }

  async #commit(text: string, isOverdue: () => boolean): Promise<void> {
    let touched = false;
    try {
      if (this.#closedBy) throw this.#closedBy;
      await this.#replace(this.#copies, text, () => (touched = true));
      // Its caller has been told that it failed.
      if (isOverdue()) throw new Error("it ended too late");
      this.#inDoubt = false;
    } catch (error) {
      if (touched) {
        this.#inDoubt = await this.#rollBack().then(
          () => false,
          () => true,
        );
      }
      throw writeFailed(path.join(this.#folder, "state.json"), error);
    }
  }

  async #rollBack(): Promise<void> {
    if (this.#text !== undefined) return this.#replace(this.#copies, this.#text);
    for (const file of this.#copies.toReversed()) await this.#files.rm(file, { force: true });
    return syncFolder(this.#folder, this.#files);
  }

  /** Stages every copy before it renames any, so a full disk is met while nothing has changed. */
  async #replace(targets: readonly string[], text: string, onRenamed?: () => void): Promise<void> {
    try {
      const staging = targets.map((file) => stage(file, text, this.#files));
      // Side by side, and all ended before a failure clears them away.
      await Promise.allSettled(staging);
      await Promise.all(staging);
      for (const file of targets) {
        await this.#files.rename(stagedName(file), file);
        onRenamed?.();
      }
      await syncFolder(this.#folder, this.#files);
    } catch (error) {
      for (const file of targets) await unstage(file, this.#files);
      throw error;
    }
  }
}
