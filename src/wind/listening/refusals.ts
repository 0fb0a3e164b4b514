import type { Cancel } from "../../base/index.js";
import type { SourceContext } from "../context.js";

const HOUR_MS = 3_600_000;
const REPEAT_MS = 24 * HOUR_MS;
const LINES_PER_HOUR = 16;

/** Logs what a listening source refuses: each reason once a day, and only so many in an hour. */
export class RefusalLog {
  readonly #loggedMs = new Map<string, number>();
  #hour = { startMs: -Infinity, lines: 0 };
  /** Reasons that wait for the delay to end. */
  readonly #waiting = new Set<string>();
  #cancelDelay: Cancel | undefined;

  constructor(
    private readonly context: SourceContext,
    private readonly delayMs = 0,
  ) {}

  add(reason: string): void {
    if (this.delayMs === 0) return this.#log(reason);
    if (this.#waiting.size <= LINES_PER_HOUR) this.#waiting.add(reason);
    this.#cancelDelay ??= this.context.clock.after(this.delayMs, () => {
      const reasons = [...this.#waiting];
      this.stop();
      for (const each of reasons) this.#log(each);
    });
  }

  /** Drops what is still waiting. */
  stop(): void {
    this.#cancelDelay?.();
    this.#cancelDelay = undefined;
    this.#waiting.clear();
  }

  #log(reason: string): void {
    const { clock, log } = this.context;
    const nowMs = clock.monotonicMs();
    if (nowMs >= this.#hour.startMs + HOUR_MS) {
      this.#hour = { startMs: nowMs, lines: 0 };
      for (const [each, ms] of this.#loggedMs) {
        if (nowMs >= ms + REPEAT_MS) this.#loggedMs.delete(each);
      }
    }
    if (this.#loggedMs.has(reason)) return;
    const line = ++this.#hour.lines;
    if (line <= LINES_PER_HOUR) {
      this.#loggedMs.set(reason, nowMs);
      log("warn", reason);
    } else if (line === LINES_PER_HOUR + 1) {
      log("warn", "the wind source refuses more than this, which is not logged for up to an hour");
    }
  }
}
