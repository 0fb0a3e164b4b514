import { Failure } from "./failure.js";
import type { SpeedUnit } from "./settings.js";
import type { Reading } from "./source.js";
import { compassDegrees, MAX_KNOTS, toKnots } from "./units.js";

const DECIMAL = /^\s*-?(\d{1,20}(\.\d{0,20})?|\.\d{1,20})\s*$/;

/** Many services quote their numbers. Unlike Number(), this never makes 0 of null or "". */
export function numberOf(value: unknown): number | undefined {
  const number = typeof value === "string" && DECIMAL.test(value) ? Number(value) : value;
  return typeof number === "number" && Number.isFinite(number) ? number : undefined;
}

/** Absent for anything that is not a possible wind speed. */
export function knotsOf(value: unknown, unit: SpeedUnit): number | undefined {
  const knots = toKnots(numberOf(value) ?? NaN, unit);
  return knots >= 0 && knots <= MAX_KNOTS ? Math.abs(knots) : undefined;
}

/** Absent for anything that is not an angle within one turn. */
export function degreesOf(value: unknown, unit: "deg" | "rad" = "deg"): number | undefined {
  const degrees = (numberOf(value) ?? NaN) * (unit === "rad" ? 180 / Math.PI : 1);
  return degrees >= -180 && degrees <= 360.01 ? compassDegrees(degrees) : undefined;
}

/** The wind speed itself, which a reading cannot do without. `name` says where it was sought. */
export function requiredKnots(name: string, value: unknown, unit: SpeedUnit): number {
  const knots = knotsOf(value, unit);
  if (knots !== undefined) return knots;
  const number = numberOf(value);
  if (number !== undefined) {
    throw new Failure("error", `${name} is ${number} ${unit}, which is no possible wind speed`);
  }
  const fault = value === undefined ? "missing" : value === null ? "null" : "not a number";
  throw new Failure("error", `${name} is ${fault}`);
}

/** Leaves out the keys of what is unknown. */
export function readingOf({ knots, gustKnots, directionDegrees, ageMs }: Reading): Reading {
  return {
    knots,
    ...(gustKnots !== undefined && { gustKnots }),
    ...(directionDegrees !== undefined && { directionDegrees }),
    ...(ageMs !== undefined && { ageMs }),
  };
}
