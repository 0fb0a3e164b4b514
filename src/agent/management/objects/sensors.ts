import { Direction } from "../../../../generated/direction.js";
import { Rate } from "../../../../generated/rate.js";
import { implement, type Implementation } from "../../../lwm2m/index.js";
import { fromKnots, MAX_KNOTS, type SpeedUnit } from "../../../wind/index.js";
import type { Unit } from "../../unit/unit.js";
import type { Measurement, Quantity } from "../../unit/wind-state.js";
import { absent } from "./absent.js";

const AVERAGE = 0;
const GUST = 1;

/** Measurement Quality Indicator. */
const QUALITY = { pushed: 0, simulated: 0, outdated: 1, forecast: 3, measured: 4 };

/** Where each quantity is published, and its value there. */
export function publishedAs(
  quantity: Quantity,
  value: number,
  unit: SpeedUnit,
): { path: string; value: number } {
  if (quantity === "directionDegrees") {
    return { path: `/${Direction.id}/0/${Direction.resources.compassDirection.id}`, value };
  }
  const path = `/${Rate.id}/${quantity === "knots" ? AVERAGE : GUST}/${Rate.resources.sensorValue.id}`;
  return { path, value: fromKnots(value, unit) };
}

/** What all the sensors say alike about their latest value. */
class Sensor {
  #dated: { of: number; wallMs: number } | undefined;

  constructor(
    private readonly unit: Unit,
    readonly quantity: Quantity,
    private readonly title: string,
  ) {}

  get last(): Measurement | undefined {
    return this.unit.wind.measurements.get(this.quantity);
  }

  get label(): string {
    const nature = this.unit.wind.source?.nature ?? "measured";
    return nature === "measured" ? this.title : `${this.title} (${nature})`;
  }

  /** Worked out from the age, so it comes right when the wall clock does. */
  get timestamp(): Date | undefined {
    const { clock, time } = this.unit.world;
    if (!this.last || time.clockState() === "unset") return undefined;
    const { takenMs } = this.last;
    const wallMs = clock.wallMs() - (clock.monotonicMs() - takenMs);
    // The two clocks are never read at one instant, and that must not tip it into the next second.
    if (this.#dated?.of !== takenMs || Math.abs(this.#dated.wallMs - wallMs) >= 1000) {
      this.#dated = { of: takenMs, wallMs };
    }
    return new Date(Math.floor(this.#dated.wallMs / 1000) * 1000);
  }

  /** An old value stays readable, so that its observers stay too, but it is marked. */
  get quality(): number | undefined {
    const { current } = this.unit.wind;
    if (!this.last) return undefined;
    return QUALITY[current?.reading[this.quantity] === undefined ? "outdated" : current.nature];
  }
}

export function rateObject(unit: Unit): Implementation<typeof Rate> {
  const { wind, config } = unit;
  const average = new Sensor(unit, "knots", "Wind speed");
  const gust = new Sensor(unit, "gustKnots", "Wind gust");
  const sensor = (id: number): Sensor => (id === GUST ? gust : average);
  const speed = (knots: number | undefined): number | undefined =>
    knots === undefined ? undefined : fromKnots(knots, config.wind.unit);
  const rate = implement(Rate, {
    instances: () => (wind.quantities.has("gustKnots") ? [AVERAGE, GUST] : [AVERAGE]),
    read: {
      sensorValue: (id) => speed(sensor(id).last?.value) ?? absent(),
      sensorUnits: () => config.wind.unit,
      minMeasuredValue: (id) => speed(sensor(id).last?.min),
      maxMeasuredValue: (id) => speed(sensor(id).last?.max),
      minRangeValue: () => 0,
      maxRangeValue: () => speed(MAX_KNOTS),
      applicationType: (id) => sensor(id).label,
      timestamp: (id) => sensor(id).timestamp,
      measurementQualityIndicator: (id) => sensor(id).quality,
    },
    execute: {
      resetMinAndMaxMeasuredValues: (call) => wind.resetExtremes(sensor(call.instanceId).quantity),
    },
  });
  unit.on("wind", () => rate.changed());
  unit.on("quantities", () => rate.instancesChanged());
  return rate;
}

export function directionObject(unit: Unit): Implementation<typeof Direction> {
  const vane = new Sensor(unit, "directionDegrees", "Wind direction");
  const direction = implement(Direction, {
    read: {
      compassDirection: () => vane.last?.value ?? absent(),
      applicationType: () => vane.label,
      timestamp: () => vane.timestamp,
      measurementQualityIndicator: () => vane.quality,
    },
  });
  unit.on("wind", () => direction.changed());
  return direction;
}
