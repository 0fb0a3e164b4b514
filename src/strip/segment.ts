import { checkedAction, type Action } from "./action.js";
import { checkedBrightness, checkedLeds, type Patch } from "./picture.js";

export interface SegmentOptions {
  /** Any LEDs, counted from 0. They need not be neighbours. */
  readonly leds: readonly number[];
  /** The stored action. */
  readonly action?: Action;
  /** 0 to 1. Default: 1. */
  readonly brightness?: number;
}

/** LEDs that light together. A segment is dark until it is activated. */
export class Segment {
  readonly leds: readonly number[];
  #stored: Action | undefined;
  #brightness: number;
  #lit: Omit<Patch, "brightness"> | undefined;
  readonly #watchers = new Set<() => void>();

  constructor({ leds, action, brightness = 1 }: SegmentOptions) {
    this.leds = checkedLeds(leds);
    this.#stored = action && checkedAction(action);
    this.#brightness = checkedBrightness(brightness);
  }

  /** 0 to 1. It dims the LEDs and leaves the pixel line as it is. */
  get brightness(): number {
    return this.#brightness;
  }

  set brightness(brightness: number) {
    this.#brightness = checkedBrightness(brightness);
    this.#changed();
  }

  /** Keeps an action for later. What shows now stays. */
  store(action: Action): void {
    this.#stored = checkedAction(action);
  }

  /** Lights every LED of the segment with the given action, or else with the stored one. */
  activate(action?: Action): void {
    this.light({ leds: this.leds, action: action ? checkedAction(action) : this.storedAction() });
  }

  clear(): void {
    this.light(undefined);
  }

  /** @internal */
  storedAction(): Action {
    if (!this.#stored) throw new TypeError("the segment has no stored action: store or pass one");
    return this.#stored;
  }

  /** @internal */
  light(lit: Omit<Patch, "brightness"> | undefined): void {
    this.#lit = lit;
    this.#changed();
  }

  /** @internal */
  patch(): Patch | undefined {
    return this.#lit && { ...this.#lit, brightness: this.#brightness };
  }

  /** @internal */
  watch(watcher: () => void): () => void {
    this.#watchers.add(watcher);
    return () => this.#watchers.delete(watcher);
  }

  #changed(): void {
    for (const watcher of this.#watchers) watcher();
  }
}
