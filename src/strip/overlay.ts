import type { Action } from "./action.js";
import { checkedPixels, compose, type Picture } from "./picture.js";
import type { Segment } from "./segment.js";

/**
 * Segments that are shown together. A strip shows one overlay at a time; the others keep their
 * state unseen. Where lit segments overlap, the later one shows.
 */
export class Overlay<S extends Segment = Segment> {
  readonly segments: readonly S[];

  constructor(segments: readonly S[]) {
    this.segments = [...segments];
  }

  /** Lights every segment with the given action, or else each with its stored one. */
  activate(action?: Action): void {
    const actions = this.segments.map((segment) => action ?? segment.storedAction());
    this.segments.forEach((segment, index) => segment.activate(actions[index]));
  }

  clear(): void {
    for (const segment of this.segments) segment.clear();
  }

  /** @internal */
  picture(pixels: number, brightness: number): Picture {
    const patches = this.segments.flatMap((segment) => segment.patch() ?? []);
    return compose(patches, pixels, brightness);
  }

  /** @internal */
  checkFits(pixels: number): void {
    checkedPixels(pixels);
    for (const { leds } of this.segments) {
      const outside = leds.find((led) => led >= pixels);
      if (outside !== undefined) {
        throw new RangeError(`LED ${outside} is off the strip, whose last LED is ${pixels - 1}`);
      }
    }
  }
}
