import { systemClock, type Timers } from "../base/index.js";
import type { Action } from "./action.js";
import { Animation, brightestFrame } from "./animation.js";
import { affordableShare, checkedMilliamps } from "./current.js";
import type { Driver } from "./driver.js";
import { Feeder } from "./feeder.js";
import { Overlay } from "./overlay.js";
import {
  checkedBrightness,
  checkedPixels,
  ledRange,
  samePicture,
  type Picture,
} from "./picture.js";
import { Segment } from "./segment.js";

export interface StripOptions {
  readonly pixels: number;
  readonly driver: Driver;
  /** 0 to 1. Default: 1. */
  readonly brightness?: number;
  /** The data enters at the far end, so the driver gets each frame last LED first. */
  readonly reversed?: boolean;
  /** All LEDs are dimmed alike to keep the estimated current of WS2812 LEDs within this. */
  readonly maxMilliamps?: number;
  readonly clock?: Timers;
  /** The first picture after `start`, and each one that differs. Blinking is no change. */
  readonly onChange?: (picture: Picture) => void;
  /** The driver failed and will be retried. Once for each cause. Default: a process warning. */
  readonly onFailure?: (error: Error) => void;
  /** The driver shows frames again. */
  readonly onRecovery?: () => void;
}

/** A program that has left a still picture on the LEDs may end. */
const inBackground: Timers["after"] = (delayMs, callback) => {
  const timeout = setTimeout(callback, delayMs).unref();
  return () => clearTimeout(timeout);
};

/** A row of LEDs. Changes show by themselves, and those made in one go make one frame. */
export class Strip {
  readonly pixels: number;
  readonly #clock: Timers;
  readonly #feeder: Feeder;
  readonly #onChange: StripOptions["onChange"];
  readonly #reversed: boolean;
  readonly #maxMilliamps: number;
  #brightness: number;
  #overlay: Overlay = new Overlay([]);
  #unwatch: (() => void)[] = [];
  /** Absent from a change until someone needs the picture. */
  #picture: Picture | undefined;
  #drawn: { picture: Picture; animation: Animation } | undefined;
  #running = false;
  #redrawIsDue = false;
  #cancelTimer: (() => void) | undefined;

  constructor(options: StripOptions) {
    this.pixels = checkedPixels(options.pixels);
    this.#brightness = checkedBrightness(options.brightness ?? 1);
    this.#reversed = options.reversed ?? false;
    this.#maxMilliamps = checkedMilliamps(options.maxMilliamps ?? Infinity, this.pixels);
    this.#clock = options.clock ?? systemClock;
    this.#onChange = options.onChange;
    this.#feeder = new Feeder({
      driver: options.driver,
      pixels: this.pixels,
      clock: this.#clock,
      later: options.clock
        ? (delayMs, callback) => this.#clock.after(delayMs, callback)
        : inBackground,
      onFailure: options.onFailure ?? ((error) => process.emitWarning(error)),
      onRecovery: () => options.onRecovery?.(),
    });
  }

  /** Opens the driver and draws. A failure goes to `onFailure`. */
  start(): void {
    this.#running = true;
    this.#changed();
  }

  /** Darkens the LEDs and closes the driver, waiting 2 s at most. `start` may follow. */
  async stop(): Promise<void> {
    if (!this.#running) return;
    this.#running = this.#redrawIsDue = false;
    this.#drawn = undefined;
    this.#cancelTimer?.();
    await this.#feeder.stop();
  }

  /** Shows this overlay, and nothing of the one before. */
  show(overlay: Overlay): void {
    if (overlay === this.#overlay) return;
    overlay.checkFits(this.pixels);
    for (const unwatch of this.#unwatch) unwatch();
    this.#overlay = overlay;
    this.#unwatch = overlay.segments.map((segment) => segment.watch(() => this.#changed()));
    this.#changed();
  }

  /** Shows one action on every LED, in place of the overlay. */
  fill(action: Action): void {
    const whole = new Segment({ leds: ledRange(0, this.pixels - 1) });
    whole.activate(action);
    this.show(new Overlay([whole]));
  }

  /** 0 to 1. It dims the LEDs and leaves the pixel line as it is. */
  get brightness(): number {
    return this.#brightness;
  }

  set brightness(brightness: number) {
    this.#brightness = checkedBrightness(brightness);
    this.#changed();
  }

  /** Holds every change so far, also those that the driver has yet to get. */
  get picture(): Picture {
    return (this.#picture ??= this.#overlay.picture(this.pixels, this.#brightness));
  }

  /** @internal The share of the picture's brightness that `maxMilliamps` leaves, 0 to 1. */
  get affordableShare(): number {
    if (this.#maxMilliamps === Infinity) return 1;
    return affordableShare(brightestFrame(this.picture), this.#maxMilliamps);
  }

  /** @internal Whether the driver has shown a frame, and has not failed since. */
  get works(): boolean {
    return this.#feeder.works;
  }

  /** @internal Whether the driver has ever shown a frame. */
  get hasShown(): boolean {
    return this.#feeder.hasShown;
  }

  /** @internal When the driver was given the call that it has yet to answer. */
  get pendingSinceMs(): number | undefined {
    return this.#feeder.pendingSinceMs;
  }

  /** A timer rather than a microtask, so that changes with an `await` between make one frame. */
  #changed(): void {
    this.#picture = undefined;
    if (!this.#running || this.#redrawIsDue) return;
    this.#redrawIsDue = true;
    this.#cancelTimer?.();
    this.#cancelTimer = this.#clock.after(0, () => this.#redraw());
  }

  #redraw(): void {
    this.#redrawIsDue = false;
    const { picture } = this;
    const before = this.#drawn;
    if (before && samePicture(picture, before.picture)) return this.#play(before.animation);
    const nowMs = this.#clock.monotonicMs();
    const animation = new Animation(picture, nowMs, this.#maxMilliamps, before?.animation);
    this.#drawn = { picture, animation };
    this.#play(animation);
    this.#onChange?.(picture);
  }

  #play(animation: Animation): void {
    const { frame, nextInMs } = animation.at(this.#clock.monotonicMs());
    this.#cancelTimer =
      nextInMs === undefined ? undefined : this.#clock.after(nextInMs, () => this.#play(animation));
    this.#feeder.send(this.#reversed ? frame.toReversed() : frame);
  }
}
