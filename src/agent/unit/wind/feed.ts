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

/** How a source has done of late. One failure is too little to call it broken. */
export type SourceRecord = "working" | "broken" | "untried";

/** A source that has never given a reading has this long, which allows for a second attempt. */
export const FIRST_READING_MS = 20_000;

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
  /** How long it has run without a reading: before its last start or reading, and since when. */
  #unread = { beforeMs: 0, sinceMs: 0 };
  #isSensorLost = false;
  /** Its reading has expired while it ran, though it reported no failure. */
  #isOverdue = false;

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

  get record(): SourceRecord {
    if (this.failure && this.#isSensorLost) return "broken";
    const allowedMs = this.hasRead ? this.tuning.ageLimitSeconds * 1000 : FIRST_READING_MS;
    if (this.failure && this.#unreadMs >= allowedMs) return "broken";
    return this.hasRead ? "working" : "untried";
  }

  /** What is wrong with it now, in the words of the log. */
  get fault(): string | undefined {
    if (this.failure) return `${this.source?.label}: ${this.failure.reason}`;
    return this.#isOverdue ? `no reading for ${this.tuning.ageLimitSeconds} s` : undefined;
  }

  /** Time that it was left alone does not count. */
  get #unreadMs(): number {
    const { beforeMs, sinceMs } = this.#unread;
    return beforeMs + (this.#startedMs === undefined ? 0 : this.#now() - sinceMs);
  }

  start(): void {
    if (this.#startedMs !== undefined) return;
    this.#startedMs = this.#unread.sinceMs = this.#now();
    if (!this.source) return;
    this.state = "blank";
    this.source.start(this.tuning, (outcome, isSensorLost) => this.#report(outcome, isSensorLost));
  }

  pause(): void {
    if (this.#startedMs !== undefined) this.source?.stop();
    this.#unread.beforeMs = this.#unreadMs;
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

  /** @param onOlder Hears first that the reading was taken earlier than it seemed. */
  clockWasSet(onOlder: (beforeMs: number, takenMs: number) => void): void {
    const { wind } = this;
    const takenMs = wind ? this.#stampedMs(wind.reading) : Infinity;
    if (wind && takenMs < wind.takenMs) {
      onOlder(wind.takenMs, takenMs);
      this.wind = { ...wind, takenMs };
      this.#armExpiry();
      this.#options.changed();
    }
    if (!this.wind || this.failure) this.refresh();
  }

  take(reading: Reading, nature: CurrentWind["nature"]): void {
    // The clock may have been set while a source held the reading for its next report.
    const takenMs = Math.min(this.#now() - (reading.ageMs ?? 0), this.#stampedMs(reading));
    const wind = {
      reading,
      takenMs,
      nature,
      ...(this.#options.isFallback && { isFallback: true }),
    };
    this.wind = wind;
    this.#isOfOtherStation = this.#isOverdue = false;
    if (this.#armExpiry() && nature !== "pushed") {
      this.hasRead = true;
      this.#unread = { beforeMs: 0, sinceMs: this.#now() };
    }
    this.#options.changed(wind);
  }

  /** The monotonic time of a reading's unchecked timestamp, by the clock as it is now. */
  #stampedMs({ uncheckedStampMs = Infinity }: Reading): number {
    return this.#now() - (this.#options.clock.wallMs() - uncheckedStampMs);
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
    this.#isSensorLost = isSensorLost;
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
      this.#isOverdue = true;
      this.#options.log.warn(String(this.fault));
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
