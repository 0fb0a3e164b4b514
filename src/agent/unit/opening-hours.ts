import type { Clock } from "../../base/index.js";
import { parseSchedule, scheduleAt } from "./schedule.js";

/** The wall clock may be set at any moment, so a schedule is never trusted for longer than this. */
const RECHECK_MS = 60_000;

/** Follows a schedule, and tells when the strip should go dark or light up. */
export class OpeningHours {
  lit = true;
  #cancel: (() => void) | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly clockIsUnset: () => boolean,
    private readonly onChange: () => void,
  ) {}

  /** Sets `lit` at once, and calls back for later changes. */
  follow(text: string): void {
    this.stop();
    const parsed = parseSchedule(text);
    const nowMs = this.clock.wallMs();
    const { lit = true, nextChangeMs } = parsed.ok ? scheduleAt(parsed.schedule, nowMs) : {};
    // A unit that does not know the time is more use lit than dark.
    this.lit = lit || this.clockIsUnset();
    if (nextChangeMs === undefined) return;
    this.#cancel = this.clock.after(Math.min(RECHECK_MS, nextChangeMs - nowMs), () => {
      const before = this.lit;
      this.follow(text);
      if (this.lit !== before) this.onChange();
    });
  }

  stop(): void {
    this.#cancel?.();
  }
}
