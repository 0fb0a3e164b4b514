// A module that blocks or ends the process cannot be caught from within it. So each start is counted
// before any module is loaded, and the count is cleared once the start has turned out well.
import path from "node:path";
import { ignore, parseJson, Serial, type Cancel } from "../../base/index.js";
import { checksum, diskDeadline, readTextNow, writeFileAtomic } from "../../host/index.js";
import { recordOf } from "../schema/values.js";
import type { World } from "../world.js";

const FILE = "module-starts.json";
const MAX_BAD_STARTS = 3;
/** A start that lasts this long has turned out well. */
const GOOD_START_MS = 10 * 60_000;
const BARRED = `${MAX_BAD_STARTS} starts in a row ended in a hang or a crash, so it is not loaded until it changes, or the agent is reloaded or restarted`;

/** The starts of one process, for each group of modules by a checksum of their files. */
export class ModuleStarts {
  readonly #file: string;
  readonly #writes: Serial;
  /** The starts before this one. */
  #earlier: Readonly<Record<string, number>>;
  #counted: Record<string, number> = {};
  #cancel: Cancel | undefined;

  constructor(
    stateDir: string,
    private readonly world: Pick<World, "clock" | "time" | "files">,
  ) {
    this.#file = path.join(stateDir, FILE);
    this.#writes = new Serial(diskDeadline(world.clock, this.#file));
    const { boot, starts } = recordOf(parseJson(readTextNow(this.#file) ?? ""));
    // A start that a power cut has ended is not held against anyone.
    const spared = boot === world.time.bootId ? 0 : 1;
    const counts = Object.entries(recordOf(starts)).map(([sum, count]) => [
      sum,
      (Number(count) || 0) - spared,
    ]);
    this.#earlier = Object.fromEntries(counts) as Record<string, number>;
  }

  /** Counts this start, and says for each group why it must not be loaded, if that is so. */
  async admit(groups: readonly (readonly string[])[]): Promise<(string | undefined)[]> {
    const sums = groups.map((files) => (files.length > 0 ? checksum(files.join()) : undefined));
    const before = (sum = ""): number =>
      Math.min(MAX_BAD_STARTS, Math.max(0, this.#earlier[sum] ?? 0));
    const uncounted = sums.filter((sum) => sum !== undefined && !(sum in this.#counted));
    if (uncounted.length > 0) {
      for (const sum of uncounted) this.#counted[String(sum)] = before(sum) + 1;
      this.#cancel?.();
      this.#cancel = this.world.clock.after(
        GOOD_START_MS,
        () => void this.clear({ keepsBars: true }),
      );
      await this.#store(this.#counted);
    }
    return sums.map((sum) => (before(sum) === MAX_BAD_STARTS ? BARRED : undefined));
  }

  /** The start has turned out well. Unless `keepsBars`, modules that were barred get a new chance. */
  clear({ keepsBars = false } = {}): Promise<void> {
    this.#cancel?.();
    const bars = Object.entries(this.#counted).filter(
      ([, count]) => keepsBars && count > MAX_BAD_STARTS,
    );
    this.#counted = Object.fromEntries(bars);
    this.#earlier = { ...this.#counted };
    return this.#store(this.#counted);
  }

  /** The start has failed for a cause of its own, such as another agent on the folder. */
  takeBack(): Promise<void> {
    this.#cancel?.();
    return this.#store(this.#earlier);
  }

  /** The process ends badly, so its start stays counted. */
  stop(): void {
    this.#cancel?.();
  }

  /** A disk that refuses is no reason to go without modules. */
  #store(starts: object): Promise<void> {
    const { time, files } = this.world;
    const text = JSON.stringify({ format: 1, boot: time.bootId, starts });
    return this.#writes.run(() => writeFileAtomic(this.#file, text, files)).catch(ignore);
  }
}
