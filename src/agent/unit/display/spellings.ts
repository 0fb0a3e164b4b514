// Each function gives a value's standard spelling, or the value as it came for the schema to judge.
import { isRecord } from "../../../base/index.js";
import { speedUnitOf } from "../../../wind/index.js";
import { Unclear } from "../../schema/parts.js";
import { splitQuantity, withSuffix, wordOf } from "../../schema/quantities.js";
import { asNumber } from "../../schema/values.js";
import { scaleOf, type End } from "./scale.js";
import { DISPLAY_UNITS, type DisplayUnit } from "./types.js";

const COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split(" ");

export function normalisePercent(value: unknown): unknown {
  const share = asNumber(value);
  if (share === undefined || share <= 0 || share >= 1) {
    return withSuffix({ "%": 1, percent: 1 })(value);
  }
  const percent = Math.round(share * 100);
  return new Unclear(`${share} is less than 1 %`, `This key is in per cent: write ${percent}.`);
}

export function normaliseDegrees(value: unknown): unknown {
  const point = wordOf(value)
    .replace(/north|east|south|west/g, (name) => name.charAt(0))
    .replaceAll("-", "")
    .toUpperCase();
  if (COMPASS.includes(point)) return (COMPASS.indexOf(point) * 360) / COMPASS.length;
  return withSuffix({ "°": 1, º: 1, deg: 1, degrees: 1 })(value);
}

function unitNamed(word: string): DisplayUnit | undefined {
  return /^(bft?|beaufort|force)\.?$/.test(word) ? "bft" : speedUnitOf(word);
}

export function normaliseUnit(value: unknown): unknown {
  return unitNamed(wordOf(value)) ?? value;
}

/** The unit that a value of `display.unit` names, if it is a valid one. */
export function displayUnitOf(written: unknown): DisplayUnit | undefined {
  return DISPLAY_UNITS.find((each) => each === normaliseUnit(written ?? "kn"));
}

/** A speed that names its unit, such as `10,5 m/s`. */
export function speedIn(value: unknown): { value: number; unit: DisplayUnit } | undefined {
  const { number, suffix } = splitQuantity(value);
  const unit = unitNamed(suffix);
  if (number === undefined || !unit) return undefined;
  return unit === "bft" && !(Number.isInteger(number) && number <= 12)
    ? undefined
    : { value: number, unit };
}

/** A display as written, with thresholds such as `"10 m/s"` turned into numbers in its own unit. */
export function withPlainThresholds(display: unknown): unknown {
  if (!isRecord(display) || !Array.isArray(display.segments)) return display;
  const unit = displayUnitOf(display.unit) ?? "kn";
  const plain = (written: unknown, end: End): unknown => {
    const speed = speedIn(written);
    if (!speed) return written;
    if (speed.unit === unit) return speed.value;
    return scaleOf(unit).thresholdOf(scaleOf(speed.unit).knotsOf(speed.value, end), end) ?? written;
  };
  const segments = display.segments.map((segment: unknown) => {
    if (!isRecord(segment)) return segment;
    const ends = (["windMin", "windMax"] as const).filter((end) => end in segment);
    return {
      ...segment,
      ...Object.fromEntries(ends.map((end) => [end, plain(segment[end], end)])),
    };
  });
  return { ...display, segments };
}

export function normaliseAction(value: unknown): unknown {
  const word = wordOf(value);
  if (/^(blinks|blinking)$/.test(word)) return "blink";
  return /^(steady|static|constant)$/.test(word) ? "solid" : value;
}
