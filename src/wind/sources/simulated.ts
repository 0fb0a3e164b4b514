import type { SourceContext } from "../context.js";
import { polledSource } from "../polled-source.js";
import { GUST_AND_DIRECTION, type Reading, type WindSource } from "../source.js";
import { compassDegrees } from "../units.js";

const TOP_KNOTS = 35;
/** From calm to the top of the scale and back. */
const READINGS_PER_CYCLE = 100;

/** A made-up wind that rises and falls over the whole scale. Each reading is one step on. */
export function simulatedSource(context: SourceContext): WindSource {
  const noise = (): number => context.random() * 2 - 1;
  const tenths = (knots: number): number => Math.round(knots * 10) / 10;
  // It starts in a rising breeze, so that there is something to see at once.
  let phase = 0.25;
  let turbulence = 0;
  let direction = context.random() * 360;

  function read(): Reading {
    phase += (1 + 0.5 * noise()) / READINGS_PER_CYCLE;
    turbulence = 0.7 * turbulence + noise();
    direction = compassDegrees(direction + 4 * noise());
    const trend = (TOP_KNOTS / 2) * (1 - Math.cos(2 * Math.PI * phase));
    const knots = Math.min(TOP_KNOTS, Math.max(0, trend + turbulence * (0.2 + trend / TOP_KNOTS)));
    return {
      knots: tenths(knots),
      gustKnots: tenths(knots * (1.25 + 0.1 * noise()) + 0.5),
      directionDegrees: Math.floor(direction),
    };
  }

  return polledSource(
    {
      label: "simulated",
      nature: "simulated",
      promises: GUST_AND_DIRECTION,
      minIntervalMs: 100,
      read,
    },
    context,
  );
}
