// @ts-check
/** @import { LegendSegment, Preview } from "../../src/agent/page/messages.js" */
import { byId, html, inputById, put } from "./dom.js";
import { DARK, describePicture, drawStrip } from "./strip.js";
import { segmentChip } from "./wind.js";

/** The agent takes no faster wind. */
const MAX_KNOTS = 250;
const PATIENCE_MS = 10_000;

/** The slider. Its pictures come from the agent's own meter, one request at a time. */
export class Previewer {
  #slider = inputById("slider");
  /** @type {readonly LegendSegment[]} */
  #segments = [];
  #pixels = 0;
  /** @type {{ knots: number, segments: readonly LegendSegment[] } | undefined} */
  #shown;
  #asking = false;

  start() {
    this.#slider.addEventListener("input", () => void this.#refresh());
  }

  /** @type {(segments: readonly LegendSegment[], pixels: number, live: boolean) => void} */
  follow(segments, pixels, live) {
    this.#segments = segments;
    this.#pixels = pixels;
    // Past the highest threshold, every wind looks the same.
    const highest = Math.max(30, ...segments.map(({ windMin, windMax }) => windMax ?? windMin));
    this.#slider.max = String(Math.min(MAX_KNOTS, Math.ceil(highest / 10) * 10 + 10));
    if (live) void this.#refresh();
  }

  async #refresh() {
    const knots = this.#slider.valueAsNumber;
    const segments = this.#segments;
    if (this.#asking || (this.#shown?.knots === knots && this.#shown.segments === segments)) return;
    this.#asking = true;
    const preview = await ask(knots);
    this.#asking = false;
    this.#shown = preview && { knots, segments };
    this.#draw(knots, preview);
    if (preview) await this.#refresh();
  }

  /** @type {(knots: number, preview: Preview | undefined) => void} */
  #draw(knots, preview) {
    const segments = this.#segments;
    const picture = preview?.picture ?? Array.from({ length: this.#pixels }, () => DARK);
    const chip = segmentChip(segments, preview?.segmentId);
    const label = preview ? describePicture(picture, segments) : "not known";
    put("preview-verdict", html("b", {}, String(knots)), " knots ", chip);
    drawStrip("preview", picture, segments, `Preview of ${knots} knots: ${label}`);
    put("preview-note", preview ? label.split(";")[0] : "No preview: the unit does not answer.");
    byId("slider").setAttribute("aria-valuetext", `${knots} knots ${chip?.textContent ?? ""}`);
  }
}

/** @type {(knots: number) => Promise<Preview | undefined>} */
async function ask(knots) {
  try {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    const response = await fetch(`preview.json?knots=${knots}`, { signal });
    return response.ok ? await response.json() : undefined;
  } catch {
    return undefined;
  }
}
