import type { Display } from "../display/types.js";
import { sectorAt, type Shown, type Wind } from "./meter.js";

/** The highest of the values that stand now, or stood within the hold. */
class Peak {
  /** Descending. The last one stands now, and so has no end. */
  #values: { readonly value: number; untilMs: number }[] = [];

  /** When the peak will fall by itself. */
  get untilMs(): number {
    return this.#values[0]?.untilMs ?? Infinity;
  }

  /** What is not known is not held: a stale gust would be an invented one. */
  follow(value: number | undefined, nowMs: number, holdMs: number): number | undefined {
    for (const each of this.#values) each.untilMs = Math.min(each.untilMs, nowMs + holdMs);
    this.#values = this.#values.filter(
      (each) => each.untilMs > nowMs && each.value > (value ?? Infinity),
    );
    if (value !== undefined) this.#values.push({ value, untilMs: Infinity });
    return this.#values[0]?.value;
  }
}

/**
 * Keeps the strip still while the wind hovers on a threshold or a sector's edge. A stronger wind,
 * and a sector earlier in the list, show at once, since they may be warnings. The reverse shows
 * once it has lasted for the display's hold.
 */
export class Hold {
  readonly #peaks = { wind: new Peak(), gust: new Peak(), sector: new Peak() };

  constructor(private readonly display: Display) {}

  /** When what is shown may change without a new reading. */
  get untilMs(): number {
    return Math.min(...Object.values(this.#peaks).map(({ untilMs }) => untilMs));
  }

  follow({ knots, gustKnots, directionDegrees }: Wind, nowMs: number): Shown {
    const { holdSeconds = 0, direction } = this.display;
    const held = (peak: Peak, value: number | undefined): number | undefined =>
      peak.follow(value, nowMs, holdSeconds * 1000);
    const lastFirst = direction?.sectors.toReversed() ?? [];
    const sector = sectorAt(this.display, directionDegrees);
    const rank = lastFirst.findIndex((each) => each === sector);
    const heldRank = held(this.#peaks.sector, directionDegrees === undefined ? undefined : rank);
    return {
      knots: held(this.#peaks.wind, knots) ?? knots,
      gustKnots: held(this.#peaks.gust, gustKnots),
      sector: lastFirst[heldRank ?? -1],
    };
  }
}
