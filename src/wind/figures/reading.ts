import { Failure, quoted } from "../failure.js";
import type { SpeedUnit } from "../settings.js";
import type { Reading } from "../source.js";
import { compassDegrees, MAX_KNOTS, speedUnitOf, toKnots } from "../units.js";

/** No figure of the wind reaches a thousand, so a comma is always a decimal one. */
const NUMBER_AND_UNIT = /^([-+]?(?:\d{1,20}(?:[.,]\d{0,20})?|[.,]\d{1,20}))\s*(\D.{0,24})?$/;
const KNOTS_PER_FOOT_A_SECOND = toKnots(0.3048, "m/s");
const POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split(" ");

/** Many services quote their numbers. Unlike Number(), this never makes 0 of null or "". */
function figureOf(value: unknown): { number: number; unit?: string } | undefined {
  if (typeof value === "number") return Number.isFinite(value) ? { number: value } : undefined;
  if (typeof value !== "string" || value.length > 100) return undefined;
  const [, digits, unit] = NUMBER_AND_UNIT.exec(value.replaceAll("&nbsp;", " ").trim()) ?? [];
  return digits === undefined ? undefined : { number: Number(digits.replace(",", ".")), unit };
}

/** A number with nothing after it. */
export function numberOf(value: unknown): number | undefined {
  const figure = figureOf(value);
  return figure?.unit === undefined ? figure?.number : undefined;
}

/** The speed in knots, or what is wrong with it. A unit in the text wins over the one expected. */
function speedOf(value: unknown, expected: string | undefined): number | string {
  const figure = figureOf(value);
  if (!figure) return value === undefined ? "missing" : value === null ? "null" : "not a number";
  const { number, unit: name = expected } = figure;
  if (name === undefined) return "without a unit";
  const unit = speedUnitOf(name);
  if (!unit && !/^(ft\/s|fps)$/i.test(name)) {
    return `in ${quoted(name, 20)}, which is no known unit of speed`;
  }
  const knots = unit ? toKnots(number, unit) : number * KNOTS_PER_FOOT_A_SECOND;
  if (knots >= 0 && knots <= MAX_KNOTS) return Math.abs(knots);
  return `${number} ${unit ?? name}, which is no possible wind speed`;
}

/** Absent for anything that is not a possible wind speed. `unit` may be in any spelling. */
export function knotsOf(value: unknown, unit: string | undefined): number | undefined {
  const speed = speedOf(value, unit);
  return typeof speed === "number" ? speed : undefined;
}

/** The wind speed itself, which a reading cannot do without. `name` says where it was sought. */
export function requiredKnots(name: string, value: unknown, unit: string | undefined): number {
  const speed = speedOf(value, unit);
  if (typeof speed === "string") throw new Failure("error", `${name} is ${speed}`);
  return speed;
}

/** Absent for anything that is not an angle within one turn, or an English point of the compass. */
export function degreesOf(value: unknown, expected: "deg" | "rad" = "deg"): number | undefined {
  const point = typeof value === "string" ? POINTS.indexOf(value.trim().toUpperCase()) : -1;
  if (point >= 0) return point * 22.5;
  const { number = NaN, unit = expected } = figureOf(value) ?? {};
  const scale = /^rad/i.test(unit)
    ? 180 / Math.PI
    : /^(deg|[°º]|&deg;|&#176;)/i.test(unit)
      ? 1
      : NaN;
  const degrees = number * scale;
  return degrees >= -180 && degrees <= 360.01 ? compassDegrees(degrees) : undefined;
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

/** The unit that a document names for its speeds. Throws a Failure for one that we do not know. */
export function requiredUnit(name: string, value: unknown): SpeedUnit {
  const unit = speedUnitOf(value);
  if (unit) return unit;
  const found = typeof value === "string" ? `${quoted(value, 20)}, which is not known` : "missing";
  throw new Failure("error", `the unit in ${name} is ${found}`);
}
