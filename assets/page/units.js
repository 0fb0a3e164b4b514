// @ts-check
/** @import { UnitView } from "../../src/agent/modules/page/messages.js" */

/** A wind in the club's unit. A force is whole, and goes by whole knots as on the strip. */
export function inUnit(/** @type {UnitView} */ { knots: per }, /** @type {number} */ knots) {
  if (typeof per === "number") return knots / per;
  const halvesUp = Math.round(knots);
  const whole = halvesUp - knots === 0.5 && halvesUp % 2 === 1 ? halvesUp - 1 : halvesUp;
  return per.filter((start) => start <= whole).length - 1;
}

/** The reverse. A force gives the wind at which it begins. */
export function toKnots(/** @type {UnitView} */ { knots: per }, /** @type {number} */ value) {
  return typeof per === "number" ? value * per : (per[value] ?? Infinity);
}

/** @type {(unit: UnitView, knots: number) => string} */
export const figure = (unit, knots) => inUnit(unit, knots).toFixed(unit.name === "bft" ? 0 : 1);

/** @type {(unit: UnitView) => string} */
export const longName = ({ name, label }) =>
  name === "kn" ? "knots" : name === "bft" ? "Beaufort" : label;

/** The values to mark on an axis that reaches to `topKnots`: seven or fewer. */
export function ticks(/** @type {UnitView} */ unit, /** @type {number} */ topKnots) {
  const top = inUnit(unit, topKnots);
  const least = { bft: 2, "m/s": 5, kn: 10, mph: 10, "km/h": 10 }[unit.name];
  const step = least * Math.ceil(top / (7 * least));
  return Array.from({ length: Math.floor(top / step) + 1 }, (_, index) => index * step);
}
