import * as v from "valibot";
import type { HardwareSettings } from "../../../strip/index.js";
import type { Findings } from "../reading/faults.js";
import { Host, integer, list, pattern, Port, spelt } from "../reading/schema-parts.js";
import { MAX_PIXELS, Percent } from "./schema.js";
import { respellController, respellPin, withSuffix } from "./spellings.js";

export type StripConfig = ({ readonly driver: "virtual" } | HardwareSettings) & {
  readonly pixels: number;
  /** Per cent. */
  readonly brightness: number;
  readonly reversed?: boolean;
  readonly maxMilliamps?: number;
};

export const DEFAULT_PIXELS = 16;
const DDP_PORT = 4048;
const Pixels = spelt(integer(1, MAX_PIXELS), withSuffix({ led: 1, leds: 1, px: 1, pixels: 1 }));
const pixels = v.optional(Pixels, DEFAULT_PIXELS);
const anyLeds = { brightness: v.optional(Percent, 100), reversed: v.optional(v.boolean()) };
/** The estimate of the current is that of a WS2812. */
const colourLeds = {
  ...anyLeds,
  maxMilliamps: v.optional(spelt(integer(2, 1_000_000), withSuffix({ ma: 1, a: 1000 }))),
};

export const StripSchema = v.variant("driver", [
  v.strictObject({ driver: v.optional(v.literal("virtual"), "virtual"), pixels, ...colourLeds }),
  v.strictObject({
    driver: v.literal("neopixel"),
    pixels,
    ...colourLeds,
    gpio: v.optional(spelt(v.picklist([10, 12, 13, 18, 19, 21]), respellPin), 10),
    via: v.optional(v.picklist(["spi", "native"])),
    colourOrder: v.optional(
      v.picklist(["grb", "rgb", "rbg", "gbr", "brg", "bgr", "grbw", "rgbw"]),
      "grb",
    ),
  }),
  v.strictObject({
    driver: v.literal("i2c"),
    pixels: v.optional(integer(1, 16), DEFAULT_PIXELS),
    ...anyLeds,
    bus: v.optional(integer(0, 255), 1),
    address: v.optional(integer(0x20, 0x27), 0x20),
  }),
  v.strictObject({
    driver: v.literal("gpio"),
    pixels: v.optional(Pixels),
    ...anyLeds,
    leds: list(pattern(/^\w[\w:.-]*$/, "a name under /sys/class/leds"), 64, 1),
  }),
  v.strictObject({
    driver: v.literal("ddp"),
    pixels,
    ...colourLeds,
    host: spelt(Host, respellController),
    port: v.optional(integer(1, 65_535)),
    httpPort: v.optional(Port),
  }),
]);

export function resolveStrip(
  strip: v.InferOutput<typeof StripSchema>,
  findings: Findings,
): StripConfig {
  if ("maxMilliamps" in strip && (strip.maxMilliamps ?? Infinity) <= strip.pixels) {
    const cause = `${strip.pixels} LEDs draw about ${strip.pixels} mA even when dark`;
    findings.error(["strip", "maxMilliamps"], cause, "Allow more: the value is in mA, not in A.");
  }
  if (strip.driver === "ddp") {
    const [, host = "", inHost] = /^(.*?)(?::(\d+))?$/.exec(strip.host) ?? [];
    const { port = Number(inHost ?? DDP_PORT), ...rest } = strip;
    if (port < 1 || port > 65_535 || port !== Number(inHost ?? port)) {
      const cause = `its port ${inHost} is not valid, or is not the one in "port"`;
      findings.error(["strip", "host"], cause, 'Write the port in "port" alone.');
    }
    return { ...rest, host, port };
  }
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
