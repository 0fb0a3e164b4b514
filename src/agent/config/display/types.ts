/** How LEDs are lit. */
export interface Look {
  /** `#rrggbb`, in lower case. */
  readonly colour: string;
  readonly action: "solid" | "blink";
  /** Seconds on, then as long off. A blink always has one; a solid keeps one that it was given. */
  readonly interval?: number;
}

export interface SpecialLook extends Look {
  readonly condition: "ifWindBelow" | "ifWindBetween" | "ifWindGreater";
}

export interface Segment extends Look {
  /** The instance ID in objects 26242 and 3311. */
  readonly id: number;
  readonly name: string;
  /** Knots. */
  readonly windMin: number;
  /** Absent: the whole segment lights from `windMin` up. */
  readonly windMax?: number;
  readonly firstLed: number;
  readonly lastLed: number;
  readonly special?: SpecialLook;
}

/** In the order of their instance IDs in object 26243. */
export const STATE_NAMES = ["noConnection", "error", "blank"] as const;
export type StateName = (typeof STATE_NAMES)[number];

/** Plain JSON, which is again a valid `display` block. */
export interface Display {
  /** In order of `id`. */
  readonly segments: readonly Segment[];
  readonly states: Readonly<Record<StateName, Look>>;
  /** Text for `parseSchedule`. Empty means always lit. */
  readonly schedule: string;
}
