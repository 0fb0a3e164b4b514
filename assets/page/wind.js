// @ts-check
/** @import { LegendSegment, NoWind, WindView } from "../../src/agent/page/messages.js" */
import { byId, html, put } from "./dom.js";
import { compassPoint, duration, nameOf, NATURE_LABELS } from "./words.js";

/** @type {Record<NoWind, string>} */
const NO_READING = {
  blank: "No reading yet",
  noConnection: "No recent reading",
  error: "The wind source has a fault",
};

/** @type {(segments: readonly LegendSegment[], id: number | undefined) => HTMLElement | undefined} */
export function segmentChip(segments, id) {
  const segment = segments.find((each) => each.id === id);
  return segment && html("span", { class: "chip", "--colour": segment.colour }, nameOf(segment));
}

/**
 * @param {WindView | undefined} wind Undefined while the agent is not heard.
 * @param {readonly LegendSegment[]} segments
 * @param {number} sinceSeconds How long ago the agent said so.
 */
export function showWind(wind, segments, sinceSeconds) {
  const reading = wind?.reading;
  const { gustKnots, directionDegrees: degrees } = reading ?? {};
  put("knots", reading ? reading.knots.toFixed(1) : "–");
  put("nature", reading && NATURE_LABELS[reading.nature]);

  byId("gust-figure").hidden = gustKnots === undefined;
  put("gust", gustKnots?.toFixed(1), html("small", {}, " kn"));
  byId("direction-figure").hidden = degrees === undefined;
  byId("compass").toggleAttribute("hidden", degrees === undefined);
  if (degrees !== undefined) {
    put("direction", compassPoint(degrees), html("small", {}, ` ${Math.round(degrees) % 360}°`));
    // The arrow flies with the wind.
    byId("needle").setAttribute("transform", `rotate(${degrees})`);
  }

  if (!wind || !reading) {
    put("verdict", wind ? NO_READING[wind.state ?? "blank"] : "Not known");
    put("age", wind && `Source: ${wind.source === "pushed" ? "a server" : wind.source}`);
    return;
  }
  const source = reading.nature === "measured" || reading.nature === "forecast";
  put("verdict", segmentChip(segments, wind.segmentId));
  put(
    "age",
    `Reading ${duration(reading.ageSeconds + sinceSeconds)} old`,
    source && ` · ${wind.source}`,
  );
}
