import { readingOf } from "../reading.js";
import type { Reading } from "../source.js";
import { compassDegrees } from "../units.js";
import type { Sample } from "./sentence.js";

const RADIANS_PER_DEGREE = Math.PI / 180;

/** Sums up any number of samples in constant memory. */
export class Average {
  #count = 0;
  #sumKnots = 0;
  #peakKnots = 0;
  /** Angles add as vectors, so that 350° and 10° give 0° and not 180°. */
  #east = 0;
  #north = 0;
  #lastMs = 0;

  add({ knots, angleDegrees }: Sample, nowMs: number): void {
    this.#count++;
    this.#sumKnots += knots;
    this.#peakKnots = Math.max(this.#peakKnots, knots);
    this.#lastMs = nowMs;
    if (angleDegrees === undefined) return;
    this.#east += Math.sin(angleDegrees * RADIANS_PER_DEGREE);
    this.#north += Math.cos(angleDegrees * RADIANS_PER_DEGREE);
  }

  /** Its age is that of the newest sample. */
  reading(headingDegrees: number, nowMs: number): Reading | undefined {
    if (this.#count === 0) return undefined;
    const hasDirection = Math.hypot(this.#east, this.#north) > 1e-6;
    const degrees = Math.atan2(this.#east, this.#north) / RADIANS_PER_DEGREE + headingDegrees;
    const tenths = Math.round(compassDegrees(degrees) * 10) % 3600;
    return readingOf({
      knots: Math.min(this.#peakKnots, this.#sumKnots / this.#count),
      gustKnots: this.#peakKnots,
      directionDegrees: hasDirection ? Math.abs(tenths) / 10 : undefined,
      ageMs: nowMs - this.#lastMs,
    });
  }
}
