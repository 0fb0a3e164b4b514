import type { Cancel, Clock } from "../../../base/index.js";
import type { Logger } from "../../../host/index.js";
import type { Outcome, Reading, Tuning, WindSource } from "../../../wind/index.js";
import type { StateName } from "../display/types.js";

export interface CurrentWind {
  readonly reading: Reading;
  /** Monotonic. */
  readonly takenMs: number;
  readonly nature: WindSource["nature"] | "pushed";
  /** It comes from the second source, since the first has no current reading. */
  readonly isFallback?: boolean;
}

interface WindFeedOptions {
  readonly source: WindSource | undefined;
  readonly tuning: Tuning;
  readonly isFallback: boolean;
  readonly clock: Clock;
  readonly log: Logger;
  /** @param taken The reading, if one has just come. */
  changed(taken?: CurrentWind): void;
}

/** One source, and its last reading until that is too old. A failure leaves the reading standing. */
export class WindFeed {
  readonly source: WindSource | undefined;
  tuning: Tuning;
  wind: CurrentWind | undefined;
  /** What to show while there is no wind. */
  state: StateName = "blank";
  failure: Exclude<Outcome, { kind: "reading" }> | undefined;
  hasRead = false;

  readonly #options: WindFeedOptions;
  #startedMs: number | undefined;
  /** Another station's wind must not cover for the failure of the one that is now asked. */
  #isOfOtherStation = false;
  #cancelExpiry: Cancel | undefined;

  constructor(options: WindFeedOptions) {
    this.#options = options;
    this.source = options.source;
    this.tuning = options.tuning;
  }

  /** How long the reading has until its age limit. */
  get leftMs(): number {
    if (!this.wind) return 0;
    return this.wind.takenMs + this.tuning.ageLimitSeconds * 1000 - this.#now();
  }

  get runningMs(): number {
    return this.#startedMs === undefined ? 0 : this.#now() - this.#startedMs;
  }

  start(): void {
    if (this.#startedMs !== undefined) return;
    this.#startedMs = this.#now();
    if (!this.source) return;
    this.state = "blank";
    this.source.start(this.tuning, (outcome, isSensorLost) => this.#report(outcome, isSensorLost));
  }

  pause(): void {
    if (this.#startedMs !== undefined) this.source?.stop();
    this.#startedMs = undefined;
  }

  close(): void {
    this.pause();
    this.#cancelExpiry?.();
  }

  retune(tuning: Tuning): void {
    if (tuning.stationCode !== this.tuning.stationCode) this.#isOfOtherStation = true;
    this.tuning = tuning;
    this.source?.retune(tuning);
    if (this.wind && !this.#armExpiry()) this.#options.changed();
  }

  refresh(): void {
    if (this.#startedMs !== undefined) this.source?.refresh();
  }

  take(reading: Reading, nature: CurrentWind["nature"]): void {
    const takenMs = this.#now() - (reading.ageMs ?? 0);
    const wind = {
      reading,
      takenMs,
      nature,
      ...(this.#options.isFallback && { isFallback: true }),
    };
    this.wind = wind;
    this.#isOfOtherStation = false;
    if (this.#armExpiry() && nature !== "pushed") this.hasRead = true;
    this.#options.changed(wind);
  }

  #report(outcome: Outcome, isSensorLost = false): void {
    const { log } = this.#options;
    const label = this.source?.label;
    if (outcome.kind === "reading") {
      if (this.failure) log.info(`${label} gives readings again`);
      this.failure = undefined;
      return this.take(outcome.reading, this.source?.nature ?? "measured");
    }
    if (outcome.reason !== this.failure?.reason) log.warn(`${label}: ${outcome.reason}`);
    this.failure = outcome;
    const isDisowned = (isSensorLost || this.#isOfOtherStation) && this.wind?.nature !== "pushed";
    if (isDisowned || !this.wind) this.#drop();
    this.#options.changed();
  }

  /** Tells whether the reading is still current. */
  #armExpiry(): boolean {
    this.#cancelExpiry?.();
    const { leftMs } = this;
    if (leftMs <= 0) this.#expire();
    else {
      this.#cancelExpiry = this.#options.clock.after(leftMs, () => {
        this.#expire();
        this.#options.changed();
      });
    }
    return leftMs > 0;
  }

  #expire(): void {
    // A failure's reason is in the log already, and says more as the Last Error.
    if (this.#startedMs !== undefined && !this.failure) {
      this.#options.log.warn(`no reading for ${this.tuning.ageLimitSeconds} s`);
    }
    this.#drop();
  }

  #drop(): void {
    this.#cancelExpiry?.();
    this.wind = undefined;
    this.state = this.failure?.kind ?? "noConnection";
  }

  #now(): number {
    return this.#options.clock.monotonicMs();
  }
}
