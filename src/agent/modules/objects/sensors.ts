import { Direction } from "../../../../generated/direction.js";
import { Rate } from "../../../../generated/rate.js";
import { implement, notYet, type Call, type Implementation } from "../../../lwm2m/index.js";
import { fromKnots, MAX_KNOTS, type SpeedUnit } from "../../../wind/index.js";
import type { Unit } from "../../unit/unit.js";
import type { Measurement, Quantity } from "../../unit/wind/state.js";
import { labelPatch, stagePatch } from "./written.js";

const AVERAGE = 0;
const GUST = 1;

/** Measurement Quality Indicator. */
const QUALITY = { pushed: 0, simulated: 0, outdated: 1, forecast: 3, measured: 4 };
/** "Accepted but suspicious": the wind of another place is no better than a forecast. */
const FALLBACK_QUALITY = 3;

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
  constructor(
    private readonly unit: Unit,
    readonly quantity: Quantity,
    private readonly title: string,
    /** Such as `3346/0`. */
    private readonly instance: string,
  ) {}

  /** Until there is one, a Read finds nothing and an Observe waits. */
  get last(): Measurement {
    const last = this.unit.wind.measurements.get(this.quantity);
    if (!last) throw notYet("there is no reading yet");
    return last;
  }

  /** Application Type: the name that a server has given, or else our own. */
  get label(): string {
    const given = this.unit.config.controls.labels[this.instance];
    if (given !== undefined) return given;
    const { shownSource, current } = this.unit.wind;
    const nature = shownSource?.nature ?? "measured";
    if (nature !== "measured") return `${this.title} (${nature})`;
    return current?.isFallback ? `${this.title} (fallback)` : this.title;
  }

  /** Within a transaction. */
  rename(text: string | undefined, call: Call): void {
    stagePatch(this.unit, call, labelPatch(this.instance, text));
  }

  /** Worked out from the age, so it comes right when the wall clock does. */
  get timestamp(): Date {
    const date = this.unit.time.dateOf(this.last.takenMs);
    if (!date) throw notYet("the clock is not set");
    return date;
  }

  /** An old value stays readable, so that its observers stay too, but it is marked. */
  get quality(): number {
    const { value } = this.last;
    const { current } = this.unit.wind;
    if (current?.reading[this.quantity] !== value) return QUALITY.outdated;
    return Math.min(QUALITY[current.nature], current.isFallback ? FALLBACK_QUALITY : Infinity);
  }
}

export function rateObject(unit: Unit): Implementation<typeof Rate> {
  const { wind } = unit;
  const average = new Sensor(unit, "knots", "Wind speed", `${Rate.id}/${AVERAGE}`);
  const gust = new Sensor(unit, "gustKnots", "Wind gust", `${Rate.id}/${GUST}`);
  const sensor = (id: number): Sensor => (id === GUST ? gust : average);
  const speed = (knots: number): number => fromKnots(knots, unit.config.wind.unit);
  const rate = implement(Rate, {
    participant: unit.settings,
    instances: () => (wind.quantities.has("gustKnots") ? [AVERAGE, GUST] : [AVERAGE]),
    read: {
      sensorValue: (id) => speed(sensor(id).last.value),
      sensorUnits: () => unit.config.wind.unit,
      minMeasuredValue: (id) => speed(sensor(id).last.min),
      maxMeasuredValue: (id) => speed(sensor(id).last.max),
      minRangeValue: () => 0,
      maxRangeValue: () => speed(MAX_KNOTS),
      applicationType: (id) => sensor(id).label,
      timestamp: (id) => sensor(id).timestamp,
      measurementQualityIndicator: (id) => sensor(id).quality,
    },
    write: {
      stage({ applicationType }, change) {
        if (change.written.has("applicationType"))
          sensor(change.instanceId).rename(applicationType, change);
      },
    },
    execute: {
      resetMinAndMaxMeasuredValues: (call) => wind.resetExtremes(sensor(call.instanceId).quantity),
    },
  });
  unit.on("wind", () => rate.changed());
  unit.on("settings", () => rate.changed());
  unit.on("time", () => rate.changed());
  unit.on("quantities", () => rate.instancesChanged());
  return rate;
}

export function directionObject(unit: Unit): Implementation<typeof Direction> {
  const vane = new Sensor(unit, "directionDegrees", "Wind direction", `${Direction.id}/0`);
  const direction = implement(Direction, {
    participant: unit.settings,
    read: {
      compassDirection: () => vane.last.value,
      applicationType: () => vane.label,
      timestamp: () => vane.timestamp,
      measurementQualityIndicator: () => vane.quality,
    },
    write: {
      stage({ applicationType }, change) {
        if (change.written.has("applicationType")) vane.rename(applicationType, change);
      },
    },
  });
  unit.on("wind", () => direction.changed());
  unit.on("settings", () => direction.changed());
  unit.on("time", () => direction.changed());
  return direction;
}
