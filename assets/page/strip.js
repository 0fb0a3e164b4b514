// @ts-check
/** @import { DisplayView, Led, LegendSegment, PageState } from "../../src/agent/modules/page/messages.js" */
import { byId, html, put, show } from "./dom.js";
import { compassPoint, list, nameOf } from "./words.js";

/** @typedef {readonly Led[]} Picture */
/** @typedef {readonly LegendSegment[]} Segments */

/** @typedef {{ segments: Segments, display: DisplayView, gustLed?: number }} Marks */

/** @type {Led} */
export const DARK = { colour: "#000000", brightness: 0 };
/** More LEDs than this are drawn as bars. */
const MAX_ROUND_LEDS = 40;

/** @param {Led} led */
const isLit = ({ colour, brightness }) => colour !== DARK.colour && brightness > 0;

/** @param {{ firstLed: number, lastLed: number }} range */
const endsOf = ({ firstLed, lastLed }) => ({
  from: Math.min(firstLed, lastLed),
  to: Math.max(firstLed, lastLed) + 1,
});

/** @param {Picture} leds */
function describeLeds(leds) {
  const lit = leds.filter(isLit);
  if (lit.length === 0) return "unlit";
  const blinking = lit.some(({ blinkSeconds }) => blinkSeconds !== undefined);
  return `${lit.length} of ${leds.length} ${blinking ? "blinking" : "lit"}`;
}

/** @type {(segment: LegendSegment, picture: Picture, gustLed?: number) => string} */
function describeSegment(segment, picture, gustLed = -1) {
  const { from, to } = endsOf(segment);
  const byWind = picture.slice(from, to).map((led, at) => (from + at === gustLed ? DARK : led));
  return list(describeLeds(byWind), gustLed >= from && gustLed < to && "gust");
}

/** @type {(picture: Picture, segments: Segments, gustLed?: number) => string} */
export function describePicture(picture, segments, gustLed) {
  const lit = picture.filter(isLit).length;
  const parts = segments.map(
    (each) => `${nameOf(each)}: ${describeSegment(each, picture, gustLed)}`,
  );
  return [`${lit} of ${picture.length} LEDs lit`, ...parts].join("; ");
}

/** @type {(led: Led, count?: number) => HTMLElement} */
function ledElement(led, count = 1) {
  if (!isLit(led)) return html("i", { class: "led", "--leds": count });
  const { colour, blinkSeconds } = led;
  const lit = { class: "led lit", "--leds": count, "--colour": colour };
  if (blinkSeconds === undefined) return html("i", lit);
  return html("i", { ...lit, class: "led lit blinks", "--period": `${2 * blinkSeconds}s` });
}

/** One bar for each stretch of equal LEDs, since one of them may be narrower than a pixel. */
function bars(/** @type {Picture} */ picture) {
  /** @type {{ led: Led, count: number }[]} */
  const stretches = [];
  for (const led of picture) {
    const last = stretches.at(-1);
    if (last && JSON.stringify(last.led) === JSON.stringify(led)) last.count++;
    else stretches.push({ led, count: 1 });
  }
  return stretches.map(({ led, count }) => ledElement(led, count));
}

/** A bracket under each segment and the direction. Those that share LEDs go on separate rows. */
function brackets(/** @type {Marks} */ { segments, display }, /** @type {number} */ count) {
  /** @type {{ from: number, to: number, element: HTMLElement }[][]} */
  const rows = [];
  const marked = segments.map((each, at) => ({
    ...endsOf(each),
    sign: `${at + 1}`,
    name: nameOf(each),
  }));
  if (display.direction)
    marked.push({ ...endsOf(display.direction), sign: "D", name: "direction" });
  marked.forEach(({ from, to, sign, name }) => {
    const element = html(
      "span",
      { class: "bracket", "--from": from / count, "--width": (to - from) / count },
      html("b", {}, sign),
      html("span", {}, name),
    );
    const row = rows.find((each) => each.every((other) => other.to <= from || other.from >= to));
    if (row) row.push({ from, to, element });
    else rows.push([{ from, to, element }]);
  });
  return rows.map((row) => html("div", { class: "brackets" }, ...row.map((each) => each.element)));
}

/** @type {(id: string, picture: Picture, marks: Marks, label: string) => void} */
export function drawStrip(id, picture, marks, label) {
  const strip = byId(id);
  if (!strip.hasChildNodes()) strip.append(html("div", { class: "leds" }), html("div"));
  const [leds, below] = strip.children;
  if (!leds || !below) return;
  strip.setAttribute("aria-label", label);
  const dense = picture.length > MAX_ROUND_LEDS;
  // The card, so that its key takes the same shapes.
  strip.parentElement?.classList.toggle("dense", dense);
  const elements = dense ? bars(picture) : picture.map((led) => ledElement(led));
  if (!dense) elements[marks.gustLed ?? -1]?.classList.add("gust");
  show(leds, elements);
  show(below, brackets(marks, picture.length));
  // LEDs with the same interval blink in step, as on the real strip.
  for (const animation of strip.getAnimations({ subtree: true })) animation.startTime = 0;
}

/** A threshold that was written in knots has many digits in another unit. */
const short = (/** @type {number} */ value) => Math.round(value * 10) / 10;

/** @param {LegendSegment} segment */
function habitOf({ special, blinkSeconds, colour, windMin, windMax }) {
  if (!special) return blinkSeconds !== undefined && "blinks";
  const place = {
    ifWindBelow: `below ${short(windMin)}`,
    ifWindBetween: "in this range",
    ifWindGreater: windMax !== undefined && `above ${short(windMax)}`,
  }[special.condition];
  const steady = special.colour === colour ? "steady" : "changes colour";
  return list(
    blinkSeconds !== undefined && "blinks",
    place && `${special.blinkSeconds === undefined ? steady : "blinks"} ${place}`,
  );
}

/** @type {(item: Record<"colour" | "sign" | "name" | "range" | "lit", string>, current: boolean) => HTMLElement} */
function legendItem({ colour, sign, name, range, lit }, current) {
  return html(
    "li",
    { "--colour": colour, "aria-current": String(current) },
    html("span", { class: "number", "aria-hidden": "true" }, sign),
    html("b", { class: "name" }, name),
    html("span", { class: "range quiet" }, range),
    html("span", { class: "count" }, lit),
  );
}

/** @type {(state: PageState, metering: boolean) => void} */
function showLegend({ strip, segments, display, wind }, metering) {
  const segmentItems = segments.map((segment, index) => {
    const { windMin, windMax, colour } = segment;
    const winds =
      windMax === undefined ? `from ${short(windMin)}` : `${short(windMin)}–${short(windMax)}`;
    const range = list(`${winds} ${display.unit.label}`, habitOf(segment));
    const lit = metering ? describeSegment(segment, strip.picture, strip.gustLed) : "";
    const item = { colour, sign: `${index + 1}`, name: nameOf(segment), range, lit };
    return legendItem(item, metering && segment.id === wind.segmentId);
  });
  const sectorItems = (display.direction?.sectors ?? []).map((sector, index) => {
    const { name, colour, from, to, blinkSeconds } = sector;
    const points = `${compassPoint(from)} to ${compassPoint(to)}`;
    const range = list(points, `${from}–${to}°`, blinkSeconds !== undefined && "blinks");
    const current = metering && index === strip.sector;
    return legendItem({ colour, sign: "D", name, range, lit: current ? "now" : "" }, current);
  });
  show(byId("legend"), segmentItems);
  show(byId("sectors"), sectorItems);
  byId("gust-key").hidden = display.gustColour === undefined;
}

/** @type {(state: PageState, live: boolean) => void} */
export function showStrip(state, live) {
  const { segments, display } = state;
  const { mode, picture, fault, gustLed, night } = state.strip;
  const metering = live && mode === "meter";
  const label = metering ? describePicture(picture, segments, gustLed) : describeLeds(picture);
  if (live) drawStrip("strip", picture, { segments, display, gustLed }, `The strip now: ${label}`);
  else {
    const unlit = picture.map(() => DARK);
    drawStrip("strip", unlit, { segments, display }, "The strip now: not known");
  }
  const { shows, because } = state.health;
  const usual =
    shows === "the wind"
      ? night && "The strip is dimmed for the night."
      : `The strip shows ${shows}, because ${because}.`;
  const note = fault ? `The real LEDs are not working: ${fault}` : usual;
  put("strip-note", live ? note : "What the strip shows is not known.");
  showLegend(state, metering);
}

/** Blinking is shown by shape too, so nothing is lost without the motion. */
export function followMotionChoice(/** @type {HTMLInputElement} */ checkbox) {
  const reduced = matchMedia("(prefers-reduced-motion: reduce)");
  const apply = () => document.body.classList.toggle("animated", checkbox.checked);
  const adopt = () => {
    checkbox.checked = !reduced.matches;
    apply();
  };
  checkbox.addEventListener("change", apply);
  reduced.addEventListener("change", adopt);
  adopt();
}
