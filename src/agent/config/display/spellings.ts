// Each respeller gives a value's standard spelling, or the value as it came for the schema to judge.
import { isRecord } from "../../../base/index.js";
import { speedUnitOf } from "../../../wind/index.js";
import { quote } from "../reading/faults.js";
import { Unclear } from "../reading/schema-parts.js";
import { asNumber } from "../reading/values.js";
import { scaleOf, type End } from "./scale.js";
import { DISPLAY_UNITS, type DisplayUnit } from "./types.js";

const COMPASS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split(" ");

/** By the number of the pin on the header. */
const GPIO_ON_PIN: Readonly<Record<string, number>> = {
  12: 18,
  19: 10,
  32: 12,
  33: 13,
  35: 19,
  40: 21,
};

function wordOf(value: unknown): string {
  return typeof value === "string" && value.length <= 64
    ? value.toLowerCase().replace(/\s/g, "")
    : "";
}

/** A number, and the letters or signs after it. */
function split(value: unknown): { number: number | undefined; suffix: string } {
  const [, digits, suffix = ""] = /^([\d.,]+)(\D.*)$/.exec(wordOf(value)) ?? [];
  return { number: asNumber(digits), suffix };
}

/** Takes a number with one of these suffixes, each of which has its factor. */
export function withSuffix(factors: Readonly<Record<string, number>>): (value: unknown) => unknown {
  return (value) => {
    const { number, suffix } = split(value);
    if (number === undefined || !Object.hasOwn(factors, suffix)) return value;
    return Number((number * Number(factors[suffix])).toPrecision(12));
  };
}

const respellDuration = withSuffix({
  ms: 0.001,
  ...{ s: 1, sec: 1, second: 1, seconds: 1 },
  ...{ m: 60, min: 60, minute: 60, minutes: 60 },
  ...{ h: 3600, hour: 3600, hours: 3600 },
  ...{ d: 86_400, day: 86_400, days: 86_400 },
});

/** Also in several parts, such as `1h30m`. */
export function respellSeconds(value: unknown): unknown {
  const parts = wordOf(value)
    .split(/(?<=[a-z])(?=\d)/)
    .map(respellDuration);
  const isClear = parts.every((part) => typeof part === "number");
  return isClear ? parts.reduce((sum, part) => sum + part) : value;
}

export function respellPercent(value: unknown): unknown {
  const share = asNumber(value);
  if (share === undefined || share <= 0 || share >= 1) {
    return withSuffix({ "%": 1, percent: 1 })(value);
  }
  const percent = Math.round(share * 100);
  return new Unclear(`${share} is less than 1 %`, `This key is in per cent: write ${percent}.`);
}

export function respellDegrees(value: unknown): unknown {
  const point = wordOf(value)
    .replace(/north|east|south|west/g, (name) => name.charAt(0))
    .replaceAll("-", "")
    .toUpperCase();
  if (COMPASS.includes(point)) return (COMPASS.indexOf(point) * 360) / COMPASS.length;
  return withSuffix({ "°": 1, º: 1, deg: 1, degrees: 1 })(value);
}

function unitNamed(word: string): DisplayUnit | undefined {
  return /^(bft?|beaufort|force)\.?$/.test(word) ? "bft" : speedUnitOf(word);
}

export function respellUnit(value: unknown): unknown {
  return unitNamed(wordOf(value)) ?? value;
}

/** A speed that names its unit, such as `10,5 m/s`. */
export function speedIn(value: unknown): { value: number; unit: DisplayUnit } | undefined {
  const { number, suffix } = split(value);
  const unit = unitNamed(suffix);
  if (number === undefined || !unit) return undefined;
  return unit === "bft" && !(Number.isInteger(number) && number <= 12)
    ? undefined
    : { value: number, unit };
}

/** A display as written, with thresholds such as `"10 m/s"` turned into numbers in its own unit. */
export function withPlainThresholds(display: unknown): unknown {
  if (!isRecord(display) || !Array.isArray(display.segments)) return display;
  const unit = DISPLAY_UNITS.find((each) => each === respellUnit(display.unit)) ?? "kn";
  const plain = (written: unknown, end: End): unknown => {
    const speed = speedIn(written);
    if (!speed) return written;
    if (speed.unit === unit) return speed.value;
    return scaleOf(unit).thresholdOf(scaleOf(speed.unit).knotsOf(speed.value, end), end) ?? written;
  };
  const segments = display.segments.map((segment: unknown) => {
    if (!isRecord(segment)) return segment;
    const ends = (["windMin", "windMax"] as const).filter((end) => end in segment);
    return {
      ...segment,
      ...Object.fromEntries(ends.map((end) => [end, plain(segment[end], end)])),
    };
  });
  return { ...display, segments };
}

export function respellAction(value: unknown): unknown {
  const word = wordOf(value);
  if (/^(blinks|blinking)$/.test(word)) return "blink";
  return /^(steady|static|constant)$/.test(word) ? "solid" : value;
}

export function respellPin(value: unknown): unknown {
  const word = wordOf(value).replace(/\((?:spi0?_?)?mosi\)$/, "");
  if (/^(?:spi0?_?)?mosi$/.test(word)) return GPIO_ON_PIN[19];
  const [, gpio] = /^(?:gpio|bcm|gp|io|(?:board\.)?d)[_-]?(\d\d?)$/.exec(word) ?? [];
  if (gpio) return Number(gpio);
  const [, pin] = /^(?:header|physical|board)?pin(\d\d?)$/.exec(word) ?? [];
  if (!pin) return value;
  const onHeader = GPIO_ON_PIN[pin];
  return new Unclear(
    `${quote(word)} may be a pin of the header or a GPIO`,
    `Write the GPIO's number${onHeader ? `: header pin ${pin} is GPIO ${onHeader}` : ""}.`,
  );
}

/** People paste the address of WLED's page. */
export function respellController(value: unknown): unknown {
  if (typeof value !== "string") return value;
  const [, scheme, host] = /^(http|udp|ddp):\/\/([^/]+)\/?$/i.exec(value.trim()) ?? [];
  if (host === undefined) return value;
  if (scheme?.toLowerCase() !== "http" || !/:\d+$/.test(host)) return host;
  return new Unclear(
    "the port of a web page is not that of DDP",
    'Write the host alone, and the page\'s port in "httpPort".',
  );
}
