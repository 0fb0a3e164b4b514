// Not the global one, which a test runner's fake timers replace.
import { setImmediate } from "node:timers/promises";
import type { Cancel, Clock } from "../../base/index.js";

/** Lets every promise chain that waits on nothing real run to its end. */
export function settle(): Promise<void> {
  return setImmediate();
}

/** A clock that moves only when a test moves it. */
export class VirtualClock implements Clock {
  #now = 0;
  #wallOffset: number;
  #timers: { due: number; callback: () => void }[] = [];

  /** Runs between timers. It may be replaced by one that waits for more, such as the disk. */
  settle = settle;

  constructor(wallMs = Date.UTC(2026, 5, 1, 12)) {
    this.#wallOffset = wallMs;
  }

  monotonicMs = (): number => this.#now;
  wallMs = (): number => this.#now + this.#wallOffset;

  after = (delayMs: number, callback: () => void): Cancel => {
    const timer = { due: this.#now + Math.max(0, delayMs), callback };
    this.#timers.splice(this.#timers.findLastIndex(({ due }) => due <= timer.due) + 1, 0, timer);
    return () => {
      const index = this.#timers.indexOf(timer);
      if (index >= 0) this.#timers.splice(index, 1);
    };
  };

  get pendingTimers(): number {
    return this.#timers.length;
  }

  /** Steps the wall clock alone, as NTP does. */
  jumpWall(byMs: number): void {
    this.#wallOffset += byMs;
  }

  /** Runs the timers of the next `ms` in order, and what each of them sets off. */
  async advance(ms = 0): Promise<void> {
    const end = this.#now + ms;
    await this.settle();
    for (let timer; (timer = this.#timers[0]) && timer.due <= end;) {
      this.#timers.shift();
      this.#now = timer.due;
      timer.callback();
      await this.settle();
    }
    // Another call may have gone further meanwhile.
    this.#now = Math.max(this.#now, end);
  }
}
