import type { SourceContext } from "../context.js";
import { Failure } from "../failure.js";

/** What the way by which a document came tells of its time. */
export interface Dating {
  /** The server's wall clock. */
  readonly serverNowMs?: number;
  /** How long it has lain in a cache. */
  readonly cachedMs?: number;
}

/** The part of a reading that tells how old it is. */
export interface ReadingAge {
  readonly ageMs: number;
  readonly uncheckedStampMs?: number;
}

/**
 * Tells how old a source's timestamps are without trusting this machine's clock. The server's
 * time is used where it gives one. A clock that is not synchronised is behind, and so makes any
 * timestamp look new. A timestamp then counts only once it has been seen to change, and is at least
 * as old as it has been standing.
 */
export class AgeJudge {
  readonly #context: SourceContext;
  #last: { readonly stamp: number | string; readonly firstSeenMs: number } | undefined;
  #lookedMs = -Infinity;
  /** The timestamp came between two looks that were no further apart than the limit. */
  #hasChanged = false;

  /** @param isLive The station has only just sent what is judged, so its first timestamp counts too. */
  constructor(
    context: SourceContext,
    private readonly isLive = false,
  ) {
    this.#context = context;
  }

  /**
   * Gives the age, or throws a Failure when it is past the limit.
   * @param stamp Unix milliseconds; or the text of a timestamp that tells no time, but can stand still
   */
  age(stamp: number | string, dating: Dating, limitSeconds: number, hint = ""): ReadingAge {
    const { serverNowMs, cachedMs = 0 } = dating;
    const { clock, log, isClockTrusted } = this.#context;
    const nowMs = clock.monotonicMs();
    if (this.#last?.stamp !== stamp) {
      this.#hasChanged = nowMs - this.#lookedMs <= limitSeconds * 1000;
      this.#last = { stamp, firstSeenMs: nowMs };
    }
    this.#lookedMs = nowMs;
    const isUnchecked =
      typeof stamp === "number" && serverNowMs === undefined && isClockTrusted?.() === false;
    if (isUnchecked && !this.isLive && !this.#hasChanged) {
      const reason = "the reading's age is not known until it changes or this unit's clock is set";
      throw new Failure("noConnection", reason);
    }
    const toldMs = typeof stamp === "number" ? (serverNowMs ?? clock.wallMs()) - stamp : 0;
    const ageMs = Math.max(nowMs - this.#last.firstSeenMs, toldMs, cachedMs);
    if (ageMs <= limitSeconds * 1000)
      return isUnchecked ? { ageMs, uncheckedStampMs: stamp } : { ageMs };
    // The age is a line of its own, so that a failure that repeats is seen to be the same.
    log("debug", `the reading is ${Math.round(ageMs / 1000)} s old`);
    throw new Failure("noConnection", `the reading is past the ${limitSeconds} s limit${hint}`);
  }
}
