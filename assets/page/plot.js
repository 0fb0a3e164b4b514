// @ts-check
/** @import { LegendSegment, PageState, Plot, PlotPoint, UnitView } from "../../src/agent/modules/page/messages.js" */
import { byId, put, show, svg } from "./dom.js";
import { figure, longName, ticks, toKnots } from "./units.js";
import { duration, list, nameOf, NATURE_LABELS } from "./words.js";

/**
 * Where the data goes, in pixels.
 * @typedef {object} Frame
 * @property {number} left
 * @property {number} right
 * @property {number} topKnots
 * @property {(seconds: number) => number} x
 * @property {(knots: number) => number} y
 */

const MARGIN = { left: 26, right: 76, top: 8, bottom: 24 };
const LABEL_HEIGHT = 12;
const MAX_LABEL_LENGTH = 10;
const TICK_MINUTES = [1, 2, 5, 10, 30, 60, 120, 180];
const MIN_TICK_WIDTH = 58;

/** @type {(frame: Frame, x1: number, x2: number, low?: number, high?: number) => Record<string, number>} */
function box({ y, topKnots }, x1, x2, low = 0, high = topKnots) {
  return { x: x1, width: Math.max(0, x2 - x1), y: y(high), height: Math.max(0, y(low) - y(high)) };
}

/** Where each segment is the highest one reached, with its name beside it if there is room. */
function bands(/** @type {Frame} */ frame, /** @type {readonly LegendSegment[]} */ segments) {
  const { left, right, y, topKnots } = frame;
  const rising = [...segments].sort((a, b) => a.fromKnots - b.fromKnots);
  let lastLabelY = Infinity;
  return rising.map((segment) => {
    const { fromKnots, colour } = segment;
    const next = rising.find((other) => other.fromKnots > fromKnots)?.fromKnots ?? Infinity;
    const [low, high] = [Math.max(0, fromKnots), Math.min(topKnots, next)];
    const labelY = y((low + high) / 2);
    const labelled = low < high && lastLabelY - labelY >= LABEL_HEIGHT;
    if (labelled) lastLabelY = labelY;
    const letters = [...nameOf(segment)];
    if (letters.length > MAX_LABEL_LENGTH) letters.splice(MAX_LABEL_LENGTH - 1, Infinity, "…");
    return svg(
      "g",
      { "--colour": colour },
      svg("rect", { class: "band", ...box(frame, left, right, low, high) }),
      svg("rect", { class: "edge", ...box(frame, right + 2, right + 7, low, high) }),
      labelled && svg("text", { class: "name", x: right + 11, y: labelY }, letters.join("")),
    );
  });
}

/** @type {(frame: Frame, unit: UnitView, spanSeconds: number, nowSeconds: number) => SVGElement[]} */
function axes({ left, right, x, y, topKnots }, unit, spanSeconds, nowSeconds) {
  const parts = [];
  for (const value of ticks(unit, topKnots)) {
    const knots = toKnots(unit, value);
    parts.push(
      svg("line", { x1: left, x2: right, y1: y(knots), y2: y(knots) }),
      svg("text", { x: left - 5, y: y(knots), "text-anchor": "end" }, String(value)),
    );
  }
  const minuteWidth = ((right - left) * 60) / spanSeconds;
  const step = TICK_MINUTES.find((each) => each * minuteWidth >= MIN_TICK_WIDTH) ?? 360;
  for (let minutes = 0; minutes * 60 <= spanSeconds; minutes += step) {
    const ago = minutes >= 60 && spanSeconds > 3600 ? `−${minutes / 60} h` : `−${minutes} min`;
    const place = { x: x(nowSeconds - minutes * 60), y: y(0) + 15, "text-anchor": "middle" };
    parts.push(svg("text", place, minutes === 0 ? "now" : ago));
  }
  return parts;
}

/** One stroke for each unbroken stretch of wind (1) or gusts (2). A lone point is a dot. */
function trace(/** @type {Frame} */ { x, y }, /** @type {Plot["runs"]} */ runs, column = 1) {
  const steps = runs.flatMap((run) =>
    run.map((point, index) => {
      const knots = point[column];
      if (knots === undefined) return "";
      const place = `${x(point[0])} ${y(knots)}`;
      return run[index - 1]?.[column] === undefined ? `M${place}h0` : `L${place}`;
    }),
  );
  return steps.join("");
}

/** Hatches all the time outside the runs. The last run reaches to now while its wind is current. */
function gaps(/** @type {Frame} */ frame, /** @type {Plot["runs"]} */ runs, current = false) {
  const ends = runs.flatMap((run) => [run[0], run.at(-1)].map((point) => frame.x(point?.[0] ?? 0)));
  const edges = [frame.left, ...ends, frame.right];
  const count = current && runs.length > 0 ? runs.length : runs.length + 1;
  return Array.from({ length: count }, (_, index) => {
    const [from = 0, to = 0] = edges.slice(2 * index);
    return svg("rect", { class: "gap", ...box(frame, from, to) });
  });
}

function hatching() {
  const tile = { width: 7, height: 7, patternUnits: "userSpaceOnUse" };
  const attributes = { id: "hatching", patternTransform: "rotate(45)", ...tile };
  return svg("pattern", attributes, svg("line", { x1: 1, x2: 1, y2: 7 }));
}

/** @type {(points: PlotPoint[], unit: UnitView, gapCount: number) => string} */
function summary(points, unit, gapCount) {
  if (points.length === 0) return "No readings yet.";
  const winds = points.map(([, knots]) => knots);
  const gusts = points.flatMap(([, , gust]) => gust ?? []);
  const [lowest, highest] = [figure(unit, Math.min(...winds)), figure(unit, Math.max(...winds))];
  return `${list(
    `Wind ${lowest === highest ? "of" : `from ${lowest} to`} ${highest} ${unit.label}`,
    gusts.length > 0 && `gusts up to ${figure(unit, Math.max(...gusts))} ${unit.label}`,
    gapCount > 0 && (gapCount === 1 ? "with one gap" : `with ${gapCount} gaps`),
  )}.`;
}

/**
 * @param {PageState} state
 * @param {number} nowSeconds
 * @param {boolean} current Whether the last reading still stands.
 */
export function showPlot({ plot, segments, display: { unit } }, nowSeconds, current) {
  const { spanSeconds, natures } = plot;
  const startSeconds = nowSeconds - spanSeconds;
  const runs = plot.runs
    .map((run) => run.filter(([seconds]) => seconds >= startSeconds))
    .filter((run) => run.length > 0);
  const points = runs.flat();
  put("plot-title", `Last ${duration(spanSeconds)}`);
  put("plot-nature", list(...natures.map((nature) => NATURE_LABELS[nature])));
  put("plot-summary", summary(points, unit, runs.length - 1));
  put("plot-unit", `wind, ${longName(unit)}`);

  const highest = Math.max(
    20,
    ...segments.map((segment) => Math.min(60, segment.toKnots)),
    ...points.map(([, knots, gust = 0]) => Math.max(knots, gust)),
  );
  const topKnots = Math.ceil((highest + 1) / 5) * 5;
  const element = byId("plot");
  const { width, height } = element.getBoundingClientRect();
  const [left, right, bottom] = [MARGIN.left, width - MARGIN.right, height - MARGIN.bottom];
  const tenths = (/** @type {number} */ value) => Math.round(value * 10) / 10;
  /** @type {Frame} */
  const frame = {
    left,
    right,
    topKnots,
    x: (seconds) => tenths(left + ((seconds - startSeconds) / spanSeconds) * (right - left)),
    y: (knots) => tenths(bottom - (knots / topKnots) * (bottom - MARGIN.top)),
  };
  show(element, [
    hatching(),
    svg("g", {}, ...bands(frame, segments)),
    svg("g", {}, ...gaps(frame, runs, current)),
    svg("g", {}, ...axes(frame, unit, spanSeconds, nowSeconds)),
    svg("path", { class: "gusts", d: trace(frame, runs, 2) }),
    svg("path", { class: "wind", d: trace(frame, runs, 1) }),
  ]);
}
