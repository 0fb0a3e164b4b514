import { ignore, type Timers } from "../../base/index.js";
import { NotYet } from "../model/not-yet.js";
import type { Observation } from "./observation.js";

/** Less than most servers wait for an answer, and than a client in queue mode stays awake. */
const HOLD_MS = 55_000;

/** Each held Observe takes one of the places for requests that are being handled. */
const MAX_HELD = 64;

/** An Observe this soon after Register is one that the server makes after each. */
const AFTER_REGISTER_MS = 60_000;

interface FirstValuesOwner {
  readonly active: () => readonly Observation[];
  readonly read: (observation: Observation) => Promise<unknown>;
  readonly registerAnew: () => void;
  readonly holding: () => void;
}

/**
 * Serves an Observe of a resource whose first value is still to come. No format can say that, so
 * the answer waits. If the value takes too long, a new Register makes the server ask again.
 */
export class FirstValues {
  /** Those refused since the last Register, by their paths. */
  readonly #missed = new Map<string, Observation>();
  /** Those whose answer had to wait. */
  readonly #late = new WeakSet<Observation>();
  #held = 0;
  #registeredMs = -Infinity;

  constructor(
    private readonly clock: Timers,
    private readonly owner: FirstValuesOwner,
  ) {}

  get missed(): Iterable<Observation> {
    return this.#missed.values();
  }

  get isWatching(): boolean {
    return this.#missed.size > 0;
  }

  /** Whether a first value is awaited for which `registerAnew` may yet be called. */
  get mayAskAgain(): boolean {
    const active = this.owner.active();
    const isHeld = (each: Observation): boolean =>
      this.#late.has(each) && each.contentFormat === undefined;
    return (
      (this.isWatching || active.some(isHeld)) &&
      active.every((each) => this.#followsRegister(each))
    );
  }

  registered(): void {
    this.#registeredMs = this.clock.monotonicMs();
    this.#missed.clear();
  }

  async hold<T>(observation: Observation, read: () => Promise<T>): Promise<T> {
    let isOver = this.#held++ >= MAX_HELD;
    let isMissed = false;
    try {
      for (;;) {
        const signalled = new Promise<void>((resolve) => (observation.wake = resolve));
        try {
          return await read();
        } catch (error) {
          if (!(error instanceof NotYet) || !this.owner.active().includes(observation)) throw error;
          isMissed = isOver;
          if (isMissed) throw error;
        }
        observation.cancelTimer ??= this.clock.after(HOLD_MS, () => {
          isOver = true;
          observation.wake?.();
        });
        this.#late.add(observation);
        this.owner.holding();
        await signalled;
      }
    } finally {
      this.#held--;
      observation.cancelTimer?.();
      observation.wake = undefined;
      if (isMissed) this.#miss(observation);
    }
  }

  /** A server that rejects the first notification after a late answer had given up waiting. */
  rejected(observation: Observation): void {
    const isLost = this.#late.delete(observation) && observation.notifications <= 1;
    if (isLost && this.#followsRegister(observation)) this.#askAgain();
  }

  #askAgain(): void {
    this.#missed.clear();
    // Register ends all observations, and the server would not repeat an operator's.
    if (this.owner.active().every((each) => this.#followsRegister(each))) this.owner.registerAnew();
  }

  #followsRegister({ startedMs }: Observation): boolean {
    return startedMs - this.#registeredMs <= AFTER_REGISTER_MS;
  }

  #miss(observation: Observation): void {
    if (!this.#followsRegister(observation) || observation.paths.length > MAX_HELD) return;
    const key = observation.labels.join();
    if (this.#missed.size < MAX_HELD) this.#missed.set(key, observation);
    const hasCome = (): void => {
      if (this.#missed.get(key) === observation) this.#askAgain();
    };
    observation.wake = () => void this.owner.read(observation).then(hasCome, ignore);
  }
}
