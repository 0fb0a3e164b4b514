import { fromKnots, roundKnots, toKnots, type SpeedUnit } from "../../../wind/index.js";
import type { DisplayUnit } from "./types.js";

/** The whole knots at which each force begins (WMO code table 1100). */
export const BEAUFORT_KNOTS: readonly number[] = [0, 1, 4, 7, 11, 17, 22, 28, 34, 41, 48, 56, 64];

export type End = "windMin" | "windMax";

/** How winds and thresholds in a display's unit relate to knots. */
export interface Scale {
  /** As it is written after a number. */
  readonly label: string;
  /** How many values the meter tells apart within one unit. */
  readonly stepsPerUnit: number;
  /** A wind in the unit, rounded as the meter compares it. */
  readonly compared: (knots: number) => number;
  /** A threshold as the meter compares it. */
  readonly threshold: (value: number) => number;
  /** The wind from which the meter has reached a threshold, given its rounding. */
  readonly startKnots: (value: number) => number;
  /** A threshold in knots. A force stands for a range, whose start or end is meant. */
  readonly knotsOf: (value: number, end: End) => number;
  /** The reverse. Undefined if no threshold in this unit means so many knots. */
  readonly thresholdOf: (knots: number, end: End) => number | undefined;
}

const same = (value: number): number => value;

const KNOTS: Scale = {
  label: "kn",
  stepsPerUnit: 1,
  compared: roundKnots,
  threshold: same,
  startKnots: (value) => Math.ceil(value) - 0.5,
  knotsOf: same,
  thresholdOf: same,
};

const forceAt = (knots: number): number =>
  BEAUFORT_KNOTS.findLastIndex((start) => start <= roundKnots(knots));

/** Force 12 has no end, so its start stands for it. */
const knotsOfForce = (force: number, end: End): number => {
  const [start = 0, next = start + 1] = BEAUFORT_KNOTS.slice(force);
  return end === "windMin" ? start : next - 1;
};

const BEAUFORT: Scale = {
  label: "Bft",
  stepsPerUnit: 1,
  compared: forceAt,
  threshold: same,
  startKnots: (force) => knotsOfForce(force, "windMin") - 0.5,
  knotsOf: knotsOfForce,
  thresholdOf: (knots, end) =>
    knotsOfForce(forceAt(knots), end) === knots ? forceAt(knots) : undefined,
};

/** Thresholds are rounded like winds, so that one that was written in knots is reached by them. */
function speedScale(unit: SpeedUnit, stepsPerUnit: number): Scale {
  const rounded = (value: number, parts: number): number => Math.round(value * parts) / parts;
  return {
    label: unit,
    stepsPerUnit,
    compared: (knots) => rounded(fromKnots(knots, unit), stepsPerUnit),
    threshold: (value) => rounded(value, stepsPerUnit),
    startKnots: (value) => toKnots(rounded(value, stepsPerUnit) - 0.5 / stepsPerUnit, unit),
    knotsOf: (value) => rounded(toKnots(value, unit), 1e3),
    thresholdOf: (knots) => rounded(fromKnots(knots, unit), 1e5),
  };
}

export function scaleOf(unit: DisplayUnit = "kn"): Scale {
  if (unit === "kn") return KNOTS;
  if (unit === "bft") return BEAUFORT;
  // A whole m/s would be twice as coarse as a knot.
  return speedScale(unit, unit === "m/s" ? 10 : 1);
}
