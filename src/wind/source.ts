/** One observation. What the source does not report is absent. */
export interface Reading {
  readonly knots: number;
  readonly gustKnots?: number;
  /** Where the wind comes from, clockwise from north: 0 up to 360. */
  readonly directionDegrees?: number;
  /** How old it already was on arrival, where the source tells. */
  readonly ageMs?: number;
}

/** The outcome of one attempt. A reason is fit for the log: it never holds a secret. */
export type Outcome =
  | { readonly kind: "reading"; readonly reading: Reading }
  | { readonly kind: "noConnection" | "error"; readonly reason: string };

/** The settings that a server may change while a source runs. */
export interface Tuning {
  readonly pollIntervalSeconds: number;
  readonly ageLimitSeconds: number;
  readonly stationCode: string;
}

/** Where wind comes from. No method throws, and `start` may follow `stop`. */
export interface WindSource {
  /** For people, such as "WeatherLink Live" or "simulated". */
  readonly label: string;
  /** What kind of figure a reading is. */
  readonly nature: "measured" | "forecast" | "simulated";
  /** Makes the first attempt at once, and reports each attempt. */
  start(tuning: Tuning, report: (outcome: Outcome) => void): void;
  retune(tuning: Tuning): void;
  /** Attempts now, unless an attempt is under way. */
  refresh(): void;
  /** The monotonic time by which the next outcome is due, back-off and time-outs included. */
  nextReportDueMs(): number | undefined;
  stop(): void;
}
