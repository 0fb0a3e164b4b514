import type { Cancel, Timers } from "./clock.js";
import { ignore } from "./errors.js";

/** A job has not ended in its time. It may still be running. */
export class DeadlineError extends Error {
  override readonly name = "DeadlineError";

  constructor(what: string, deadlineMs: number) {
    super(`${what} has not ended after ${deadlineMs / 1000} s`);
  }
}

export interface SerialOptions {
  readonly clock: Timers;
  readonly deadline?: {
    /** For each job, from its start. */
    readonly ms: number;
    /** Names a job in the error, as in "a write to state.json". */
    readonly what: string;
    /**
     * What becomes of the other jobs while one is overdue: they run beside it, or, where jobs must
     * never overlap, they are refused with its error until it ends.
     */
    readonly others: "run" | "refuse";
  };
}

interface Job {
  readonly givenMs: number | undefined;
  /** Settles the caller's promise, and never rejects. */
  readonly perform: () => Promise<void>;
  readonly refuse: (error: DeadlineError) => void;
}

/** Runs jobs one at a time, in the order given. A failed job does not hold up the next. */
export class Serial {
  /** The first has begun, or is about to. */
  readonly #jobs: Job[] = [];
  #overdue: DeadlineError | undefined;

  constructor(private readonly options?: SerialOptions) {}

  /** How long ago the oldest unfinished job was given. Undefined with none, or without a clock. */
  get oldestAgeMs(): number | undefined {
    const givenMs = this.#jobs[0]?.givenMs;
    if (givenMs === undefined || !this.options) return undefined;
    return this.options.clock.monotonicMs() - givenMs;
  }

  /** The job never begins within this call. Past the deadline, rejects with a DeadlineError. */
  run<T>(job: () => T | PromiseLike<T>): Promise<T> {
    if (this.#overdue) return Promise.reject(this.#overdue);
    return new Promise((resolve, refuse) => {
      const perform = (): Promise<void> => Promise.resolve().then(job).then(resolve, refuse);
      const givenMs = this.options?.clock.monotonicMs();
      if (this.#jobs.push({ givenMs, perform, refuse }) === 1) this.#beginFirst();
    });
  }

  /** Resolves once every job given so far has ended, or has missed its deadline. */
  async idle(): Promise<void> {
    if (this.#jobs.length > 0) await this.run(ignore).catch(ignore);
  }

  #beginFirst(): void {
    const [job] = this.#jobs;
    if (!job) return;
    const cancel = this.#watch(job);
    void job.perform().then(() => {
      cancel?.();
      if (this.#jobs[0] === job) this.#moveOn();
    });
  }

  #moveOn(): void {
    this.#overdue = undefined;
    this.#jobs.shift();
    this.#beginFirst();
  }

  #watch(job: Job): Cancel | undefined {
    if (!this.options?.deadline) return undefined;
    const { ms, what, others } = this.options.deadline;
    return this.options.clock.after(ms, () => {
      const error = new DeadlineError(what, ms);
      job.refuse(error);
      if (others === "run") return this.#moveOn();
      this.#overdue = error;
      for (const waiting of this.#jobs.splice(1)) waiting.refuse(error);
    });
  }
}

/** Gives one piece of work an end: past `ms`, rejects with a DeadlineError that names `what`. */
export function within<T>(clock: Timers, ms: number, what: string, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(ms, () => reject(new DeadlineError(what, ms)));
    void work.then(resolve, reject).finally(cancel);
  });
}
