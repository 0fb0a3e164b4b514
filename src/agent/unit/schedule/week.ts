import type { Offsets } from "../../../host/index.js";
import { DAY_MINUTES, EPOCH_WEEKDAY, MINUTE_MS, WEEK_MINUTES, type Schedule } from "./types.js";

/**
 * Whether a schedule's fixed hours light the strip at a wall time. They follow the clock on the
 * wall: an hour that daylight saving skips never comes, and one that it repeats comes twice.
 */
export function litByClock(schedule: Schedule, wallMs: number, offsetAt: Offsets): boolean {
  const { litAtWeekStart, changes } = schedule;
  if (changes.length === 0) return litAtWeekStart;
  const minutes = Math.floor((wallMs + offsetAt(wallMs)) / MINUTE_MS) + EPOCH_WEEKDAY * DAY_MINUTES;
  const passed = changes.filter((change) => change <= minutes % WEEK_MINUTES).length;
  return litAtWeekStart === (passed % 2 === 0);
}
