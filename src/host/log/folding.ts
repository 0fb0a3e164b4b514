import type { Clock } from "../../base/index.js";
import type { LogEntry } from "./entry.js";

export type LogLine = Omit<LogEntry, "timeMs">;

/** A few repeats pass, so that "lost, back, lost" still reads in its true order. */
const FREE_REPEATS = 3;
/** A line that has not been seen for this long is news again. */
const FORGET_MS = 10 * 60_000;
const MAX_TRACKED_LINES = 256;
const BURST_LINES = 100;
const MS_PER_LINE = 10_000;
const FIRST_SUMMARY_MS = 60_000;
const LAST_SUMMARY_MS = 60 * 60_000;

interface Repeat {
  readonly line: LogLine;
  seen: number;
  seenAt: number;
  held: number;
}

/** Each level of each part has its own, so that a flood hides nothing from elsewhere. */
interface Allowance {
  lines: number;
  countedAt: number;
  held: number;
  last: LogLine;
}

/** Holds back repeats and floods, and sums them up ever more rarely while they last. */
export class LineFolder {
  readonly #clock: Clock;
  readonly #emit: (line: LogLine) => void;
  readonly #repeats = new Map<string, Repeat>();
  readonly #allowances = new Map<string, Allowance>();
  #summaryDelayMs = FIRST_SUMMARY_MS;
  #summarisedAt = -Infinity;
  #cancelSummary: (() => void) | undefined;

  constructor(clock: Clock, emit: (line: LogLine) => void) {
    this.#clock = clock;
    this.#emit = emit;
  }

  add(line: LogLine): void {
    const now = this.#clock.monotonicMs();
    const repeat = this.#track(line, now);
    if (repeat.seen > FREE_REPEATS) {
      repeat.held++;
      return this.#planSummary(now);
    }
    const allowance = this.#allowanceFor(line, now);
    if (allowance.lines >= 1) {
      allowance.lines--;
      return this.#emit(line);
    }
    // A line that was never shown cannot be summed up as a repeat.
    repeat.seen--;
    allowance.held++;
    allowance.last = line;
    return this.#planSummary(now);
  }

  /** Sums up what is held, which leaves no timer running. */
  flush(): void {
    this.#cancelSummary?.();
    this.#cancelSummary = undefined;
    const summaries: LogLine[] = [];
    for (const repeat of this.#repeats.values()) {
      const { line, held } = repeat;
      if (held > 0) summaries.push({ ...line, message: `${line.message} (repeated ${held}×)` });
      repeat.held = 0;
    }
    for (const allowance of this.#allowances.values()) {
      const { last, held } = allowance;
      const message = `left out ${held} line(s) of a flood, such as: ${last.message}`;
      if (held > 0) summaries.push({ ...last, message });
      allowance.held = 0;
    }
    summaries.forEach((line) => this.#emit(line));
  }

  #track(line: LogLine, now: number): Repeat {
    const key = `${line.level} ${line.part} ${line.message}`;
    const repeat = this.#repeats.get(key) ?? { line, seen: 0, seenAt: now, held: 0 };
    repeat.seen = now - repeat.seenAt > FORGET_MS ? 1 : repeat.seen + 1;
    repeat.seenAt = now;
    this.#repeats.delete(key);
    this.#repeats.set(key, repeat);
    for (const [oldestKey, oldest] of this.#repeats) {
      if (this.#repeats.size <= MAX_TRACKED_LINES) break;
      this.#repeats.delete(oldestKey);
      this.#allowanceFor(oldest.line, now).held += oldest.held;
    }
    return repeat;
  }

  #allowanceFor(line: LogLine, now: number): Allowance {
    const key = `${line.level} ${line.part}`;
    const fresh = { lines: BURST_LINES, countedAt: now, held: 0, last: line };
    const allowance = this.#allowances.get(key) ?? fresh;
    const earned = (now - allowance.countedAt) / MS_PER_LINE;
    allowance.lines = Math.min(BURST_LINES, allowance.lines + earned);
    allowance.countedAt = now;
    this.#allowances.set(key, allowance);
    return allowance;
  }

  #planSummary(now: number): void {
    if (this.#cancelSummary) return;
    this.#summaryDelayMs =
      now - this.#summarisedAt > FORGET_MS
        ? FIRST_SUMMARY_MS
        : Math.min(LAST_SUMMARY_MS, this.#summaryDelayMs * 2);
    this.#cancelSummary = this.#clock.after(this.#summaryDelayMs, () => {
      this.#summarisedAt = this.#clock.monotonicMs();
      this.flush();
    });
  }
}
