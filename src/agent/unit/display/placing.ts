import type { Display, LedRange, PlacedSegment, DisplaySegment } from "./types.js";

function isPlaced(segment: DisplaySegment): segment is PlacedSegment {
  return segment.firstLed !== undefined;
}

/** The LEDs of a strip that lie in none of the ranges, ascending. */
export function freeLeds(taken: readonly LedRange[], pixels: number): number[] {
  const isTaken = new Uint8Array(pixels);
  for (const { firstLed, lastLed } of taken) isTaken.fill(1, firstLed, lastLed + 1);
  return [...isTaken.keys()].filter((led) => !isTaken[led]);
}

/** The segments of a checked display, each with its LEDs on a strip of this length. */
export function placeSegments({ segments, direction }: Display, pixels: number): PlacedSegment[] {
  const named = segments.filter(isPlaced);
  const shares = segments.flatMap(({ share }) => share ?? []);
  if (shares.length === 0) return named;
  const ranges = shareOut(shares, freeLeds(direction ? [...named, direction] : named, pixels));
  return segments.flatMap((segment) => {
    if (isPlaced(segment)) return segment;
    const range = ranges.shift();
    return range ? { ...segment, ...range } : [];
  });
}

/** Where each part of `count` things ends, if each gets at least one. */
export function endsOf(shares: readonly number[], count: number): number[] {
  const total = shares.reduce((sum, share) => sum + share, 0);
  let [before, end] = [0, 0];
  return shares.map((share, index) => {
    before += share;
    const leftForOthers = shares.length - index - 1;
    end = Math.min(Math.max(Math.round((before * count) / total), end + 1), count - leftForOthers);
    return end;
  });
}

/**
 * A segment is one run of LEDs. Where named LEDs would split one, the nearer of its borders moves
 * to them; if neither can, it keeps its longest piece.
 */
function shareOut(shares: readonly number[], free: readonly number[]): LedRange[] {
  if (free.length < shares.length) return [];
  const borders = [0, ...endsOf(shares, free.length)];
  const splits = [...free.keys()].filter((at) => at > 0 && free[at - 1] !== Number(free[at]) - 1);
  const fixed = new Set([0, free.length, ...splits]);
  for (const split of splits.filter((each) => !borders.includes(each))) {
    const above = borders.findIndex((border) => border > split);
    const distance = (index: number): number => Math.abs(Number(borders[index]) - split);
    const [nearer] = [above - 1, above]
      .filter((index) => !fixed.has(Number(borders[index])))
      .sort((a, b) => distance(a) - distance(b));
    if (nearer !== undefined) borders[nearer] = split;
  }
  return shares.map((_, index) => longestRun(free.slice(borders[index], borders[index + 1])));
}

function longestRun(leds: readonly number[]): LedRange {
  let longest = { firstLed: 0, lastLed: -1 };
  let firstLed = 0;
  leds.forEach((led, index) => {
    if (leds[index - 1] !== led - 1) firstLed = led;
    if (led - firstLed > longest.lastLed - longest.firstLed) longest = { firstLed, lastLed: led };
  });
  return longest;
}
