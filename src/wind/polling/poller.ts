import type { SourceContext } from "../context.js";
import { Failure, outcomeOf } from "../failure.js";

interface PollerOptions<Result> {
  readonly context: SourceContext;
  readonly intervalMs: () => number;
  /** The service is never asked more often than this, whatever the interval and `refresh`. */
  readonly minIntervalMs: number;
  readonly timeoutMs: number;
  readonly attempt: (signal: AbortSignal) => Result | Promise<Result>;
  readonly onResult: (result: Result) => void;
  readonly onFailure: (failure: ReturnType<typeof outcomeOf>, error: unknown) => void;
}

/** One lost request should not spoil the strip for a whole long interval. */
const FIRST_RETRY_MS = 15_000;
/** Back-off ends at the nearer of these two, but is never capped below the interval itself. */
const MAX_BACK_OFF_INTERVALS = 8;
const MAX_BACK_OFF_MS = 300_000;
const MAX_RETRY_AFTER_MS = 3_600_000;
const JITTER = 0.1;

/** Repeats an attempt, one at a time, with a time-out, back-off and Retry-After. */
export class Poller<Result> {
  readonly #options: PollerOptions<Result>;
  #running = false;
  #underWay: AbortController | undefined;
  /** The time-out during an attempt, and otherwise the wait for the next. */
  #cancelTimer: (() => void) | undefined;
  #dueMs = 0;
  #startedMs = -Infinity;
  #endedMs = -Infinity;
  #notBeforeMs = -Infinity;
  #failures = 0;
  #isWantedSoon = false;

  constructor(options: PollerOptions<Result>) {
    this.#options = options;
  }

  /** Attempts at once: whoever starts has no reading to show. */
  start(): void {
    this.stop();
    this.#running = true;
    this.#failures = 0;
    this.#attempt();
  }

  /** Takes up a changed interval. */
  reschedule(): void {
    if (!this.#running || this.#underWay) return;
    const { clock } = this.#options.context;
    const wantedMs = this.#isWantedSoon ? -Infinity : this.#nextAttemptMs();
    const waitMs = Math.max(0, Math.max(wantedMs, this.#notBeforeMs) - clock.monotonicMs());
    this.#cancelTimer?.();
    this.#dueMs = clock.monotonicMs() + waitMs + this.#options.timeoutMs;
    this.#cancelTimer = clock.after(waitMs, () => this.#attempt());
  }

  /** Attempts as soon as the service allows, unless an attempt is under way. */
  refresh(): void {
    if (!this.#underWay) this.startOver();
  }

  /** Like `refresh`, but an attempt under way is dropped, as it asks the wrong question. */
  startOver(): void {
    this.#abandon();
    this.#isWantedSoon = true;
    this.reschedule();
  }

  /** The monotonic time by which the next attempt will have ended. */
  dueMs(): number | undefined {
    return this.#running ? this.#dueMs : undefined;
  }

  stop(): void {
    this.#running = false;
    this.#abandon();
  }

  #abandon(): void {
    this.#cancelTimer?.();
    this.#underWay?.abort();
    this.#underWay = undefined;
  }

  #nextAttemptMs(): number {
    const { context, minIntervalMs } = this.#options;
    const intervalMs = Math.max(minIntervalMs, this.#options.intervalMs());
    if (this.#failures === 0) return this.#startedMs + intervalMs;
    const doubledMs = Math.min(intervalMs, FIRST_RETRY_MS) * 2 ** (this.#failures - 1);
    const capMs = Math.min(MAX_BACK_OFF_INTERVALS * intervalMs, MAX_BACK_OFF_MS);
    const backOffMs = Math.min(doubledMs, Math.max(intervalMs, capMs));
    return this.#endedMs + backOffMs * (1 - JITTER * context.random());
  }

  #attempt(): void {
    const { context, attempt, minIntervalMs, timeoutMs, onResult, onFailure } = this.#options;
    const { clock } = context;
    const controller = new AbortController();
    this.#underWay = controller;
    this.#isWantedSoon = false;
    this.#startedMs = clock.monotonicMs();
    this.#notBeforeMs = this.#startedMs + minIntervalMs;
    this.#dueMs = this.#startedMs + timeoutMs;

    const end = (failures: number, tell: () => void): void => {
      this.#underWay = undefined;
      this.#failures = failures;
      this.#endedMs = clock.monotonicMs();
      this.reschedule();
      tell();
    };
    const succeed = (result: Result): void => {
      if (this.#underWay === controller) end(0, () => onResult(result));
    };
    const fail = (error: unknown): void => {
      if (this.#underWay !== controller) return;
      controller.abort();
      const askedMs = error instanceof Failure ? (error.retryAfterMs ?? 0) : 0;
      const allowedMs = clock.monotonicMs() + Math.min(askedMs, MAX_RETRY_AFTER_MS);
      this.#notBeforeMs = Math.max(this.#notBeforeMs, allowedMs);
      end(this.#failures + 1, () => onFailure(outcomeOf(error), error));
    };

    this.#cancelTimer = clock.after(timeoutMs, () =>
      fail(new Failure("noConnection", `no answer within ${timeoutMs / 1000} s`)),
    );
    new Promise<Result>((resolve) => resolve(attempt(controller.signal))).then(succeed, fail);
  }
}
