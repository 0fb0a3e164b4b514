import {
  formatFaults,
  highestReached,
  loadAppearance,
  MAX_KNOTS,
  pixelLine,
  previewWind,
  printable,
  roundKnots,
} from "../../agent/index.js";
import type { Display, Picture } from "../../agent/index.js";
import { UsageError } from "../failure.js";
import { drawPicture, LEGEND, print } from "../terminal.js";

interface Step {
  readonly from: number;
  to: number;
  readonly picture: Picture;
}

function parseKnots(text: string): number {
  if (/^(?:\d+\.?\d*|\.\d+)$/.test(text) && Number(text) <= MAX_KNOTS) return Number(text);
  throw new UsageError(
    `--wind takes knots from 0 to ${MAX_KNOTS}, such as 18.5, not "${printable(text)}"`,
  );
}

/** Each picture of the scale once, with the winds that give it. */
function scaleOf(display: Display, pixels: number): Step[] {
  const steps: Step[] = [];
  for (let knots = 0; knots <= MAX_KNOTS; knots++) {
    const picture = previewWind(display, pixels, knots);
    const last = steps.at(-1);
    if (last && pixelLine(last.picture) === pixelLine(picture)) last.to = knots;
    else steps.push({ from: knots, to: knots, picture });
  }
  return steps;
}

function rangeOf({ from, to }: Step): string {
  if (to === MAX_KNOTS) return `${from}+`;
  return from === to ? `${from}` : `${from}-${to}`;
}

/** Names the highest segment reached, so that the scale can be read without colour. */
function segmentAt(display: Display, knots: number): string {
  return printable(highestReached(display, knots)?.name ?? "");
}

export function preview(options: { config?: string; wind?: string; plain?: boolean }): void {
  const wind = options.wind === undefined ? undefined : parseKnots(options.wind);
  const { strip, display, warnings } = loadAppearance({ file: options.config, env: process.env });
  if (warnings.length > 0) process.stderr.write(`${formatFaults(warnings)}\n`);
  const row = (label: string, knots: number, picture: Picture): string =>
    `${label.padStart(7)} kn  ${drawPicture(picture)}  ${segmentAt(display, knots)}`.trimEnd();

  if (wind !== undefined) {
    const picture = previewWind(display, strip.pixels, wind);
    const knots = roundKnots(wind);
    if (options.plain) return print(pixelLine(picture));
    return print(row(`${knots}`, knots, picture), "", pixelLine(picture));
  }
  const steps = scaleOf(display, strip.pixels);
  if (options.plain)
    return print(...steps.map((step) => `${rangeOf(step)} ${pixelLine(step.picture)}`));
  print(...steps.map((step) => row(rangeOf(step), step.from, step.picture)), "", LEGEND);
}
