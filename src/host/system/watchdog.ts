import type { Clock } from "../../base/index.js";

export interface WatchdogOptions {
  readonly clock: Clock;
  /** Told once of each stall, with the part's name and how far it is past its due time. */
  readonly onOverdue: (name: string, overdueMs: number) => void;
  /** How late an attempt may be. Default: 60 seconds. */
  readonly leewayMs?: number;
  /** Default: a quarter of the leeway, and at least a second. */
  readonly checkIntervalMs?: number;
}

interface WatchedPart {
  readonly name: string;
  readonly dueAt: () => number | undefined;
  reported: boolean;
}

/**
 * Finds parts that have stopped trying. Whether their attempts succeed is not its concern: an
 * outage outside is no reason to restart.
 */
export class Watchdog {
  readonly #options: WatchdogOptions;
  readonly #leewayMs: number;
  readonly #intervalMs: number;
  readonly #parts = new Set<WatchedPart>();
  /** The leeway counts from here at the earliest, since until then no part could run. */
  #runningSince = 0;
  #cancel: (() => void) | undefined;

  constructor(options: WatchdogOptions) {
    this.#options = options;
    this.#leewayMs = options.leewayMs ?? 60_000;
    this.#intervalMs = options.checkIntervalMs ?? Math.max(1000, this.#leewayMs / 4);
  }

  /**
   * Watches a part. `dueAt` gives the monotonic time by which its next attempt is due, or
   * undefined while none is. Returns what ends that.
   */
  watch(name: string, dueAt: () => number | undefined): () => void {
    const part = { name, dueAt, reported: false };
    this.#parts.add(part);
    return () => void this.#parts.delete(part);
  }

  start(): void {
    if (this.#cancel) return;
    this.#runningSince = this.#options.clock.monotonicMs();
    this.#planCheck();
  }

  stop(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }

  #planCheck(): void {
    const { clock } = this.#options;
    const plannedFor = clock.monotonicMs() + this.#intervalMs;
    this.#cancel = clock.after(this.#intervalMs, () => {
      const now = clock.monotonicMs();
      // If our own timer is late, the whole process was suspended or starved.
      if (now - plannedFor > this.#leewayMs / 4) this.#runningSince = now;
      this.#planCheck();
      for (const part of this.#parts) if (this.#cancel) this.#check(part, now);
    });
  }

  #check(part: WatchedPart, now: number): void {
    const dueAt = part.dueAt();
    if (dueAt === undefined || now - dueAt <= this.#leewayMs) {
      part.reported = false;
    } else if (!part.reported && now - this.#runningSince > this.#leewayMs) {
      part.reported = true;
      this.#options.onOverdue(part.name, now - dueAt);
    }
  }
}
