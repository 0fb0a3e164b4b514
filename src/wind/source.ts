/** One observation. What the source does not report is absent. */
export interface Reading {
  readonly knots: number;
  readonly gustKnots?: number;
  /** Where the wind comes from, clockwise from north: 0 up to 360. */
  readonly directionDegrees?: number;
  /** How old it already was on arrival, where the source tells. */
  readonly ageMs?: number;
  /** Its timestamp in Unix milliseconds, if there was no trusted clock to age it by. */
  readonly uncheckedStampMs?: number;
}

/** The outcome of one attempt. A reason is fit for the log: it never holds a secret. */
export type Outcome =
  | { readonly kind: "reading"; readonly reading: Reading }
  | { readonly kind: "noConnection" | "error"; readonly reason: string };

/** `isSensorLost` means that the station disowns its sensor, so no earlier reading should stand. */
export type Report = (outcome: Outcome, isSensorLost?: boolean) => void;

/** The settings that a server may change while a source runs. */
export interface Tuning {
  readonly pollIntervalSeconds: number;
  readonly ageLimitSeconds: number;
  readonly stationCode: string;
}

export const GUST_AND_DIRECTION = ["gustKnots", "directionDegrees"] as const;

/** Where wind comes from. No method throws, and `start` may follow `stop`. */
export interface WindSource {
  /** For people, such as "WeatherLink Live" or "simulated". */
  readonly label: string;
  /** What kind of figure a reading is. */
  readonly nature: "measured" | "forecast" | "simulated";
  /** What it is known to give beside the speed, before any reading shows it. */
  readonly promises?: readonly (typeof GUST_AND_DIRECTION)[number][];
  /** Stands in while this one has no current reading. */
  readonly fallback?: { readonly source: WindSource; readonly tuning: Tuning };
  /** Only of uuApp: calls any of its commands with the unit's token, and gives the reply. */
  readonly callUuApp?: (
    method: "GET" | "POST",
    command: string,
    body: unknown,
    signal: AbortSignal,
  ) => Promise<unknown>;
  /** Makes the first attempt at once, and reports each attempt. */
  start(tuning: Tuning, report: Report): void;
  retune(tuning: Tuning): void;
  /** Attempts now, unless an attempt is under way. */
  refresh(): void;
  /** The monotonic time by which the next outcome is due, back-off and time-outs included. */
  nextReportDueMs(): number | undefined;
  stop(): void;
}
