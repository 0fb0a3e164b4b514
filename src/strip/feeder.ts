import type { Timers } from "../base/index.js";
import { sameFrame, type Driver, type Frame } from "./driver.js";

const FIRST_RETRY_MS = 1000;
const LAST_RETRY_MS = 60_000;
const STALL_MS = 5000;
const STOP_WAIT_MS = 2000;

export interface FeederOptions {
  readonly driver: Driver;
  readonly pixels: number;
  readonly clock: Timers;
  /** The timer for repainting. */
  readonly later: Timers["after"];
  readonly onFailure: (error: Error) => void;
  readonly onRecovery: () => void;
}

/** Keeps a driver showing the latest frame, however slow or unreliable the driver is. */
export class Feeder {
  /** Whether the driver has ever shown a frame. */
  hasShown = false;
  readonly #options: FeederOptions;
  /** Absent once stopped and darkened. */
  #wanted: Frame | undefined;
  #shown: Frame | undefined;
  #isOpen = false;
  /** Whether the LEDs may still hold a frame of ours. */
  #touched = false;
  #stopping = false;
  #busy = false;
  #idle: Promise<void> = Promise.resolve();
  #cancelRetry: (() => void) | undefined;
  #cancelStall: (() => void) | undefined;
  #cancelRepaint: (() => void) | undefined;
  #pendingSinceMs: number | undefined;
  #retryMs = FIRST_RETRY_MS;
  #workingSinceMs: number | undefined;
  #reportedFailure: string | undefined;
  #reportedWarning: string | undefined;

  constructor(options: FeederOptions) {
    this.#options = options;
  }

  /** When the driver was given the call that it has yet to answer. */
  get pendingSinceMs(): number | undefined {
    return this.#pendingSinceMs;
  }

  /** Whether the driver has shown a frame, and has not failed since. */
  get works(): boolean {
    const failure = this.#reportedFailure;
    const hasFailed = failure !== undefined && failure !== this.#reportedWarning;
    return this.#workingSinceMs !== undefined && !hasFailed;
  }

  send(frame: Frame): void {
    this.#wanted = frame;
    this.#stopping = false;
    if (!this.#cancelRetry) this.#work();
  }

  /** Darkens and closes. A driver that hangs is left behind. */
  async stop(): Promise<void> {
    this.#cancelRetry?.();
    this.#cancelRetry = undefined;
    this.#cancelRepaint?.();
    this.#stopping = true;
    this.#wanted = this.#touched ? new Uint32Array(this.#options.pixels) : undefined;
    this.#work();
    await new Promise<void>((resolve) => {
      const cancel = this.#options.clock.after(STOP_WAIT_MS, resolve);
      void this.#idle.finally(() => {
        cancel();
        resolve();
      });
    });
    if (this.#stopping) this.#cancelStall?.();
  }

  #work(): void {
    if (this.#busy) return;
    this.#busy = true;
    this.#idle = this.#catchUp();
  }

  async #catchUp(): Promise<void> {
    try {
      while (!this.#cancelRetry) {
        if (this.#wanted && !sameFrame(this.#wanted, this.#shown)) await this.#attempt();
        else if (this.#stopping && this.#isOpen) await this.#close();
        else break;
      }
    } finally {
      this.#busy = false;
    }
  }

  async #attempt(): Promise<void> {
    const { driver, pixels, clock, onRecovery } = this.#options;
    const isLast = this.#stopping;
    this.#cancelRepaint?.();
    try {
      if (!this.#isOpen) {
        await this.#watch(driver.open(pixels));
        this.#isOpen = this.#touched = true;
      }
      const frame = this.#wanted ?? new Uint32Array(pixels);
      await this.#watch(driver.write(frame));
      this.#shown = frame;
    } catch (error) {
      this.#report(error);
      if (this.#isOpen) await this.#close();
      if (!this.#stopping) this.#retryLater();
      else if (isLast) this.#wanted = undefined;
      return;
    }
    this.hasShown ||= driver.trouble === undefined;
    this.#workingSinceMs ??= clock.monotonicMs();
    this.#repaintLater();
    const { trouble, warning } = driver;
    this.#reportedWarning = warning?.message;
    if (trouble ?? warning) this.#report(trouble ?? warning);
    else if (this.#reportedFailure !== undefined) {
      this.#reportedFailure = undefined;
      onRecovery();
    }
  }

  #repaintLater(): void {
    const { driver, later } = this.#options;
    if (driver.repaintMs === undefined || this.#stopping) return;
    this.#cancelRepaint = later(driver.repaintMs, () => {
      this.#shown = undefined;
      this.#work();
    });
  }

  async #close(): Promise<void> {
    const darkened = this.#stopping && this.#wanted && sameFrame(this.#wanted, this.#shown);
    if (darkened) this.#wanted = undefined;
    this.#isOpen = false;
    this.#shown = undefined;
    try {
      await this.#watch(this.#options.driver.close());
    } catch (error) {
      // The failure that led to closing says more than its sequel.
      if (this.#reportedFailure === undefined) this.#report(error);
    }
  }

  #retryLater(): void {
    const { clock } = this.#options;
    // A driver that works only for a moment after each opening keeps backing off.
    const workedMs = clock.monotonicMs() - (this.#workingSinceMs ?? Infinity);
    if (workedMs >= LAST_RETRY_MS) this.#retryMs = FIRST_RETRY_MS;
    this.#workingSinceMs = undefined;
    this.#cancelRetry = clock.after(this.#retryMs, () => {
      this.#cancelRetry = undefined;
      this.#work();
    });
    this.#retryMs = Math.min(LAST_RETRY_MS, this.#retryMs * 2);
  }

  /** A call that stalls is reported, and still awaited: calls must never overlap. */
  async #watch(call: void | Promise<void>): Promise<void> {
    if (!call) return;
    this.#pendingSinceMs = this.#options.clock.monotonicMs();
    this.#cancelStall = this.#options.clock.after(STALL_MS, () =>
      this.#report(new Error(`the LED driver has not answered for ${STALL_MS / 1000} s`)),
    );
    try {
      await call;
    } finally {
      this.#pendingSinceMs = undefined;
      this.#cancelStall();
    }
  }

  #report(thrown: unknown): void {
    const error = thrown instanceof Error ? thrown : new Error(String(thrown));
    if (error.message === this.#reportedFailure) return;
    this.#reportedFailure = error.message;
    this.#options.onFailure(error);
  }
}
