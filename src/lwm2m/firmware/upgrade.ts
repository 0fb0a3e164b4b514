import { type Cancel, DeadlineError, type Timers } from "../../base/index.js";
import type { FirmwareHandlers } from "./handlers.js";

/** The call of `performUpgrade` that the state Updating is about. */
export class Upgrade {
  /** Stands for the call, and ends its deadline. */
  #current: Cancel | undefined;

  constructor(
    private readonly handlers: FirmwareHandlers,
    private readonly clock: Timers,
    private readonly timeoutMs: number,
  ) {}

  /** A failure may come when the call has been forgotten, or another has begun. */
  begin(onFailure: (cause: unknown, isCurrent: () => boolean) => void): void {
    const { timeoutMs } = this;
    const failed = (cause: unknown): void => onFailure(cause, () => this.#current === call);
    const call = this.clock.after(timeoutMs, () => failed(new DeadlineError("it", timeoutMs)));
    this.#current = call;
    void new Promise((resolve) => resolve(this.handlers.performUpgrade()))
      .catch(failed)
      .finally(call);
  }

  stopWaiting(): void {
    this.#current?.();
  }

  forget(): void {
    this.stopWaiting();
    this.#current = undefined;
  }
}
