import { randomInt } from "node:crypto";

/** Cancels a timer. Harmless once the timer has fired. */
export type Cancel = () => void;

/** The time source. Pass your own to run on virtual time. */
export interface Clock {
  /** Milliseconds that never jump. All timers and ages use these. */
  monotonicMs(): number;
  /** Milliseconds since 1970. May jump either way, as on a Pi without a clock battery. */
  wallMs(): number;
  /** Calls back once, after any delay, however long. */
  after(delayMs: number, callback: () => void): Cancel;
}

/** For what needs no date. */
export type Timers = Pick<Clock, "monotonicMs" | "after">;

/** Returns a number from 0 up to but excluding 1. */
export type Random = () => number;

/** setTimeout fires at once when given more than this, about 25 days. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

export const systemClock: Clock = {
  monotonicMs: () => performance.now(),
  wallMs: () => Date.now(),
  after(delayMs, callback) {
    // setTimeout would sleep for a millisecond, and a busy machine is slow to wake a sleeper.
    if (delayMs <= 0) {
      const immediate = setImmediate(callback);
      return () => clearImmediate(immediate);
    }
    let timeout: NodeJS.Timeout;
    const wait = (ms: number): void => {
      timeout =
        ms > MAX_TIMEOUT_MS
          ? setTimeout(wait, MAX_TIMEOUT_MS, ms - MAX_TIMEOUT_MS)
          : setTimeout(callback, ms);
    };
    wait(delayMs);
    return () => clearTimeout(timeout);
  },
};

/** Tokens and message IDs must not be guessable (RFC 7252 section 11.4). */
export const systemRandom: Random = () => randomInt(2 ** 32) / 2 ** 32;
