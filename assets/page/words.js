// @ts-check
/** @import { LegendSegment, Nature } from "../../src/agent/modules/page/messages.js" */

const COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split(" ");

/** @type {Record<Nature, string>} */
export const NATURE_LABELS = {
  measured: "",
  forecast: "Forecast, not measured",
  simulated: "Simulated, not real wind",
  pushed: "Sent by a server",
};

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 120) return `${Math.max(0, Math.floor(seconds))} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  if (seconds < 172_800) return `${Math.floor(seconds / 3600)} h`;
  return `${Math.floor(seconds / 86_400)} days`;
}

/** @param {number} count */
export function bytes(count) {
  if (count < 1e3) return `${count} B`;
  if (count < 1e6) return `${Math.floor(count / 1e3)} kB`;
  return count < 1e9 ? `${(count / 1e6).toFixed(1)} MB` : `${(count / 1e9).toFixed(2)} GB`;
}

/** @param {number} degrees */
export function compassPoint(degrees) {
  return COMPASS[Math.round(degrees / 22.5) % COMPASS.length];
}

/** @param {LegendSegment} segment */
export function nameOf({ id, name }) {
  return name || `segment ${id}`;
}

/** @type {(...parts: (string | false | undefined)[]) => string} */
export const list = (...parts) => parts.filter(Boolean).join(", ");
