import type { Timers } from "../../base/index.js";
import { FleetError, hasCode } from "../errors.js";

const FIRST_PAUSE_MS = 200;
/** Each look costs a metered unit some 200 bytes. */
const LONGEST_PAUSE_MS = 15_000;

/** The time that one unit has for a change. */
export class Deadline {
  readonly #endMs: number;

  constructor(
    private readonly clock: Timers,
    private readonly seconds: number,
  ) {
    this.#endMs = clock.monotonicMs() + seconds * 1000;
  }

  get secondsLeft(): number {
    return Math.max(1, Math.ceil((this.#endMs - this.clock.monotonicMs()) / 1000));
  }

  /**
   * Repeats `look` until it gives a result, also while the unit restarts or Leshan is away.
   * `awaited` completes "after 60 s, still waiting for".
   */
  async until<T>(awaited: string, look: () => Promise<T | undefined>): Promise<T> {
    for (let pauseMs = FIRST_PAUSE_MS; ; pauseMs = Math.min(pauseMs * 1.4, LONGEST_PAUSE_MS)) {
      let trouble = "";
      try {
        const result = await look();
        if (result !== undefined) return result;
      } catch (error) {
        if (!hasCode(error, "away", "unanswered", "unreachable")) throw error;
        trouble = ` (${error.message})`;
      }
      const leftMs = this.#endMs - this.clock.monotonicMs();
      if (leftMs <= 0) {
        const message = `after ${this.seconds} s, still waiting for ${awaited}${trouble}`;
        throw new FleetError("unanswered", message);
      }
      await new Promise<void>((resolve) => this.clock.after(Math.min(pauseMs, leftMs), resolve));
    }
  }
}
