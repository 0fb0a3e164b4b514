import { Emitter, ignore, until, type Timers } from "../base/index.js";

/** Why a link ended, or could not be made, between `client.pause` and `client.resume`. */
export class Paused extends Error {
  constructor() {
    super("the client is paused");
  }
}

export function isDueToPause(error: unknown): boolean {
  return error instanceof Error && error.cause instanceof Paused;
}

/** Whether the application has said that the network is down. */
export class PauseSwitch extends Emitter<{ change: boolean }> {
  #isPaused = false;

  constructor(private readonly clock: Timers) {
    super(ignore);
  }

  get isPaused(): boolean {
    return this.#isPaused;
  }

  set isPaused(isPaused: boolean) {
    if (isPaused === this.#isPaused) return;
    this.#isPaused = isPaused;
    this.emit("change", isPaused);
  }

  async untilResumed(signal: AbortSignal): Promise<void> {
    while (this.#isPaused && !signal.aborted)
      await until(signal, (done) => this.on("change", done));
  }

  /** A wait before another attempt, which a change of the network cuts short. */
  backOff(ms: number, signal: AbortSignal): Promise<void> {
    return until(signal, (done) => {
      const offs = [this.clock.after(Math.ceil(ms), done), this.on("change", done)];
      return () => offs.forEach((off) => off());
    });
  }
}
