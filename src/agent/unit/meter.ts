import { blink, ledRange, Meter, MeterSegment, solid, when } from "../../strip/index.js";
import type { Action, Picture } from "../../strip/index.js";
import { roundKnots } from "../../wind/index.js";
import type { Display, Look, Segment } from "../config/index.js";
import { FULL_LIGHT, type Light } from "./settings.js";

const PLACES = { ifWindBelow: "below", ifWindBetween: "within", ifWindGreater: "above" } as const;

export function actionOf({ colour, action, interval }: Look): Action {
  return action === "blink" && interval !== undefined ? blink(colour, interval) : solid(colour);
}

export function buildMeter(display: Display, lights: Readonly<Record<number, Light>> = {}): Meter {
  const segments = display.segments.flatMap((segment) => {
    const { on, dimmer } = lights[segment.id] ?? FULL_LIGHT;
    if (!on) return [];
    const { special } = segment;
    return new MeterSegment({
      leds: ledRange(segment.firstLed, segment.lastLed),
      min: segment.windMin,
      max: segment.windMax,
      action: actionOf(segment),
      brightness: dimmer / 100,
      hook: special && when(PLACES[special.condition], actionOf(special)),
    });
  });
  return new Meter(segments);
}

export function highestReached({ segments }: Display, knots: number): Segment | undefined {
  const reached = segments.filter(({ windMin }) => windMin <= roundKnots(knots));
  return reached.sort((a, b) => a.windMin - b.windMin).at(-1);
}

/** What a strip would show for a wind, without any strip. */
export function previewWind(display: Display, pixels: number, knots: number): Picture {
  return buildMeter(display).preview(roundKnots(knots), pixels);
}
