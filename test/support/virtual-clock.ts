/** Lets every promise chain that waits on nothing real run to its end. */
export function settle(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** A clock that moves only when a test moves it. It fits the Clock type of every layer. */
export class VirtualClock {
  #now = 0;
  #wallOffset: number;
  #timers: { due: number; callback: () => void }[] = [];

  constructor(wallMs = Date.UTC(2026, 5, 1, 12)) {
    this.#wallOffset = wallMs;
  }

  monotonicMs = () => this.#now;
  wallMs = () => this.#now + this.#wallOffset;

  after = (delayMs: number, callback: () => void) => {
    const timer = { due: this.#now + Math.max(0, delayMs), callback };
    this.#timers.splice(this.#timers.findLastIndex(({ due }) => due <= timer.due) + 1, 0, timer);
    return () => {
      const index = this.#timers.indexOf(timer);
      if (index >= 0) this.#timers.splice(index, 1);
    };
  };

  get pendingTimers() {
    return this.#timers.length;
  }

  /** Steps the wall clock alone, as NTP does. */
  jumpWall(byMs: number) {
    this.#wallOffset += byMs;
  }

  /** Runs the timers of the next `ms` in order, and what each of them sets off. */
  async advance(ms = 0) {
    const end = this.#now + ms;
    await settle();
    while (this.#timers.length > 0 && this.#timers[0].due <= end) {
      const timer = this.#timers.shift();
      this.#now = timer.due;
      timer.callback();
      await settle();
    }
    this.#now = end;
  }
}
