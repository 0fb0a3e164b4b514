// @ts-check
/** @import { LegendSegment, NoWind, PageState, WindView } from "../../src/agent/modules/page/messages.js" */
import { byId, html, put } from "./dom.js";
import { figure, longName } from "./units.js";
import { compassPoint, duration, list, nameOf, NATURE_LABELS } from "./words.js";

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
 * @param {PageState} state
 * @param {number} sinceSeconds How long ago the agent said so.
 */
export function showWind(wind, { segments, display, strip }, sinceSeconds) {
  const { unit } = display;
  const reading = wind?.reading;
  const { gustKnots, directionDegrees: degrees } = reading ?? {};
  put("knots", reading ? figure(unit, reading.knots) : "–");
  put("unit", longName(unit));
  put("nature", reading && NATURE_LABELS[reading.nature]);

  byId("gust-figure").hidden = gustKnots === undefined;
  put("gust", figure(unit, gustKnots ?? 0), html("small", {}, ` ${unit.label}`));
  byId("direction-figure").hidden = degrees === undefined;
  byId("compass").toggleAttribute("hidden", degrees === undefined);
  if (degrees !== undefined) {
    const sector = display.direction?.sectors[strip.sector ?? -1];
    const detail = list(`${Math.round(degrees) % 360}°`, sector?.name);
    put("direction", compassPoint(degrees), html("small", {}, ` ${detail}`));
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
    wind.fallbackFor && html("b", {}, `, while ${wind.fallbackFor} is silent`),
  );
}
