import type { SpeedUnit } from "./settings.js";

export { speedUnitOf } from "./unit-names.js";

/** Above the strongest gust ever recorded, 220 kn. A faster wind is a fault. */
export const MAX_KNOTS = 250;

const KNOTS_PER: Readonly<Record<SpeedUnit, number>> = {
  kn: 1,
  // uun-windsurfguru's factor to the digit, so that a reading rounds to the same knot.
  "km/h": 0.5399568035,
  "m/s": 3600 / 1852,
  mph: 1609.344 / 1852,
};

export function toKnots(speed: number, unit: SpeedUnit): number {
  return speed * KNOTS_PER[unit];
}

export function fromKnots(knots: number, unit: SpeedUnit): number {
  return knots / KNOTS_PER[unit];
}

/** To whole knots, halves to the even one. */
export function roundKnots(knots: number): number {
  const halvesUp = Math.round(knots);
  return halvesUp - knots === 0.5 && halvesUp % 2 !== 0 ? halvesUp - 1 : halvesUp;
}

/** From 0 up to but excluding 360. */
export function compassDegrees(degrees: number): number {
  return degrees >= 0 && degrees < 360 ? degrees : ((degrees % 360) + 360) % 360;
}
