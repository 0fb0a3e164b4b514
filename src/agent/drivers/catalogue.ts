// Every LED driver, in the order in which `setup` offers them. Each loads its code only when used.
import * as v from "valibot";
import { platformOf } from "../../strip/drivers/platform.js";
import { maxSpiPixels } from "../../strip/drivers/spi-frame.js";
import { marked } from "../schema/marks.js";
import { asked, Host, integer, list, normalising, pattern, Port } from "../schema/parts.js";
import { normaliseHex, withSuffix } from "../schema/quantities.js";
import { MAX_PIXELS, Percent } from "../unit/display/schema.js";
import { defineDriver } from "./definition.js";
import { normaliseController, normalisePin } from "./spellings.js";

export const DEFAULT_PIXELS = 16;
const DDP_PORT = 4048;
const HOW_MANY = "How many LEDs";

const Pixels = normalising(
  integer(1, MAX_PIXELS),
  withSuffix({ led: 1, leds: 1, px: 1, pixels: 1 }),
);
const anyLeds = {
  brightness: marked(v.optional(Percent, 100), { applies: "live" }),
  reversed: v.optional(v.boolean()),
};
/** The estimate of the current is that of a WS2812. */
export const colourLeds = {
  pixels: marked(v.optional(Pixels, DEFAULT_PIXELS), { question: HOW_MANY, derived: true }),
  ...anyLeds,
  maxMilliamps: v.optional(normalising(integer(2, 1_000_000), withSuffix({ ma: 1, a: 1000 }))),
};

export const DRIVERS = [
  defineDriver({
    name: "neopixel",
    about: "a WS2812, WS2812B or SK6812 strip",
    keys: {
      ...colourLeds,
      gpio: asked(
        "The data wire's GPIO (header pin 19 is GPIO 10)",
        v.optional(normalising(v.picklist([10, 12, 13, 18, 19, 21]), normalisePin), 10),
      ),
      via: marked(v.optional(v.picklist(["spi", "native"])), { derived: true }),
      colourOrder: v.optional(
        v.picklist(["grb", "rgb", "rbg", "gbr", "brg", "bgr", "grbw", "rgbw"]),
        "grb",
      ),
    },
    resolve(keys, { findings, isStrict }) {
      const { via = keys.gpio === 10 ? "spi" : "native", ...rest } = keys;
      if (via === "spi" && keys.gpio !== 10) {
        findings.error(["strip", "via"], "SPI works only on GPIO 10", 'Use that pin, or "native".');
      }
      const most = maxSpiPixels(keys.colourOrder);
      if (via === "spi" && keys.pixels > most) {
        const cause = `one SPI transfer holds ${most} LEDs, not ${keys.pixels}`;
        const remedy = 'Use a shorter strip, or a WLED controller with "driver": "ddp".';
        findings[isStrict ? "error" : "warn"](["strip", "pixels"], cause, remedy);
      }
      return { ...rest, via };
    },
    async create({ via, gpio, colourOrder }, options) {
      const platform = platformOf(options);
      return via === "spi"
        ? (await import("../../strip/drivers/spi.js")).spiDriver(colourOrder, platform)
        : (await import("../../strip/drivers/native.js")).nativeDriver(gpio, colourOrder, platform);
    },
  }),

  defineDriver({
    name: "ddp",
    about: "a WLED controller on the network",
    keys: {
      ...colourLeds,
      host: asked("Its name or address", normalising(Host, normaliseController)),
      port: v.optional(integer(1, 65_535)),
      httpPort: v.optional(Port),
    },
    resolve(keys, { findings }) {
      const [, host = keys.host, inHost] = /^(.*):(\d+)$/.exec(keys.host) ?? [];
      const { port = Number(inHost ?? DDP_PORT), ...rest } = keys;
      if (port < 1 || port > 65_535 || port !== Number(inHost ?? port)) {
        const cause = `its port ${inHost} is not valid, or is not the one in "port"`;
        findings.error(["strip", "host"], cause, 'Write the port in "port" alone.');
      }
      return { ...rest, host, port };
    },
    create: async (settings, options) =>
      new (await import("../../strip/drivers/ddp.js")).DdpDriver(settings, platformOf(options)),
  }),

  defineDriver({
    name: "i2c",
    about: "single LEDs on an MCP23016",
    keys: {
      pixels: asked(HOW_MANY, v.optional(integer(1, 16), DEFAULT_PIXELS)),
      ...anyLeds,
      bus: v.optional(integer(0, 255), 1),
      address: v.optional(normalising(integer(0x20, 0x27), normaliseHex), 0x20),
    },
    create: async (settings, options) =>
      (await import("../../strip/drivers/i2c.js")).i2cDriver(settings, platformOf(options)),
  }),

  defineDriver({
    name: "gpio",
    about: "one LED a pin",
    keys: {
      pixels: marked(v.optional(Pixels), { derived: true }),
      ...anyLeds,
      leds: asked(
        "Their names in /sys/class/leds, with commas",
        list(pattern(/^\w[\w:.-]*$/, "a name under /sys/class/leds"), 64, 1),
      ),
    },
    resolve(keys, { findings }) {
      const { pixels = keys.leds.length, ...rest } = keys;
      if (pixels !== keys.leds.length) {
        const cause = `leds names ${keys.leds.length} LEDs, not ${pixels}`;
        findings.error(["strip", "pixels"], cause, "Leave pixels out.");
      }
      return { ...rest, pixels };
    },
    create: async ({ leds }, options) =>
      (await import("../../strip/drivers/gpio.js")).gpioDriver(leds, platformOf(options)),
  }),

  defineDriver({
    name: "virtual",
    about: "none yet",
    keys: colourLeds,
    create: () => Promise.resolve(undefined),
  }),
] as const;
