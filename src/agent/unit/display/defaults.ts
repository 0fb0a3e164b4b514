import { isDeepStrictEqual } from "node:util";
import { omitUndefined } from "../../../base/index.js";
import { endsOf, freeLeds } from "./placing.js";
import { scaleOf } from "./scale.js";
import type { Display, DisplayUnit, LedRange, Look, DisplaySegment, SpecialLook } from "./types.js";

const ALARM: Look = { colour: "#ff0000", action: "blink", interval: 0.2 };

export const DEFAULT_STATES: Display["states"] = {
  noConnection: ALARM,
  error: ALARM,
  blank: { colour: "#000000", action: "solid" },
};

type WindRange = readonly [min: number, max?: number];

interface Band {
  readonly name: string;
  readonly knots: WindRange;
  /** Forces are too coarse to be converted from knots. */
  readonly forces: WindRange;
  readonly colour: string;
  /** In sixteenths of the strip. */
  readonly end: number;
  /** A shorter strip has no room for it. */
  readonly fromPixels: number;
  readonly blink?: SpecialLook["condition"];
}

/** The sample meter of uun-windsurfguru. */
// prettier-ignore
const BANDS: readonly Band[] = [
  { name: "low", knots: [0, 14], forces: [0, 3], colour: "#0000ff", end: 1, fromPixels: 3, blink: "ifWindBetween" },
  { name: "light", knots: [16, 18], forces: [4], colour: "#0000ff", end: 4, fromPixels: 5 },
  { name: "optimal", knots: [19, 22], forces: [5], colour: "#00ff00", end: 8, fromPixels: 1 },
  { name: "heavy", knots: [23, 26], forces: [6], colour: "#ff8000", end: 12, fromPixels: 4 },
  { name: "extreme", knots: [27, 30], forces: [7, 8], colour: "#ff0000", end: 16, fromPixels: 2, blink: "ifWindGreater" },
];

/** The default meter for so many LEDs, by shares. */
function sharedSegments(leds: number, unit: DisplayUnit): DisplaySegment[] {
  const bands = BANDS.filter((band) => leds >= band.fromPixels);
  const { compared } = scaleOf(unit);
  return bands.map(({ name, knots, forces, colour, end, blink }, index) => {
    const [windMin, windMax] = unit === "bft" ? forces : knots.map((each) => compared(each ?? 0));
    return omitUndefined({
      id: index + 1,
      name,
      windMin: windMin ?? 0,
      windMax,
      share: (index === bands.length - 1 ? 16 : end) - (bands[index - 1]?.end ?? 0),
      colour,
      action: "solid",
      special: blink && { condition: blink, ...ALARM, colour },
    });
  });
}

/**
 * The default meter, stretched over the strip or over what the direction leaves of it. On a whole
 * strip its segments name their LEDs, which servers read in the Configuration resource.
 */
export function defaultSegments(
  pixels: number,
  unit: DisplayUnit = "kn",
  direction?: LedRange,
): DisplaySegment[] {
  if (direction) return sharedSegments(freeLeds([direction], pixels).length, unit);
  const segments = sharedSegments(pixels, unit);
  const ends = endsOf(
    segments.map(({ share = 1 }) => share),
    pixels,
  );
  return segments.map((segment, index) =>
    omitUndefined({
      ...segment,
      share: undefined,
      firstLed: ends[index - 1] ?? 0,
      lastLed: (ends[index] ?? pixels) - 1,
    }),
  );
}

/** The `display` block of a new file, which fits any strip of five LEDs or more. */
export function starterDisplay(): Display {
  return { segments: sharedSegments(Infinity, "kn"), states: DEFAULT_STATES, schedule: "" };
}

/**
 * For a strip whose length changes. Segments that still lie where the default ones did are stretched
 * as those are, whatever else a server has changed in them.
 */
export function refitDisplay(display: Display, oldPixels: number, newPixels: number): Display {
  const ledsOf = (segments: readonly DisplaySegment[]): Partial<LedRange>[] =>
    segments.map(({ firstLed, lastLed }) => ({ firstLed, lastLed }));
  const before = ledsOf(defaultSegments(oldPixels));
  const after = ledsOf(defaultSegments(newPixels));
  const isDefault = isDeepStrictEqual(ledsOf(display.segments), before);
  if (!isDefault || before.length !== after.length) return display;
  return { ...display, segments: display.segments.map((each, at) => ({ ...each, ...after[at] })) };
}
