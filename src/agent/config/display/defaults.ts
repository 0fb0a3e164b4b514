import type { Display, Look, Segment } from "../types.js";

const ALARM: Look = { colour: "#ff0000", action: "blink", interval: 0.2 };

export const DEFAULT_STATES: Display["states"] = {
  noConnection: ALARM,
  error: ALARM,
  blank: { colour: "#000000", action: "solid" },
};

/** `end` is in sixteenths of the strip. A strip shorter than `fromPixels` has no room for it. */
const BANDS = [
  { name: "low", wind: [0, 14], colour: "#0000ff", end: 1, fromPixels: 3, blink: "ifWindBetween" },
  { name: "light", wind: [16, 18], colour: "#0000ff", end: 4, fromPixels: 5 },
  { name: "optimal", wind: [19, 22], colour: "#00ff00", end: 8, fromPixels: 1 },
  { name: "heavy", wind: [23, 26], colour: "#ff8000", end: 12, fromPixels: 4 },
  {
    name: "extreme",
    wind: [27, 30],
    colour: "#ff0000",
    end: 16,
    fromPixels: 2,
    blink: "ifWindGreater",
  },
] as const;

/** The sample meter of uun-windsurfguru, stretched over the strip. */
export function defaultSegments(pixels: number): Segment[] {
  const bands = BANDS.filter((band) => pixels >= band.fromPixels);
  let nextLed = 0;
  return bands.map((band, index) => {
    const { name, colour } = band;
    const firstLed = nextLed;
    const leftForOthers = bands.length - index - 1;
    const scaledEnd = Math.round((band.end * pixels) / 16);
    nextLed = Math.min(Math.max(scaledEnd, firstLed + 1), pixels - leftForOthers);
    return {
      id: index + 1,
      name,
      windMin: band.wind[0],
      windMax: band.wind[1],
      firstLed,
      lastLed: nextLed - 1,
      colour,
      action: "solid",
      ...("blink" in band && { special: { condition: band.blink, ...ALARM, colour } }),
    };
  });
}
