import type { Clock } from "../../../base/index.js";
import type { Picture } from "../../../strip/index.js";

/** A WS2812 draws about 20 mA at 5 V for each colour at full brightness. */
const WATTS_PER_CHANNEL = 0.1;

function wattsOf(picture: Picture): number {
  let watts = 0;
  for (const { colour, brightness, blinkSeconds } of picture) {
    const rgb = Number.parseInt(colour.slice(1), 16);
    const channels = ((rgb >> 16) + ((rgb >> 8) & 0xff) + (rgb & 0xff)) / 0xff;
    watts += channels * WATTS_PER_CHANNEL * brightness * (blinkSeconds === undefined ? 1 : 0.5);
  }
  return watts;
}

/** How long the strip has been on, and the energy that WS2812 LEDs would have drawn, since start. */
export class StripUsage {
  #sinceMs: number;
  #on = false;
  #watts = 0;
  #onMs = 0;
  #joules = 0;

  constructor(private readonly clock: Clock) {
    this.#sinceMs = clock.monotonicMs();
  }

  get onSeconds(): number {
    this.#accrue();
    return Math.floor(this.#onMs / 1000);
  }

  set onSeconds(seconds: number) {
    this.#accrue();
    this.#onMs = seconds * 1000;
  }

  get wattHours(): number {
    this.#accrue();
    return Math.round(this.#joules / 3.6) / 1000;
  }

  show(on: boolean, picture: Picture): void {
    this.#accrue();
    this.#on = on;
    this.#watts = wattsOf(picture);
  }

  #accrue(): void {
    const nowMs = this.clock.monotonicMs();
    const elapsedMs = nowMs - this.#sinceMs;
    this.#sinceMs = nowMs;
    if (this.#on) this.#onMs += elapsedMs;
    this.#joules += (this.#watts * elapsedMs) / 1000;
  }
}
