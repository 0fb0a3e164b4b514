import NAMES from "color-name";
import { quote } from "../../schema/faults.js";
import { Unclear } from "../../schema/parts.js";

const MAX_LENGTH = 64;
const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(%|deg|grad|rad|turn)?$/;
const DEGREES_IN: Readonly<Record<string, number>> = { grad: 0.9, rad: 180 / Math.PI, turn: 360 };

/** From 0 to 255. */
type Channels = readonly number[];

/**
 * Turns CSS's colours into `#rrggbb`: names, `#rgb`, `rgb()`, `hsl()` and `hwb()` (CSS Color 4).
 * Anything else comes back as it is.
 */
export function normaliseColour(value: unknown): unknown {
  if (typeof value !== "string" || value.length > MAX_LENGTH) return value;
  const text = value.trim().toLowerCase();
  const { channels, alpha = 1 } = named(text) ?? hexadecimal(text) ?? functional(text) ?? {};
  if (!channels?.every((level) => level > -0.5 && level < 255.5)) return value;
  if (alpha !== 1) {
    const cause = `${quote(text)} is transparent, which an LED cannot be`;
    return new Unclear(cause, "Leave the alpha out, and write a darker colour.");
  }
  const pairs = channels.map((level) => Math.abs(Math.round(level)).toString(16).padStart(2, "0"));
  return `#${pairs.join("")}`;
}

interface Parsed {
  readonly channels: Channels;
  readonly alpha?: number;
}

function named(text: string): Parsed | undefined {
  const name = text.replace(/[\s_-]/g, "");
  if (name === "transparent") return { channels: NAMES.black, alpha: 0 };
  return Object.hasOwn(NAMES, name) ? { channels: NAMES[name as keyof typeof NAMES] } : undefined;
}

function hexadecimal(text: string): Parsed | undefined {
  // Without a sign, three digits could as well be a number or a word, such as 255 or "bad".
  const isBareShort = /^(?:(.)\1\1|(?=.*\d)(?=.*[a-f]).{3})$/.test(text);
  const [, digits] = /^(?:#|0x(?=.{6}$))([\da-f]+)$/.exec(isBareShort ? `#${text}` : text) ?? [];
  if (!digits || ![3, 4, 6, 8].includes(digits.length)) return undefined;
  const pairs = (digits.length < 6 ? digits.replace(/./g, "$&$&") : digits).match(/../g) ?? [];
  const levels = pairs.map((pair) => Number.parseInt(pair, 16));
  return { channels: levels.slice(0, 3), alpha: (levels[3] ?? 255) / 255 };
}

/** Three numbers and no function, as in `255,128,0` or `255 128 0`, are taken as `rgb()`. */
function functional(text: string): Parsed | undefined {
  const call = /^\d+((\s*,\s*|\s+)\d+){2}$/.test(text) ? `rgb(${text})` : text;
  const [, name, inside = ""] = /^(rgb|hsl|hwb)a?\s*\((.*)\)$/.exec(call) ?? [];
  const parts = inside.trim().split(/\s*[,/]\s*|\s+/);
  if (parts.length < 3 || parts.length > 4 || !parts.every((part) => NUMBER.test(part))) {
    return undefined;
  }
  const scaled = (part: string, full: number): number =>
    part.endsWith("%") ? (Number.parseFloat(part) * full) / 100 : Number.parseFloat(part);
  const alpha = scaled(parts[3] ?? "1", 1);
  // Only a hue is an angle.
  if (parts.slice(name === "rgb" ? 0 : 1).some((part) => /[a-z]/.test(part))) return undefined;
  if (name === "rgb")
    return { channels: parts.slice(0, 3).map((part) => scaled(part, 255)), alpha };
  const [angle = 0, second = 0, third = 0] = parts.map(Number.parseFloat);
  const hue = angle * (DEGREES_IN[NUMBER.exec(parts[0] ?? "")?.[2] ?? ""] ?? 1);
  if ([second, third].some((percent) => percent < 0 || percent > 100)) return undefined;
  const shares = (name === "hsl" ? fromHsl : fromHwb)(hue, second / 100, third / 100);
  return { channels: shares.map((share) => share * 255), alpha };
}

/** Red, green and blue of the fully saturated hue, from 0 to 1. */
function pureHue(hue: number): number[] {
  return [0, 120, 240].map((primary) => {
    const degreesAway = Math.abs(((((hue - primary) % 360) + 540) % 360) - 180);
    return Math.min(1, Math.max(0, 2 - degreesAway / 60));
  });
}

function fromHsl(hue: number, saturation: number, lightness: number): number[] {
  const chroma = saturation * (1 - Math.abs(2 * lightness - 1));
  return pureHue(hue).map((share) => lightness + chroma * (share - 0.5));
}

function fromHwb(hue: number, white: number, black: number): number[] {
  const grey = white / (white + black);
  return pureHue(hue).map((share) =>
    white + black >= 1 ? grey : white + share * (1 - white - black),
  );
}
