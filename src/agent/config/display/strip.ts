import * as v from "valibot";
import type { HardwareSettings } from "../../../strip/index.js";
import type { Findings } from "../reading/faults.js";
import { integer, list, pattern } from "../reading/schema-parts.js";
import { MAX_PIXELS } from "./schema.js";

export type StripConfig = ({ readonly driver: "virtual" } | HardwareSettings) & {
  readonly pixels: number;
  /** Per cent. */
  readonly brightness: number;
};

export const DEFAULT_PIXELS = 16;
const Pixels = integer(1, MAX_PIXELS);
const pixels = v.optional(Pixels, DEFAULT_PIXELS);
const brightness = v.optional(integer(0, 100), 100);

export const StripSchema = v.variant("driver", [
  v.strictObject({ driver: v.optional(v.literal("virtual"), "virtual"), pixels, brightness }),
  v.strictObject({
    driver: v.literal("neopixel"),
    pixels,
    brightness,
    gpio: v.optional(v.picklist([10, 12, 13, 18, 19, 21]), 10),
    via: v.optional(v.picklist(["spi", "native"])),
    colourOrder: v.optional(
      v.picklist(["grb", "rgb", "rbg", "gbr", "brg", "bgr", "grbw", "rgbw"]),
      "grb",
    ),
  }),
  v.strictObject({
    driver: v.literal("i2c"),
    pixels: v.optional(integer(1, 16), DEFAULT_PIXELS),
    brightness,
    bus: v.optional(integer(0, 255), 1),
    address: v.optional(integer(0x20, 0x27), 0x20),
  }),
  v.strictObject({
    driver: v.literal("gpio"),
    pixels: v.optional(Pixels),
    brightness,
    leds: list(pattern(/^\w[\w:.-]*$/, "a name under /sys/class/leds"), 64, 1),
  }),
]);

export function resolveStrip(
  strip: v.InferOutput<typeof StripSchema>,
  findings: Findings,
): StripConfig {
  if (strip.driver === "neopixel") {
    const { via = strip.gpio === 10 ? "spi" : "native", ...rest } = strip;
    if (via === "spi" && strip.gpio !== 10) {
      findings.error(["strip", "via"], "SPI works only on GPIO 10", 'Use that pin, or "native".');
    }
    return { ...rest, via };
  }
  if (strip.driver === "gpio") {
    const { pixels = strip.leds.length, ...rest } = strip;
    if (pixels !== strip.leds.length) {
      const cause = `leds names ${strip.leds.length} LEDs, not ${pixels}`;
      findings.error(["strip", "pixels"], cause, "Leave pixels out.");
    }
    return { ...rest, pixels };
  }
  return strip;
}
