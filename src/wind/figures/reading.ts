import { Failure, quoted } from "../failure.js";
import type { Reading } from "../source.js";
import { stationUnitOf, type StationUnit } from "../unit-names.js";
import { compassDegrees, MAX_KNOTS, toKnots } from "../units.js";

/** No figure of the wind reaches a thousand, so a comma is always a decimal one. */
const NUMBER_AND_UNIT = /^([-+]?(?:\d{1,20}(?:[.,]\d{0,20})?|[.,]\d{1,20}))\s*(\D.{0,24})?$/;
/** The Beaufort scale's name may come before the force. */
const FORCE = /^(?:f|force|bft\.?|beaufort) ?(\d\d?)$/i;
export const MAX_FORCE = 12;
/** A Davis console's mark for no data, which programs pass on in any unit. */
const DAVIS_NO_DATA_KNOTS = toKnots(255, "mph");
const NO_VALUE_WORDS = /^(|n[/.]?[ad]\.?|none|null|nan|unknown|unavailable|[-–—]\D*)$/i;
const NO_VALUE_NUMBER = /^-9{2,4}(\.9+)?$/;
const POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split(" ");

/** Many services quote their numbers. Unlike Number(), this never makes 0 of null or "". */
function figureOf(value: unknown): { number: number; unit?: string } | undefined {
  if (typeof value === "number") return Number.isFinite(value) ? { number: value } : undefined;
  if (typeof value !== "string" || value.length > 100) return undefined;
  const text = withoutEntities(value).trim().replace(FORCE, "$1 Bft");
  const [, digits, unit] = NUMBER_AND_UNIT.exec(text) ?? [];
  return digits === undefined ? undefined : { number: Number(digits.replace(",", ".")), unit };
}

/** A template that is made for web pages writes all but ASCII as HTML entities. */
function withoutEntities(text: string): string {
  return text
    .replaceAll("&nbsp;", " ")
    .replaceAll("&deg;", "°")
    .replace(/&#(\d{1,5}|x[\da-f]{1,4});/gi, (_, code: string) =>
      String.fromCodePoint(Number(`0${code}`)),
    );
}

/** Whether a station has written one of the marks for "no value", such as `--.-`, `N/A` or -9999. */
export function isNoValue(value: unknown): boolean {
  if (value === null || NO_VALUE_NUMBER.test(String(figureOf(value)?.number))) return true;
  return typeof value === "string" && NO_VALUE_WORDS.test(value.trim());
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
  const unit = stationUnitOf(name);
  // In a form that has lost an "&", the next field follows, and that may be a password.
  if (!unit) return `in ${quoted(name.split("=")[0] ?? "", 20)}, which is no known unit of speed`;
  const knots = knotsIn(unit, number);
  if (Math.abs(knots - DAVIS_NO_DATA_KNOTS) < 0.5) {
    return `${number} ${unit}, which is a console's mark for no data`;
  }
  if (knots >= 0 && knots <= MAX_KNOTS) return Math.abs(knots);
  return `${number} ${unit}, which is no possible wind speed`;
}

function knotsIn(unit: StationUnit, number: number): number {
  if (unit === "ft/s") return toKnots(number * 0.3048, "m/s");
  if (unit !== "Bft") return toKnots(number, unit);
  // The formula that defines the scale gives the middle of each force.
  return number <= MAX_FORCE ? toKnots(0.836 * number ** 1.5, "m/s") : NaN;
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
  const point = typeof value === "string" ? POINTS.indexOf(initialsOf(value)) : -1;
  if (point >= 0) return point * 22.5;
  const { number = NaN, unit = expected } = figureOf(value) ?? {};
  const scale = /^rad/i.test(unit) ? 180 / Math.PI : /^(deg|grad|[°º˚])/i.test(unit) ? 1 : NaN;
  // An angle from the bow may be negative, but these two are marks for no direction.
  if (scale === 1 && (number === -1 || isNoValue(number))) return undefined;
  const degrees = number * scale;
  return degrees >= -180 && degrees <= 360.01 ? compassDegrees(degrees) : undefined;
}

function initialsOf(point: string): string {
  return point.toUpperCase().replace(/ORTH|OUTH|AST|EST|[\s-]/g, "");
}

/** In a calm, stations give 0 for the direction that there is not. */
export function directionUnlessCalm({
  knots,
  directionDegrees,
}: Partial<Reading>): number | undefined {
  return knots === 0 && directionDegrees === 0 ? undefined : directionDegrees;
}

/** Leaves out the keys of what is unknown. */
export function readingOf(reading: Reading): Reading {
  const { knots, gustKnots, ageMs, uncheckedStampMs } = reading;
  const directionDegrees = directionUnlessCalm(reading);
  return {
    knots,
    ...(gustKnots !== undefined && { gustKnots }),
    ...(directionDegrees !== undefined && { directionDegrees }),
    ...(ageMs !== undefined && { ageMs }),
    ...(uncheckedStampMs !== undefined && { uncheckedStampMs }),
  };
}

/** The unit that a document names for its speeds. Throws a Failure for one that we do not know. */
export function requiredUnit(name: string, value: unknown): StationUnit {
  const unit = stationUnitOf(typeof value === "string" ? withoutEntities(value) : value);
  if (unit) return unit;
  const found = typeof value === "string" ? `${quoted(value, 20)}, which is not known` : "missing";
  throw new Failure("error", `the unit in ${name} is ${found}`);
}
