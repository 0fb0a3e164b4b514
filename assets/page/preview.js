// @ts-check
/** @import { DisplayView, LegendSegment, Preview } from "../../src/agent/modules/page/messages.js" */
import { byId, html, inputById, put } from "./dom.js";
import { DARK, describePicture, drawStrip } from "./strip.js";
import { inUnit, longName, toKnots } from "./units.js";
import { segmentChip } from "./wind.js";
import { compassPoint, list } from "./words.js";

/** @typedef {{ segments: readonly LegendSegment[], display: DisplayView, pixels: number }} Layout */

/** The agent takes no faster wind. */
const MAX_KNOTS = 250;
const FIRST_KNOTS = { wind: 20, gust: 26 };
const PATIENCE_MS = 10_000;

/** The sliders. Their pictures come from the agent's own meter, one request at a time. */
export class Previewer {
  #sliders = {
    wind: inputById("slider"),
    gust: inputById("gust-slider"),
    direction: inputById("direction-slider"),
  };
  /** @type {Layout | undefined} */
  #layout;
  /** @type {{ query: string, layout: Layout } | undefined} */
  #shown;
  #asking = false;

  start() {
    for (const slider of Object.values(this.#sliders)) {
      slider.addEventListener("input", () => void this.#refresh());
    }
  }

  /** @type {(layout: Layout, live: boolean) => void} */
  follow(layout, live) {
    const { segments, display, pixels } = layout;
    const old = this.#layout;
    if (old?.segments !== segments || old.display !== display || old.pixels !== pixels) {
      this.#layout = layout;
      this.#fit(layout, old?.display.unit.name !== display.unit.name);
    }
    if (live) void this.#refresh();
  }

  /** @type {(layout: Layout, unitIsNew: boolean) => void} */
  #fit({ segments, display }, unitIsNew) {
    const { unit } = display;
    // Past the highest threshold, every wind looks the same.
    const highest = Math.max(30, ...segments.map((each) => each.toKnots));
    const topKnots = Math.min(MAX_KNOTS, Math.ceil(Math.round(highest) / 10) * 10 + 10);
    for (const name of /** @type {const} */ (["wind", "gust"])) {
      const slider = this.#sliders[name];
      slider.step = unit.name === "m/s" ? "0.5" : "1";
      slider.max = String(Math.floor(inUnit(unit, topKnots)));
      if (unitIsNew) slider.valueAsNumber = inUnit(unit, FIRST_KNOTS[name]);
    }
    byId("gust-choice").hidden = display.gustColour === undefined;
    byId("direction-choice").hidden = display.direction === undefined;
  }

  /** @param {DisplayView} display */
  #query({ unit, gustColour, direction }) {
    const knots = (/** @type {HTMLInputElement} */ slider) =>
      Math.min(MAX_KNOTS, toKnots(unit, slider.valueAsNumber)).toFixed(3);
    const query = new URLSearchParams({ knots: knots(this.#sliders.wind) });
    if (gustColour) query.set("gust", knots(this.#sliders.gust));
    if (direction) query.set("direction", this.#sliders.direction.value);
    return query.toString();
  }

  async #refresh() {
    const layout = this.#layout;
    if (!layout || this.#asking) return;
    const query = this.#query(layout.display);
    if (this.#shown?.query === query && this.#shown.layout === layout) return;
    const { wind, gust, direction } = this.#sliders;
    const chosen = { wind: wind.value, gust: gust.value, degrees: direction.valueAsNumber };
    this.#asking = true;
    const preview = await ask(query);
    this.#asking = false;
    this.#shown = preview && { query, layout };
    draw(layout, chosen, preview);
    if (preview) await this.#refresh();
  }
}

/**
 * @param {Layout} layout
 * @param {{ wind: string, gust: string, degrees: number }} chosen
 * @param {Preview | undefined} preview
 */
function draw({ segments, display, pixels }, { wind, gust, degrees }, preview) {
  const unit = longName(display.unit);
  const picture = preview?.picture ?? Array.from({ length: pixels }, () => DARK);
  const chip = segmentChip(segments, preview?.segmentId);
  const label = preview ? describePicture(picture, segments, preview.gustLed) : "not known";
  const sector = display.direction?.sectors[preview?.sector ?? -1];
  const from = list(`${compassPoint(degrees)} ${degrees}°`, sector?.name);
  put("preview-verdict", html("b", {}, wind), ` ${unit} `, chip);
  put("gust-chosen", `${gust} ${display.unit.label}`);
  put("direction-chosen", from);
  const marks = { segments, display, gustLed: preview?.gustLed };
  drawStrip("preview", picture, marks, `Preview of ${wind} ${unit}: ${label}`);
  put("preview-note", preview ? label.split(";")[0] : "No preview: the unit does not answer.");
  byId("slider").setAttribute("aria-valuetext", `${wind} ${unit} ${chip?.textContent ?? ""}`);
  byId("gust-slider").setAttribute("aria-valuetext", `${gust} ${unit}`);
  byId("direction-slider").setAttribute("aria-valuetext", from);
}

/** @type {(query: string) => Promise<Preview | undefined>} */
async function ask(query) {
  try {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    const response = await fetch(`preview.json?${query}`, { signal });
    return response.ok ? await response.json() : undefined;
  } catch {
    return undefined;
  }
}
