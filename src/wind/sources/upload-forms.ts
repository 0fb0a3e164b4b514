// The names under which stations upload their wind.
import { SensorLost } from "../failure.js";
import { degreesOf, isNoValue, knotsOf, requiredKnots } from "../figures/reading.js";
import type { SpeedUnit } from "../settings.js";
import type { Reading } from "../source.js";

/** In each list the longest period comes first. */
interface FormDialect {
  readonly unit: SpeedUnit;
  readonly averages: readonly string[];
  readonly speed: string;
  readonly gusts: readonly string[];
  readonly directions: readonly string[];
  /** The field that is 0 while the console does not hear its sensor. */
  readonly contact?: string;
}

const DIALECTS: readonly FormDialect[] = [
  // Ecowitt, Ambient Weather and Wunderground.
  {
    unit: "mph",
    averages: ["windspdmph_avg10m", "windspdmph_avg2m"],
    speed: "windspeedmph",
    gusts: ["windgustmph_10m", "windgustmph"],
    directions: ["winddir_avg10m", "winddir_avg2m", "winddir"],
  },
  // Fine Offset's HP1001 names no unit. WeeWX's interceptor driver takes it as km/h too.
  { unit: "km/h", averages: [], speed: "windspeed", gusts: ["windgust"], directions: ["winddir"] },
  // WSLink.
  {
    unit: "m/s",
    averages: ["t1ws10mav"],
    speed: "t1ws",
    gusts: ["t1wgust"],
    directions: ["t1wdir"],
    contact: "t1cn",
  },
];

/** Gives nothing for a form that has no field for the speed. Throws a Failure for a bad speed. */
export function windInForm(form: URLSearchParams): Reading | undefined {
  const dialect = DIALECTS.find(({ speed, averages }) =>
    [speed, ...averages].some((name) => form.has(name)),
  );
  if (!dialect) return undefined;
  const { unit, averages, speed, gusts, directions, contact } = dialect;
  // An average lingers for minutes after the sensor's last sample.
  if (isNoValue(form.get(speed) ?? 0) || (contact && form.get(contact) === "0")) {
    throw new SensorLost("the station has no wind from its sensor");
  }
  const knotsIn = (name: string): number | undefined => knotsOf(form.get(name), unit);
  return {
    knots: firstOf(averages, knotsIn) ?? requiredKnots(speed, form.get(speed) ?? undefined, unit),
    gustKnots: firstOf(gusts, knotsIn),
    directionDegrees: firstOf(directions, (name) => degreesOf(form.get(name))),
  };
}

function firstOf(
  names: readonly string[],
  read: (name: string) => number | undefined,
): number | undefined {
  return names.map(read).find((value) => value !== undefined);
}
