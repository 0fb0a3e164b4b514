import type { Cancel, Clock } from "../../../base/index.js";
import type { Logger } from "../../../host/index.js";
import type { Tuning, WindSource } from "../../../wind/index.js";
import type { StateName } from "../display/types.js";
import { WindFeed, type CurrentWind, type SourceRecord } from "./feed.js";

export type { CurrentWind };

export const QUANTITIES = ["knots", "gustKnots", "directionDegrees"] as const;
export type Quantity = (typeof QUANTITIES)[number];

/** The latest value of one quantity, which stays known when it is no longer current. */
export interface Measurement {
  readonly value: number;
  /** Monotonic. */
  readonly takenMs: number;
  readonly min: number;
  readonly max: number;
}

interface WindListener {
  /** The state, or any measurement, has changed. */
  changed(): void;
  reading(wind: CurrentWind): void;
  /** The source turns out to have a further quantity. */
  quantitiesChanged(): void;
}

/** The fallback starts this long before the last reading expires, so that it is ready in time. */
const HEAD_START_MS = 30_000;
/** Each start asks its service at once, so a source that comes and goes must not cause many. */
const FALLBACK_MIN_RUN_MS = 300_000;

/** The wind as far as it is known: from the source, its fallback or a server, and never too old. */
export class WindState {
  /** Undefined whenever there is no wind to show. */
  current: CurrentWind | undefined;
  readonly measurements = new Map<Quantity, Measurement>();
  /** Those that the source is known to have. */
  readonly quantities = new Set<Quantity>(["knots"]);

  /** Also holds pushed wind, which stands until the source's next reading or the age limit. */
  #main: WindFeed;
  #fallback: WindFeed | undefined;
  #polling = false;
  #cancelHeadStart: Cancel | undefined;

  constructor(
    source: WindSource | undefined,
    tuning: Tuning,
    private readonly clock: Clock,
    private readonly log: Logger,
    private readonly listener: WindListener,
  ) {
    this.#main = this.#adopt(source, tuning);
  }

  get source(): WindSource | undefined {
    return this.#main.source;
  }

  /** The fallback while its wind is shown, and otherwise the source. */
  get shownSource(): WindSource | undefined {
    return this.current?.isFallback ? this.#fallback?.source : this.source;
  }

  /** The label of the source that is silent, while the fallback's wind is shown. */
  get fallbackFor(): string | undefined {
    return this.current?.isFallback ? this.source?.label : undefined;
  }

  /** Why the source's last attempt failed, if it did. The fallback has no bearing on it. */
  get sourceFault(): string | undefined {
    return this.#main.failure?.reason;
  }

  /** Whether the source itself has given a current reading since it was set. */
  get sourceHasRead(): boolean {
    return this.#main.hasRead;
  }

  get sourceRecord(): SourceRecord {
    return this.#main.record;
  }

  /** What is wrong with the source now, in the words of the log. */
  get fault(): string | undefined {
    return this.#main.fault;
  }

  /** What to show in place of the meter, if anything. */
  get state(): StateName | undefined {
    return this.current ? undefined : this.#main.state;
  }

  /** Takes another source in place of this one, whose wind is no longer shown. */
  setSource(source: WindSource | undefined, tuning: Tuning): void {
    const wasPolling = this.#polling;
    this.stop();
    this.#main = this.#adopt(source, tuning);
    this.current = undefined;
    if (wasPolling) this.setPolling(true);
    this.listener.changed();
  }

  /** Outside the schedule the source is left alone. */
  setPolling(polling: boolean): void {
    // Before the first Register, since some servers observe only what that lists.
    for (const quantity of this.source?.promises ?? []) this.expect(quantity);
    if (polling === this.#polling) return;
    this.#polling = polling;
    if (polling) this.#main.start();
    else for (const feed of [this.#main, this.#fallback]) feed?.pause();
    this.#steerFallback();
  }

  stop(): void {
    this.#polling = false;
    this.#cancelHeadStart?.();
    for (const feed of [this.#main, this.#fallback]) feed?.close();
  }

  retune(tuning: Tuning): void {
    this.#main.retune(tuning);
    this.#steerFallback();
  }

  refresh(): void {
    for (const feed of [this.#main, this.#fallback]) feed?.refresh();
  }

  /** The clock can be trusted now. What was taken without it is aged, and what was not is asked for. */
  clockWasSet(): void {
    for (const feed of [this.#main, this.#fallback]) {
      feed?.clockWasSet((beforeMs, takenMs) => {
        for (const [quantity, last] of this.measurements) {
          if (last.takenMs === beforeMs) this.measurements.set(quantity, { ...last, takenMs });
        }
      });
    }
  }

  push(knots: number): void {
    this.#main.take({ knots }, "pushed");
  }

  expect(quantity: Quantity): void {
    if (this.quantities.has(quantity)) return;
    this.quantities.add(quantity);
    this.listener.quantitiesChanged();
  }

  resetExtremes(quantity: Quantity): void {
    const last = this.measurements.get(quantity);
    if (last) this.measurements.set(quantity, { ...last, min: last.value, max: last.value });
    this.listener.changed();
  }

  /** Gives the feed of the source, and sets that of its fallback. */
  #adopt(source: WindSource | undefined, tuning: Tuning): WindFeed {
    const { clock, log } = this;
    const shared = { clock, log, changed: (taken?: CurrentWind) => this.#review(taken) };
    const second = source?.fallback;
    this.#fallback = second && new WindFeed({ ...shared, ...second, isFallback: true });
    return new WindFeed({ ...shared, source, tuning, isFallback: false });
  }

  /** @param taken A reading that has just come, which may be too old to show. */
  #review(taken: CurrentWind | undefined): void {
    const before = this.current;
    const now = this.#main.wind ?? this.#fallback?.wind;
    this.current = now;
    // One that has only been dated anew is no news.
    const isNews = now?.reading !== before?.reading || (taken !== undefined && taken === now);
    const news = now ? (isNews ? now : undefined) : taken;
    if (news) this.#measure(news);
    if (now?.isFallback && !before?.isFallback) {
      this.log.info(`showing ${this.shownSource?.label} until ${this.fallbackFor} gives readings`);
    }
    this.listener.changed();
    if (news) this.listener.reading(news);
    this.#steerFallback();
  }

  #measure({ reading, takenMs, nature }: CurrentWind): void {
    for (const quantity of QUANTITIES) {
      const value = reading[quantity];
      if (value === undefined) continue;
      const { min = value, max = value } = this.measurements.get(quantity) ?? {};
      const extremes = { min: Math.min(min, value), max: Math.max(max, value) };
      this.measurements.set(quantity, { value, takenMs, ...extremes });
      this.expect(quantity);
    }
    this.log.debug(`${reading.knots.toFixed(1)} kn (${nature})`);
  }

  /** The fallback runs only when it is needed, since it may cost data. */
  #steerFallback(): void {
    const [main, fallback] = [this.#main, this.#fallback];
    this.#cancelHeadStart?.();
    if (!fallback || !this.#polling) return;
    const headStartMs = Math.min(HEAD_START_MS, main.tuning.ageLimitSeconds * 250);
    const spareMs = main.leftMs - headStartMs;
    if (spareMs > 0) {
      if (fallback.runningMs >= FALLBACK_MIN_RUN_MS) fallback.pause();
      this.#cancelHeadStart = this.clock.after(spareMs, () => fallback.start());
    } else if (main.wind ?? main.state !== "blank") {
      fallback.start();
    }
  }
}
