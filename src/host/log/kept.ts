import path from "node:path";
import { ignore, isRecord, parseJson, Serial, systemFiles } from "../../base/index.js";
import type { Cancel, FileSystem, Timers } from "../../base/index.js";
import { diskDeadline } from "../state/deadline.js";
import { writeFileAtomic } from "../state/files.js";
import { readTextNow } from "../values.js";
import { formatLogEntry, type LogEntry } from "./entry.js";
import type { Log } from "./log.js";

const FILE = "events.json";
const KEPT_LINES = 60;
const KEPT_LINE_LENGTH = 500;
/** Trouble comes in bursts, and one write should take the whole burst. */
const GATHER_MS = 2000;
const FIRST_PAUSE_MS = 60_000;
const LONGEST_PAUSE_MS = 6 * 3600_000;

/**
 * The log's last lines, across restarts. They are saved at a stop, and after a warning with a pause
 * that doubles, so that a year of trouble costs the card four small writes a day.
 */
export class KeptLog {
  readonly #file: string;
  readonly #writes: Serial;
  #earlier: readonly string[] = [];
  #saved: LogEntry | undefined;
  #pauseMs = 0;
  #savedAtMs = -Infinity;
  #cancelSave: Cancel | undefined;
  #unsubscribe: Cancel | undefined;

  constructor(
    folder: string,
    private readonly log: Log,
    private readonly clock: Timers,
    private readonly files: FileSystem = systemFiles,
  ) {
    this.#file = path.join(folder, FILE);
    this.#writes = new Serial(diskDeadline(clock, this.#file));
  }

  open(): void {
    const text = readTextNow(this.#file);
    const saved = parseJson(text ?? "");
    if (isRecord(saved) && Array.isArray(saved.lines)) {
      this.#earlier = saved.lines.filter((line: unknown) => typeof line === "string");
    } else if (text !== undefined) {
      this.log.warn(`${this.#file} is damaged, so the earlier log is lost`);
    }
  }

  /** From now on a warning leads to a save. Those of the start will come again at the next. */
  watch(): void {
    this.#unsubscribe = this.log.onEntry(({ level }) => {
      if (level === "info" || this.#cancelSave) return;
      const sinceMs = this.clock.monotonicMs() - this.#savedAtMs;
      if (sinceMs > 2 * LONGEST_PAUSE_MS) this.#pauseMs = 0;
      this.#cancelSave = this.clock.after(Math.max(GATHER_MS, this.#pauseMs - sinceMs), () => {
        this.#pauseMs = Math.min(LONGEST_PAUSE_MS, Math.max(FIRST_PAUSE_MS, 2 * this.#pauseMs));
        void this.save();
      });
    });
  }

  /** The oldest first. */
  lines(): string[] {
    const recent = this.log.recent().map((each) => formatLogEntry(each).slice(0, KEPT_LINE_LENGTH));
    // After a restart within the process, the log still holds what was saved.
    const held = new Set(recent);
    return [...this.#earlier.filter((line) => !held.has(line)), ...recent];
  }

  /** Never rejects: to log that the log cannot be saved would only ask for another save. */
  async save(): Promise<void> {
    this.#cancelSave?.();
    this.#cancelSave = undefined;
    const last = this.log.recent().at(-1);
    if (last === this.#saved) return;
    this.#savedAtMs = this.clock.monotonicMs();
    const text = JSON.stringify({ format: 1, lines: this.lines().slice(-KEPT_LINES) });
    await this.#writes
      .run(() => writeFileAtomic(this.#file, text, this.files))
      .then(() => (this.#saved = last), ignore);
  }

  /** A start that fails saves nothing, since it may do so every few seconds. */
  async close(): Promise<void> {
    if (!this.#unsubscribe) return;
    this.#unsubscribe();
    await this.save();
  }
}
