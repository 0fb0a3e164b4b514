// @ts-check
/** @import { Led, LegendSegment, StripView } from "../../src/agent/page/messages.js" */
import { byId, html, put, show } from "./dom.js";
import { list, nameOf } from "./words.js";

/** @typedef {readonly Led[]} Picture */
/** @typedef {readonly LegendSegment[]} Segments */

/** @type {Led} */
export const DARK = { colour: "#000000", brightness: 0 };
/** More LEDs than this are drawn as bars. */
const MAX_ROUND_LEDS = 40;

/** @type {Record<StripView["mode"], string>} */
const MODES = {
  meter: "",
  manual: "A server has set the whole strip to one colour, so it is not showing the wind.",
  off: "The strip is switched off, by its schedule or by a server.",
  noConnection: "The strip is signalling that the wind source cannot be reached.",
  error: "The strip is signalling a fault in the wind source.",
  blank: "The strip is waiting for a reading.",
};

/** @param {Led} led */
const isLit = ({ colour, brightness }) => colour !== DARK.colour && brightness > 0;

/** @param {LegendSegment} segment */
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

/** @type {(segment: LegendSegment, picture: Picture) => string} */
function describeSegment(segment, picture) {
  const { from, to } = endsOf(segment);
  return describeLeds(picture.slice(from, to));
}

/** @type {(picture: Picture, segments: Segments) => string} */
export function describePicture(picture, segments) {
  const lit = picture.filter(isLit).length;
  const parts = segments.map((each) => `${nameOf(each)}: ${describeSegment(each, picture)}`);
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

/** A numbered bracket under each segment. Those that share LEDs go on separate rows. */
function brackets(/** @type {Segments} */ segments, /** @type {number} */ count) {
  /** @type {{ from: number, to: number, element: HTMLElement }[][]} */
  const rows = [];
  segments.forEach((segment, index) => {
    const { from, to } = endsOf(segment);
    const element = html(
      "span",
      { class: "bracket", "--from": from / count, "--width": (to - from) / count },
      html("b", {}, String(index + 1)),
      html("span", {}, nameOf(segment)),
    );
    const row = rows.find((each) => each.every((other) => other.to <= from || other.from >= to));
    if (row) row.push({ from, to, element });
    else rows.push([{ from, to, element }]);
  });
  return rows.map((row) => html("div", { class: "brackets" }, ...row.map((each) => each.element)));
}

/** @type {(id: string, picture: Picture, segments: Segments, label: string) => void} */
export function drawStrip(id, picture, segments, label) {
  const strip = byId(id);
  if (!strip.hasChildNodes()) strip.append(html("div", { class: "leds" }), html("div"));
  const [leds, marks] = strip.children;
  if (!leds || !marks) return;
  strip.setAttribute("aria-label", label);
  const dense = picture.length > MAX_ROUND_LEDS;
  // The card, so that its key takes the same shapes.
  strip.parentElement?.classList.toggle("dense", dense);
  show(leds, dense ? bars(picture) : picture.map((led) => ledElement(led)));
  show(marks, brackets(segments, picture.length));
  // LEDs with the same interval blink in step, as on the real strip.
  for (const animation of strip.getAnimations({ subtree: true })) animation.startTime = 0;
}

/** @param {LegendSegment} segment */
function habitOf({ special, blinkSeconds, colour, windMin, windMax }) {
  if (!special) return blinkSeconds !== undefined && "blinks";
  const place = {
    ifWindBelow: `below ${windMin}`,
    ifWindBetween: "in this range",
    ifWindGreater: windMax !== undefined && `above ${windMax}`,
  }[special.condition];
  const steady = special.colour === colour ? "steady" : "changes colour";
  return list(
    blinkSeconds !== undefined && "blinks",
    place && `${special.blinkSeconds === undefined ? steady : "blinks"} ${place}`,
  );
}

/** @type {(segment: LegendSegment, index: number, lit: string, current: boolean) => HTMLElement} */
function legendItem(segment, index, lit, current) {
  const { windMin, windMax, colour } = segment;
  const range = windMax === undefined ? `from ${windMin} kn` : `${windMin}–${windMax} kn`;
  return html(
    "li",
    { "--colour": colour, "aria-current": String(current) },
    html("span", { class: "number", "aria-hidden": "true" }, String(index + 1)),
    html("b", { class: "name" }, nameOf(segment)),
    html("span", { class: "range quiet" }, list(range, habitOf(segment))),
    html("span", { class: "count" }, lit),
  );
}

/**
 * @param {StripView} strip
 * @param {Segments} segments
 * @param {number | undefined} segmentId The one that the wind has reached.
 * @param {boolean} live
 */
export function showStrip({ mode, picture, fault }, segments, segmentId, live) {
  const metering = live && mode === "meter";
  const label = metering ? describePicture(picture, segments) : describeLeds(picture);
  if (live) drawStrip("strip", picture, segments, `The strip now: ${label}`);
  else {
    const unlit = picture.map(() => DARK);
    drawStrip("strip", unlit, segments, "The strip now: not known");
  }
  const note = fault ? `The real LEDs are not working: ${fault}` : MODES[mode];
  put("strip-note", live ? note : "What the strip shows is not known.");
  const items = segments.map((segment, index) => {
    const lit = metering ? describeSegment(segment, picture) : "";
    return legendItem(segment, index, lit, metering && segment.id === segmentId);
  });
  show(byId("legend"), items);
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
