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

export interface DisplaySegment extends Look {
  /** The instance ID in objects 26242 and 3311. */
  readonly id: number;
  readonly name: string;
  /** In the display's unit. */
  readonly windMin: number;
  /** Absent: the whole segment lights from `windMin` up. */
  readonly windMax?: number;
  /** Both LEDs, or else a share. */
  readonly firstLed?: number;
  readonly lastLed?: number;
  /** Its part of the LEDs that nothing names, in proportion to the other shares. */
  readonly share?: number;
  readonly special?: SpecialLook;
}

/** Both included, and counted from 0. */
export interface LedRange {
  readonly firstLed: number;
  readonly lastLed: number;
}

/** A segment on a strip of a known length. */
export type PlacedSegment = DisplaySegment & LedRange;

/** Clockwise, in the degrees that the wind comes from. */
export interface Sector extends Look {
  readonly name: string;
  readonly from: number;
  readonly to: number;
}

export interface Direction extends LedRange {
  /** Where they overlap, the earlier one shows. */
  readonly sectors: readonly Sector[];
}

export const DISPLAY_UNITS = ["kn", "m/s", "km/h", "mph", "bft"] as const;
export type DisplayUnit = (typeof DISPLAY_UNITS)[number];

/** In the order of their instance IDs in object 26243. */
export const STATE_NAMES = ["noConnection", "error", "blank"] as const;
export type StateName = (typeof STATE_NAMES)[number];

/** Plain JSON, which is again a valid `display` block. What is not in use is absent. */
export interface Display {
  /** Absent: knots. */
  readonly unit?: Exclude<DisplayUnit, "kn">;
  /** In order of `id`, unless some have shares: these fill the strip in the order written. */
  readonly segments: readonly DisplaySegment[];
  readonly states: Readonly<Record<StateName, Look>>;
  /** Text for `parseSchedule`. Empty means always lit. */
  readonly schedule: string;
  readonly gust?: { readonly colour: string };
  readonly direction?: Direction;
  /** Per cent of the brightness by day. */
  readonly night?: { readonly brightness: number };
  /** How long the strip keeps to a wind or a sector that has passed. */
  readonly holdSeconds?: number;
}
