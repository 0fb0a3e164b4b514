import type { Clock } from "../../base/index.js";
import type { Logger } from "../../host/index.js";
import type { Outcome, Reading, Tuning, WindSource } from "../../wind/index.js";
import type { StateName } from "../config/index.js";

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

export interface CurrentWind {
  readonly reading: Reading;
  /** Monotonic. */
  readonly takenMs: number;
  readonly nature: WindSource["nature"] | "pushed";
}

export interface WindListener {
  /** The state, or any measurement, has changed. */
  changed(): void;
  reading(wind: CurrentWind): void;
  /** The source turns out to have a further quantity. */
  quantitiesChanged(): void;
}

/** The wind as far as it is known: from the source or pushed by a server, and never too old. */
export class WindState {
  /** Undefined whenever there is no wind to show. */
  current: CurrentWind | undefined;
  readonly measurements = new Map<Quantity, Measurement>();
  /** Those that the source is known to have. */
  readonly quantities = new Set<Quantity>(["knots"]);

  #state: StateName = "blank";
  #failure: Exclude<Outcome, { kind: "reading" }> | undefined;
  #polling = false;
  #cancelExpiry: (() => void) | undefined;

  constructor(
    readonly source: WindSource | undefined,
    private tuning: Tuning,
    private readonly clock: Clock,
    private readonly log: Logger,
    private readonly listener: WindListener,
  ) {}

  /** What to show in place of the meter, if anything. */
  get state(): StateName | undefined {
    return this.current ? undefined : this.#state;
  }

  /** Outside the schedule the source is left alone. */
  setPolling(polling: boolean): void {
    if (polling === this.#polling) return;
    this.#polling = polling;
    if (!polling) return this.source?.stop();
    if (!this.source) return;
    this.#state = "blank";
    this.source.start(this.tuning, (outcome) => this.#report(outcome));
  }

  stop(): void {
    this.setPolling(false);
    this.#cancelExpiry?.();
  }

  retune(tuning: Tuning): void {
    this.tuning = tuning;
    this.source?.retune(tuning);
    this.#armExpiry();
  }

  refresh(): void {
    if (this.#polling) this.source?.refresh();
  }

  push(knots: number): void {
    this.#take({ knots }, "pushed");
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

  #report(outcome: Outcome): void {
    const label = this.source?.label;
    if (outcome.kind === "reading") {
      if (this.#failure) this.log.info(`${label} gives readings again`);
      this.#failure = undefined;
      this.#take(outcome.reading, this.source?.nature ?? "measured");
      return;
    }
    if (outcome.reason !== this.#failure?.reason) this.log.warn(`${label}: ${outcome.reason}`);
    this.#failure = outcome;
    // Pushed wind stands until the next reading or its age limit, also if the source is down.
    if (this.current?.nature !== "pushed") this.#drop();
  }

  #take(reading: Reading, nature: CurrentWind["nature"]): void {
    const takenMs = this.clock.monotonicMs() - (reading.ageMs ?? 0);
    for (const quantity of QUANTITIES) {
      const value = reading[quantity];
      if (value === undefined) continue;
      const { min = value, max = value } = this.measurements.get(quantity) ?? {};
      const extremes = { min: Math.min(min, value), max: Math.max(max, value) };
      this.measurements.set(quantity, { value, takenMs, ...extremes });
      this.expect(quantity);
    }
    const wind = { reading, takenMs, nature };
    this.current = wind;
    this.log.debug(`${reading.knots.toFixed(1)} kn (${nature})`);
    this.#armExpiry();
    this.listener.changed();
    this.listener.reading(wind);
  }

  #armExpiry(): void {
    this.#cancelExpiry?.();
    if (!this.current) return;
    const { ageLimitSeconds } = this.tuning;
    const expire = (): void => {
      if (this.#polling) this.log.warn(`no reading for ${ageLimitSeconds} s`);
      this.#drop();
    };
    const leftMs = this.current.takenMs + ageLimitSeconds * 1000 - this.clock.monotonicMs();
    if (leftMs > 0) this.#cancelExpiry = this.clock.after(leftMs, expire);
    else expire();
  }

  #drop(): void {
    this.#cancelExpiry?.();
    this.current = undefined;
    this.#state = this.#failure?.kind ?? "noConnection";
    this.listener.changed();
  }
}
