import type { Action } from "./action.js";

/** What one LED is told to do. An unlit one is solid `#000000`. */
export interface Pixel extends Action {
  /** 0 to 1: its segment's brightness times the strip's. The colour is given before dimming. */
  readonly brightness: number;
}

/** What a strip shows, from its first LED up, whatever the phase of its blinking. */
export type Picture = readonly Pixel[];

/** Some LEDs that are lit alike. */
export interface Patch {
  readonly leds: readonly number[];
  readonly action: Action;
  readonly brightness: number;
}

const MAX_PIXELS = 65_536;

/** One `#rrggbb` for each LED, before dimming, with `*` after a blinking one. */
export function pixelLine(picture: Picture): string {
  return picture
    .map(({ colour, blinkSeconds }) => (blinkSeconds === undefined ? colour : `${colour}*`))
    .join(" ");
}

/** The LED numbers from `first` to `last`, both included. It counts down if `last` is lower. */
export function ledRange(first: number, last: number): number[] {
  checkedLeds([first, last]);
  const step = last < first ? -1 : 1;
  return Array.from({ length: Math.abs(last - first) + 1 }, (_, index) => first + index * step);
}

/** Where patches overlap, the later one shows. */
export function compose(patches: readonly Patch[], pixels: number, stripBrightness = 1): Picture {
  const picture = new Array<Pixel>(pixels).fill({ colour: "#000000", brightness: stripBrightness });
  for (const { leds, action, brightness } of patches) {
    const pixel = { ...action, brightness: brightness * stripBrightness };
    for (const led of leds) if (led < pixels) picture[led] = pixel;
  }
  return picture;
}

export function samePicture(a: Picture, b: Picture): boolean {
  return (
    a.length === b.length &&
    a.every(
      (pixel, led) =>
        pixel.colour === b[led]?.colour &&
        pixel.blinkSeconds === b[led].blinkSeconds &&
        pixel.brightness === b[led].brightness,
    )
  );
}

export function checkedLeds(leds: readonly number[]): readonly number[] {
  for (const led of leds) {
    if (!Number.isInteger(led) || led < 0 || led >= MAX_PIXELS) {
      throw new RangeError(`an LED is a whole number from 0 to ${MAX_PIXELS - 1}, not ${led}`);
    }
  }
  return [...leds];
}

export function checkedPixels(pixels: number): number {
  if (!Number.isInteger(pixels) || pixels < 1 || pixels > MAX_PIXELS) {
    throw new RangeError(`a strip has from 1 to ${MAX_PIXELS} pixels, not ${pixels}`);
  }
  return pixels;
}

export function checkedBrightness(brightness: number): number {
  if (!(brightness >= 0 && brightness <= 1)) {
    throw new RangeError(`brightness is from 0 to 1, not ${brightness}`);
  }
  return brightness;
}
