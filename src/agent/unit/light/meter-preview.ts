// What `windstrip preview` needs beside the pictures themselves.
import { pixelLine, type Picture } from "../../../strip/index.js";
import { MAX_KNOTS } from "../../../wind/index.js";
import { scaleOf } from "../display/scale.js";
import { normaliseDegrees, speedIn } from "../display/spellings.js";
import type { Display } from "../display/types.js";
import { asNumber } from "../../schema/values.js";
import { sectorAt, WindMeter, type Wind } from "./meter.js";

export { sectorAt, type Wind };

/** The winds, in the display's unit, that give one picture. */
export interface ScaleStep {
  readonly from: number;
  /** Absent for the last. */
  to: number | undefined;
  readonly knots: number;
  readonly picture: Picture;
}

/** Knots as typed, such as `20,5` or `10 m/s`. Undefined for what is no possible wind. */
export function knotsTyped(text: string): number | undefined {
  const speed = speedIn(text);
  const knots = speed
    ? scaleOf(speed.unit).knotsOf(speed.value, "windMin")
    : asNumber(text.replace(/^\./, "0.").replace(/^(\d+)\.$/, "$1"));
  return knots !== undefined && knots >= 0 && knots <= MAX_KNOTS ? knots : undefined;
}

/** Degrees as typed, such as `315`, `315°` or `NW`. */
export function degreesTyped(text: string): number | undefined {
  const degrees = asNumber(normaliseDegrees(text));
  return degrees !== undefined && degrees >= 0 && degrees <= 360 ? degrees : undefined;
}

/** A wind as the meter compares it, and the name of its unit. */
export function inDisplayUnit({ unit }: Display, knots: number): { value: number; label: string } {
  const { compared, label } = scaleOf(unit);
  return { value: compared(knots), label };
}

/** Each picture of the whole scale once. */
export function scaleSteps(display: Display, pixels: number, rest: Partial<Wind>): ScaleStep[] {
  const { stepsPerUnit, compared, knotsOf } = scaleOf(display.unit);
  const meter = new WindMeter(display, pixels);
  const sector = sectorAt(display, rest.directionDegrees);
  const steps: ScaleStep[] = [];
  let lastLine = "";
  for (let step = 0; step / stepsPerUnit <= compared(MAX_KNOTS); step++) {
    const from = step / stepsPerUnit;
    const knots = knotsOf(from, "windMin");
    const picture = meter.draw({ ...rest, knots, sector }).overlay.picture(pixels, 1);
    const line = pixelLine(picture);
    if (line === lastLine) continue;
    const before = steps.at(-1);
    if (before) before.to = (step - 1) / stepsPerUnit;
    steps.push({ from, to: undefined, knots, picture });
    lastLine = line;
  }
  return steps;
}
