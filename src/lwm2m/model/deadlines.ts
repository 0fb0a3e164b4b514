import { within, type DeadlineError, type Cancel, type Timers } from "../../base/index.js";
import { ClientError } from "../errors.js";

/** The application's code has not returned in its time. It may still be running. */
export class Overdue extends ClientError {
  constructor(
    cause: DeadlineError,
    /** The handlers or the participant that it belongs to. */
    readonly owner: object,
  ) {
    super("HANDLER", cause.message);
  }
}

/** For work that holds up no other request, such as checking a firmware package. */
const SLOW_WORK_FACTOR = 10;

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | undefined)?.then === "function";
}

/** Gives every wait for the application's code an end. A value that is at hand costs no timer. */
export class Deadlines {
  readonly #timers = new Set<Cancel>();

  constructor(
    readonly clock: Timers,
    readonly handlerMs: number,
  ) {}

  /** Rejects with Overdue if the result of a handler does not come in time. */
  wait<T>(
    owner: object,
    what: string,
    result: T | PromiseLike<T>,
    ms = this.handlerMs,
  ): Promise<T> {
    return this.#bounded(this.#releasable, ms, owner, what, result);
  }

  /** As `wait`, for what others queue behind, and `release` must therefore leave alone. */
  waitInTurn<T>(owner: object, what: string, result: T | PromiseLike<T>, factor = 1): Promise<T> {
    return this.#bounded(this.clock, factor * this.handlerMs, owner, what, result);
  }

  /** Waits much longer, and on for as long as `progress` keeps rising. */
  async waitLong<T>(
    owner: object,
    what: string,
    result: T,
    progress = (): number => 0,
  ): Promise<Awaited<T>> {
    for (;;) {
      const before = progress();
      try {
        return await this.wait(owner, what, result, SLOW_WORK_FACTOR * this.handlerMs);
      } catch (error) {
        if (!(error instanceof Overdue) || progress() === before) throw error;
      }
    }
  }

  /** Drops the timers, so that a stopped client does not keep its process alive. */
  release(): void {
    for (const cancel of this.#timers) cancel();
  }

  readonly #releasable: Timers = {
    monotonicMs: () => this.clock.monotonicMs(),
    after: (ms, callback) => {
      const cancel = (): void => {
        stop();
        this.#timers.delete(cancel);
      };
      const stop = this.clock.after(ms, () => {
        this.#timers.delete(cancel);
        callback();
      });
      this.#timers.add(cancel);
      return cancel;
    },
  };

  async #bounded<T>(
    clock: Timers,
    ms: number,
    owner: object,
    what: string,
    result: T | PromiseLike<T>,
  ): Promise<T> {
    if (!isThenable(result)) return result;
    // Only its end is awaited here, so that a DeadlineError of the handler's own is not taken for ours.
    const work = Promise.resolve(result);
    await within(clock, ms, what, Promise.allSettled([work])).catch((cause: DeadlineError) => {
      throw new Overdue(cause, owner);
    });
    return work;
  }
}
