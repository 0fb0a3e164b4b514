import { blink, ledRange, Meter, MeterSegment, Overlay, Segment } from "../../../strip/index.js";
import { solid, when, type Action, type Picture } from "../../../strip/index.js";
import { compassDegrees } from "../../../wind/index.js";
import type { Wind } from "../../module.js";
import { placeSegments } from "../display/placing.js";
import { scaleOf, type Scale } from "../display/scale.js";
import type { Display, Look, PlacedSegment, Sector } from "../display/types.js";
import type { SegmentLight } from "../../settings/controls.js";

const PLACES = { ifWindBelow: "below", ifWindBetween: "within", ifWindGreater: "above" } as const;
/** Keeps a range from closing when both its ends round to the same value. */
const LEAST_RANGE = 1e-9;

export type { Wind };

/** By segment ID. A segment not listed is fully on. */
export type Lights = Readonly<Record<string, SegmentLight>>;

/** What the meter shows of a wind. */
export interface Shown {
  readonly knots: number;
  readonly gustKnots?: number | undefined;
  readonly sector?: Sector | undefined;
}

export function actionOf({ colour, action, interval }: Look): Action {
  return action === "blink" && interval !== undefined ? blink(colour, interval) : solid(colour);
}

/** A display laid out on a strip: its segments, the gust marker and the direction's LEDs. */
export class WindMeter {
  readonly #scale: Scale;
  readonly #meter: Meter;

  constructor(
    private readonly display: Display,
    pixels: number,
    lights: Lights = {},
  ) {
    this.#scale = scaleOf(display.unit);
    const segments = placeSegments(display, pixels).filter(({ id }) => lights[id]?.on ?? true);
    this.#meter = new Meter(segments.map((each) => this.#segmentOf(each, lights[each.id])));
  }

  /** The overlay is good until the next call. */
  draw({ knots, gustKnots, sector }: Shown): { overlay: Overlay; gustLed: number | undefined } {
    const wind = this.#scale.compared(knots);
    this.#meter.set(wind);
    const marker = this.#gustMarker(wind, gustKnots);
    const extras = [...marker, ...this.#sectorLeds(sector)];
    for (const segment of extras) segment.activate();
    return {
      overlay:
        extras.length === 0 ? this.#meter : new Overlay([...this.#meter.segments, ...extras]),
      gustLed: marker[0]?.leds[0],
    };
  }

  #segmentOf(segment: PlacedSegment, light: SegmentLight | undefined): MeterSegment {
    const { windMin, windMax, special } = segment;
    const { threshold } = this.#scale;
    const min = threshold(windMin);
    return new MeterSegment({
      leds: ledRange(segment.firstLed, segment.lastLed),
      min,
      max: windMax === undefined ? undefined : Math.max(threshold(windMax), min + LEAST_RANGE),
      action: actionOf(segment),
      brightness: (light?.dimmer ?? 100) / 100,
      hook: special && when(PLACES[special.condition], actionOf(special)),
    });
  }

  /** The highest LED that the gust would light, if the wind leaves it dark. */
  #gustMarker(wind: number, gustKnots: number | undefined): Segment[] {
    const { gust } = this.display;
    if (!gust || gustKnots === undefined) return [];
    const value = this.#scale.compared(gustKnots);
    const [highest] = this.#meter.segments
      .map((segment) => ({ segment, led: segment.reachedAt(value).at(-1) ?? -1 }))
      .sort((a, b) => b.led - a.led);
    if (!highest || highest.led < 0) return [];
    const { segment, led } = highest;
    const { leds, action, brightness } = segment.patchAt(wind);
    if (value <= wind || (leds.includes(led) && action.colour !== "#000000")) return [];
    return [new Segment({ leds: [led], action: solid(gust.colour), brightness })];
  }

  #sectorLeds(sector: Sector | undefined): Segment[] {
    const { direction } = this.display;
    if (!direction || !sector) return [];
    const leds = ledRange(direction.firstLed, direction.lastLed);
    return [new Segment({ leds, action: actionOf(sector) })];
  }
}

/** Both edges belong to a sector, but where one ends and another begins, the latter shows. */
export function sectorAt({ direction }: Display, degrees: number | undefined): Sector | undefined {
  if (!direction || degrees === undefined) return undefined;
  const clockwise = (from: number, to: number): number => compassDegrees(to - from);
  const leftIn = ({ from, to }: Sector): number =>
    (clockwise(from, to) || 360) - clockwise(from, degrees);
  const holding = direction.sectors.filter((sector) => leftIn(sector) >= 0);
  const beginsHere = holding.some(({ from }) => clockwise(from, degrees) === 0);
  return holding.find((sector) => leftIn(sector) > 0 || !beginsHere);
}

export function highestReached(
  { segments, unit }: Display,
  knots: number,
): Display["segments"][number] | undefined {
  const { compared, threshold } = scaleOf(unit);
  const reached = segments.filter(({ windMin }) => threshold(windMin) <= compared(knots));
  return reached.sort((a, b) => a.windMin - b.windMin).at(-1);
}

/** What a strip would show for a wind, without any strip. */
export function previewWind(display: Display, pixels: number, wind: number | Wind): Picture {
  const { directionDegrees, ...speeds }: Wind = typeof wind === "number" ? { knots: wind } : wind;
  const shown = { ...speeds, sector: sectorAt(display, directionDegrees) };
  return new WindMeter(display, pixels).draw(shown).overlay.picture(pixels, 1);
}
