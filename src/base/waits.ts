import type { Clock, Random } from "./clock.js";

/** Resolves when `subscribe` calls back or the signal aborts, and leaves nothing behind. */
export function until(
  signal: AbortSignal,
  subscribe: (done: () => void) => () => void,
): Promise<void> {
  if (signal.aborted) return Promise.resolve();
  return new Promise((resolve) => {
    const done = (): void => {
      signal.removeEventListener("abort", done);
      unsubscribe();
      resolve();
    };
    signal.addEventListener("abort", done);
    const unsubscribe = subscribe(done);
  });
}

/** Ends early if the signal aborts. */
export function pause(clock: Clock, delayMs: number, signal: AbortSignal): Promise<void> {
  return until(signal, (done) => clock.after(Math.ceil(delayMs), done));
}

/** A wait that can be cut short. */
export class Alarm {
  #ring: (() => void) | undefined;

  constructor(private readonly clock: Clock) {}

  /** Resolves after `ms`, which may be Infinity, or on `ring`, or on abort. */
  wait(ms: number, signal: AbortSignal): Promise<void> {
    return until(signal, (done) => {
      const cancel = ms === Infinity ? undefined : this.clock.after(Math.ceil(ms), done);
      this.#ring = done;
      return () => {
        cancel?.();
        this.#ring = undefined;
      };
    });
  }

  ring(): void {
    this.#ring?.();
  }
}

/** The wait after the given number of failures in a row: doubling, capped, and jittered. */
export function backOffMs(
  settings: { readonly firstRetryMs: number; readonly maxRetryMs: number; readonly random: Random },
  failures: number,
  capMs = settings.maxRetryMs,
): number {
  const fullMs = Math.min(capMs, settings.firstRetryMs * 2 ** (failures - 1));
  // The jitter keeps a fleet from coming back all at once.
  return fullMs * (0.5 + 0.5 * settings.random());
}
