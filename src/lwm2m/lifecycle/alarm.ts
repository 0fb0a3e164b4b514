import type { Clock } from "../../coap/index.js";

/** A wait that can be cut short. */
export class Alarm {
  #ring: (() => void) | undefined;

  constructor(private readonly clock: Clock) {}

  /** Resolves after `ms`, which may be Infinity, or on `ring`, or on abort. */
  wait(ms: number, signal: AbortSignal): Promise<void> {
    if (signal.aborted) return Promise.resolve();
    return new Promise((resolve) => {
      const ring = (): void => {
        cancel?.();
        signal.removeEventListener("abort", ring);
        this.#ring = undefined;
        resolve();
      };
      const cancel = ms === Infinity ? undefined : this.clock.after(Math.ceil(ms), ring);
      signal.addEventListener("abort", ring);
      this.#ring = ring;
    });
  }

  ring(): void {
    this.#ring?.();
  }
}
