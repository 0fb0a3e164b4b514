import { checkedAction, type Action } from "./action.js";
import { Overlay } from "./overlay.js";
import { checkedLeds, compose, type Patch, type Picture } from "./picture.js";
import { Segment, type SegmentOptions } from "./segment.js";

/**
 * Sees what a segment is about to show for a value, and may return other LEDs, another action or
 * both. It runs for previews too, so it should change nothing itself.
 */
export type MeterHook = (about: {
  readonly value: number;
  /** The LEDs that the value lights. */
  readonly leds: readonly number[];
  readonly action: Action;
  readonly segment: MeterSegment;
}) => { readonly leds?: readonly number[]; readonly action?: Action } | undefined;

export interface MeterSegmentOptions extends SegmentOptions {
  readonly action: Action;
  /** The value at which the first of `leds` lights. */
  readonly min: number;
  /** The top of the range. Without one, the whole segment lights at `min`. */
  readonly max?: number | null;
  readonly hook?: MeterHook;
}

/** A segment that lights more of its LEDs, in the order given, as a value rises. */
export class MeterSegment extends Segment {
  readonly min: number;
  readonly max: number | undefined;
  readonly #hook: MeterHook | undefined;

  constructor(options: MeterSegmentOptions) {
    super(options);
    this.min = options.min;
    this.max = options.max ?? undefined;
    this.#hook = options.hook;
    if (!Number.isFinite(this.min)) throw new RangeError(`min is a number, not ${this.min}`);
    if (this.max !== undefined && !(this.max > this.min)) {
      throw new RangeError(`max must be above min, but the range is ${this.min} to ${this.max}`);
    }
  }

  /** @internal The LEDs that a value lights, whatever the hook makes of them. */
  reachedAt(value: number): number[] {
    return this.leds.slice(0, this.#litCount(value));
  }

  /** @internal */
  patchAt(value: number): Patch {
    const leds = this.reachedAt(value);
    const action = this.storedAction();
    const change = this.#hook?.({ value, leds, action, segment: this });
    return {
      leds: change?.leds ? checkedLeds(change.leds) : leds,
      action: change?.action ? checkedAction(change.action) : action,
      brightness: this.brightness,
    };
  }

  #litCount(value: number): number {
    const { min, max } = this;
    const count = this.leds.length;
    if (value < min) return 0;
    if (max === undefined || value > max) return count;
    // Dividing first rounds as uun-iot-libledstrip does, so the same LEDs light.
    return Math.min(count, Math.floor(count * ((value - min) / (max - min))) + 1);
  }
}

/** An overlay that shows one value on all its segments. It is dark until a value is set. */
export class Meter extends Overlay<MeterSegment> {
  /** If a hook throws, nothing changes. */
  set(value: number): void {
    const patches = this.#patchesAt(value);
    this.segments.forEach((segment, index) => segment.light(patches[index]));
  }

  /** The picture of a value on a strip of `pixels` LEDs. What the meter shows stays. */
  preview(value: number, pixels: number): Picture {
    this.checkFits(pixels);
    return compose(this.#patchesAt(value), pixels);
  }

  #patchesAt(value: number): Patch[] {
    if (!Number.isFinite(value)) throw new RangeError(`a meter shows a number, not ${value}`);
    return this.segments.map((segment) => segment.patchAt(value));
  }
}

/**
 * A hook that uses another action while the value is below, within (ends included) or above the
 * segment's range. Below its range a segment has no LED lit, so there it lights whole.
 */
export function when(condition: "below" | "within" | "above", action: Action): MeterHook {
  if (!["below", "within", "above"].includes(condition)) {
    throw new RangeError(`a condition is below, within or above, not ${JSON.stringify(condition)}`);
  }
  const special = checkedAction(action);
  return ({ value, segment: { min, max = Infinity, leds } }) => {
    const place = value < min ? "below" : value > max ? "above" : "within";
    if (place !== condition) return undefined;
    return place === "below" ? { leds, action: special } : { action: special };
  };
}
