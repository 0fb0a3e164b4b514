import { loadavg } from "node:os";
import { printable } from "../host/index.js";
import type { Troubles } from "./core/troubles.js";
import { explainStrip } from "./unit/light/explanation.js";
import type { Unit } from "./unit/unit.js";

/** A time in the past. */
export interface Moment {
  readonly secondsAgo: number;
  /** Unix milliseconds. Absent while the unit's clock cannot be trusted. */
  readonly timeMs?: number;
}

/** What Unit Health, `windstrip status` and the page all say. */
export interface Health {
  readonly shows: string;
  readonly because: string;
  /** The oldest first. */
  readonly faults: readonly { readonly message: string; readonly since: Moment }[];
  /** The latest first. */
  readonly pastFaults: readonly { readonly message: string; readonly ended: Moment }[];
  readonly lastReading?: Moment;
  readonly started: Moment;
  /** The machine's load average over a minute. */
  readonly load?: number;
}

export function healthOf(unit: Unit, troubles: Troubles, startedMs: number): Health {
  const nowMs = unit.world.clock.monotonicMs();
  const moment = (monotonicMs: number): Moment => ({
    secondsAgo: Math.floor((nowMs - monotonicMs) / 1000),
    timeMs: unit.time.dateOf(monotonicMs)?.getTime(),
  });
  const { shows, because } = explainStrip(unit);
  const reading = unit.wind.measurements.get("knots");
  return {
    shows,
    because: printable(because.slice(0, 400)),
    faults: troubles.present.map(({ message, sinceMs }) => ({ message, since: moment(sinceMs) })),
    pastFaults: troubles.past.map(({ message, untilMs }) => ({ message, ended: moment(untilMs) })),
    lastReading: reading && moment(reading.takenMs),
    started: moment(startedMs),
    // Windows has none, and says 0.
    load: process.platform === "win32" ? undefined : loadavg()[0],
  };
}
