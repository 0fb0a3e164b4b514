import { type Cancel, DeadlineError, type Timers } from "../../base/index.js";
import type { FirmwareHandlers } from "./handlers.js";

/** A stop waits no longer than this for a handler. */
const STOP_TIMEOUT_MS = 5000;

const TIMED = [
  ...["remember", "open", "write", "finish", "reset", "close", "keep", "name", "version"],
  ...["security", "coapParameters", "httpTimeoutSeconds"],
];

type Untyped = Record<string, ((argument: unknown) => unknown) | undefined>;

/** Gives every call of a handler an end, except that of `performUpgrade`. */
export class HandlerTimeouts {
  readonly handlers: FirmwareHandlers;
  /** For each call under way, what sets it another deadline. */
  readonly #limits = new Set<(ms: number) => void>();
  #stops = 0;

  constructor(
    given: FirmwareHandlers,
    private readonly clock: Timers,
    private readonly timeoutMs: number,
  ) {
    const untyped = given as unknown as Untyped;
    const timed = TIMED.filter((name) => untyped[name]).map((name) => [
      name,
      (argument: unknown) => this.#call(name, () => untyped[name]?.(argument)),
    ]);
    this.handlers = {
      ...(Object.fromEntries(timed) as FirmwareHandlers),
      performUpgrade: () => given.performUpgrade(),
    };
  }

  /** While `stop` runs, calls old and new get only a little time. */
  async shortenDuring(stop: () => Promise<void>): Promise<void> {
    this.#stops++;
    for (const limit of this.#limits) limit(STOP_TIMEOUT_MS);
    await stop().finally(() => this.#stops--);
  }

  async #call(name: string, call: () => unknown): Promise<unknown> {
    const timers: Cancel[] = [];
    let limit!: (ms: number) => void;
    const overdue = new Promise<never>((_, reject) => {
      limit = (ms) =>
        timers.push(
          this.clock.after(ms, () => reject(new DeadlineError(`the handler "${name}"`, ms))),
        );
    });
    limit(this.#stops > 0 ? Math.min(STOP_TIMEOUT_MS, this.timeoutMs) : this.timeoutMs);
    this.#limits.add(limit);
    try {
      return await Promise.race([call(), overdue]);
    } finally {
      this.#limits.delete(limit);
      for (const cancel of timers) cancel();
    }
  }
}
