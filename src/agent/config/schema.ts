import * as v from "valibot";
import { LOG_LEVELS } from "../../host/index.js";
import { DisplaySchema, MAX_PIXELS } from "./display-schema.js";
import { Lwm2mBlock } from "./lwm2m-schema.js";
import {
  block,
  FilePath,
  flag,
  HttpUrl,
  integer,
  line,
  list,
  pattern,
  Secret,
} from "./schema-parts.js";
import { WindSchema } from "./wind-schema.js";

export const DEFAULT_PIXELS = 16;
const Pixels = integer(1, MAX_PIXELS);
export const Port = integer(0, 65_535);
export const LogLevel = v.picklist(LOG_LEVELS);
export const LogFormat = v.picklist(["text", "json"]);

const pixels = v.optional(Pixels, DEFAULT_PIXELS);
const brightness = v.optional(integer(0, 100), 100);
const Command = v.optional(list(line(4096, 0), 64, 1));
const HostName = pattern(/^[\w.:%[\]-]{1,255}$/, "a host name or address");

const StripSchema = v.variant("driver", [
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

const LinkSchema = v.variant("source", [
  v.strictObject({
    source: v.optional(v.literal("linux"), "linux"),
    interface: v.optional(pattern(/^\w[\w:.-]{0,14}$/, "an interface such as wlan0")),
  }),
  v.strictObject({
    source: v.literal("modemmanager"),
    modem: v.optional(pattern(/^[\w/][\w/:.-]*$/, "a modem's number or path")),
  }),
  v.strictObject({
    source: v.literal("yoctohub"),
    url: HttpUrl,
    user: v.optional(line(255)),
    password: v.optional(Secret),
    passwordFile: v.optional(FilePath),
  }),
]);

/** The file in its standard spelling. `read` accepts the other spellings. */
export const FileSchema = v.strictObject({
  $schema: v.optional(v.string()),
  lwm2m: Lwm2mBlock,
  strip: v.optional(StripSchema, {}),
  display: v.optional(DisplaySchema, {}),
  wind: v.optional(WindSchema, {}),
  link: v.optional(LinkSchema, {}),
  firmware: block({
    publicKey: v.optional(FilePath),
    allowDowngrade: flag(false),
    trialSeconds: v.optional(integer(1, 86_400), 600),
    installCommand: Command,
    autoUpdate: flag(false),
  }),
  device: block({ rebootCommand: Command }),
  page: block({
    port: v.optional(Port),
    host: v.optional(HostName, "127.0.0.1"),
    allowedHosts: v.optional(list(HostName, 64), []),
  }),
  log: block({ level: v.optional(LogLevel, "info"), format: v.optional(LogFormat, "text") }),
  stateDir: v.optional(FilePath),
});

export type Blocks = v.InferOutput<typeof FileSchema>;
