import type { Timers } from "../../base/index.js";
import { ClientError } from "../errors.js";

/** The application's code has not returned in its time. It may still be running. */
export class Overdue extends ClientError {
  constructor(
    message: string,
    /** The handlers or the participant that it belongs to. */
    readonly owner: object,
  ) {
    super("HANDLER", message);
  }
}

/** For work that holds up no other request, such as checking a firmware package. */
const SLOW_WORK_FACTOR = 10;

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | undefined)?.then === "function";
}

/** Gives every wait for the application's code an end. A value that is at hand costs no timer. */
export class Deadlines {
  readonly #releases = new Set<() => void>();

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
    return this.#bounded(owner, what, result, ms, false);
  }

  /** As `wait`, for what others queue behind. */
  waitInTurn<T>(owner: object, what: string, result: T | PromiseLike<T>, factor = 1): Promise<T> {
    return this.#bounded(owner, what, result, factor * this.handlerMs, true);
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

  /**
   * So that a stopped client does not keep its process alive. What others queue behind fails at
   * once; the rest has nobody left to answer, and may be the very handler that awaits the stop.
   */
  release(): void {
    for (const release of this.#releases) release();
  }

  async #bounded<T>(
    owner: object,
    what: string,
    result: T | PromiseLike<T>,
    ms: number,
    isInTurn: boolean,
  ): Promise<T> {
    if (!isThenable(result)) return result;
    return new Promise((resolve, reject) => {
      const end = (): void => {
        cancel();
        this.#releases.delete(release);
      };
      const fail = (when: string): void => {
        end();
        reject(new Overdue(`${what} has not ended ${when}`, owner));
      };
      const release = isInTurn ? () => fail("though the client has stopped") : end;
      const cancel = this.clock.after(ms, () => fail(`after ${ms / 1000} s`));
      this.#releases.add(release);
      void Promise.resolve(result).then(resolve, reject).finally(end);
    });
  }
}
