import { getTimes, type SunTimes } from "suncalc";
import type { Offsets } from "../../../host/index.js";
import { DAY_MINUTES, EPOCH_WEEKDAY, MINUTE_MS, type ScheduleRule, type Time } from "./types.js";

export interface GeoPosition {
  readonly latitude: number;
  readonly longitude: number;
}

const DAY_MS = DAY_MINUTES * MINUTE_MS;
/** The days whose hours can reach today, with their offsets and their run past midnight. */
const NEAR_DAYS = [-2, -1, 0, 1];

/** Those of the solar day whose noon is nearest. */
function sunAround(wallMs: number, { latitude, longitude }: GeoPosition): SunTimes {
  return getTimes(new Date(wallMs), latitude, longitude);
}

/** Between civil dusk and dawn, when the sun is more than 6° below the horizon. */
export function isNight(wallMs: number, place: GeoPosition): boolean {
  const { dawn, dusk, sunrise, alwaysUp } = sunAround(wallMs, place);
  if (dawn && dusk) return wallMs < dawn.getTime() || wallMs >= dusk.getTime();
  // No twilight ends or begins: it is a white night or a polar day, or else the deep polar night.
  return !(sunrise ?? alwaysUp);
}

/** Whether any of the rules, which begin or end with the sun, holds at a wall time. */
export function litBySun(
  rules: readonly ScheduleRule[],
  wallMs: number,
  offsetAt: Offsets,
  place: GeoPosition,
): boolean {
  const offsetMs = offsetAt(wallMs);
  const today = Math.floor((wallMs + offsetMs) / DAY_MS);
  const suns = new Map<number, SunTimes>();
  const sunOn = (day: number): SunTimes => {
    const times = suns.get(day) ?? sunAround((day + 0.5) * DAY_MS - offsetMs, place);
    suns.set(day, times);
    return times;
  };

  /** A polar day lasts from solar midnight to midnight. A polar night has no day, and no offsets. */
  function wallMsOf({ sun, minutes }: Time, day: number): number {
    if (!sun) return day * DAY_MS + minutes * MINUTE_MS - offsetMs;
    const { [sun]: event, alwaysUp, solarNoon } = sunOn(day);
    if (event) return event.getTime() + minutes * MINUTE_MS;
    return (alwaysUp ? sunOn(sun === "sunrise" ? day : day + 1).nadir : solarNoon).getTime();
  }

  return NEAR_DAYS.map((step) => today + step).some((day) =>
    rules
      .filter(({ days }) => days.includes((day + EPOCH_WEEKDAY) % 7))
      .flatMap(({ hours }) => hours)
      .some(
        ({ start, end, endsNextDay }) =>
          wallMs >= wallMsOf(start, day) && wallMs < wallMsOf(end, endsNextDay ? day + 1 : day),
      ),
  );
}
