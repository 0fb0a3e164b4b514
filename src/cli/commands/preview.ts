import { degreesTyped, highestReached, inDisplayUnit } from "../../agent/index.js";
import { knotsTyped, loadAppearance, MAX_KNOTS, pixelLine } from "../../agent/index.js";
import { previewWind, printable, scaleSteps, sectorAt } from "../../agent/index.js";
import type { Picture, ScaleStep } from "../../agent/index.js";
import { UsageError } from "../failure.js";
import { drawPicture, LEGEND, print, tellWarnings } from "../terminal.js";

interface Options {
  readonly config?: string;
  readonly wind?: string;
  readonly gust?: string;
  readonly direction?: string;
  readonly plain?: boolean;
}

const KNOTS = `knots from 0 to ${MAX_KNOTS}, such as 18.5`;
const FLAGS = {
  wind: { parse: knotsTyped, takes: KNOTS },
  gust: { parse: knotsTyped, takes: KNOTS },
  direction: { parse: degreesTyped, takes: "degrees from 0 to 360, or a point such as NW" },
};

function numberOf(options: Options, flag: keyof typeof FLAGS): number | undefined {
  const text = options[flag];
  if (text === undefined) return undefined;
  const { parse, takes } = FLAGS[flag];
  const number = parse(text);
  if (number !== undefined) return number;
  throw new UsageError(`--${flag} takes ${takes}, not "${printable(text)}"`);
}

function rangeOf({ from, to }: ScaleStep): string {
  if (to === undefined) return `${from}+`;
  return from === to ? `${from}` : `${from}-${to}`;
}

export function preview(options: Options): void {
  const knots = numberOf(options, "wind");
  const rest = {
    gustKnots: numberOf(options, "gust"),
    directionDegrees: numberOf(options, "direction"),
  };
  const { strip, display, warnings } = loadAppearance({ file: options.config, env: process.env });
  tellWarnings(warnings);
  for (const key of ["gust", "direction"] as const) {
    if (options[key] === undefined || display[key]) continue;
    process.stderr.write(`windstrip: --${key} shows nothing, since display.${key} is not set\n`);
  }

  /** Names the highest segment reached and the sector, so that a row can be read without colour. */
  const row = (label: string, wind: number, picture: Picture): string => {
    const reached = [highestReached(display, wind), sectorAt(display, rest.directionDegrees)];
    const names = printable(reached.flatMap((each) => each?.name || []).join(", "));
    const unit = inDisplayUnit(display, wind).label;
    const width = display.unit === "m/s" ? 9 : 7;
    return `${label.padStart(width)} ${unit}  ${drawPicture(picture)}  ${names}`.trimEnd();
  };

  if (knots !== undefined) {
    const picture = previewWind(display, strip.pixels, { knots, ...rest });
    if (options.plain) return print(pixelLine(picture));
    const { value } = inDisplayUnit(display, knots);
    return print(row(`${value}`, knots, picture), "", pixelLine(picture));
  }
  const steps = scaleSteps(display, strip.pixels, rest);
  if (options.plain)
    return print(...steps.map((step) => `${rangeOf(step)} ${pixelLine(step.picture)}`));
  print(...steps.map((step) => row(rangeOf(step), step.knots, step.picture)), "", LEGEND);
}
