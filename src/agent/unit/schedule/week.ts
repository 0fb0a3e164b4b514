import type { Offsets } from "../../../host/index.js";
import { DAY_MINUTES, MINUTE_MS, WEEK_MINUTES, type Schedule } from "./types.js";

const WEEK_MS = WEEK_MINUTES * MINUTE_MS;
/** 1 January 1970 was a Thursday. */
const EPOCH_IN_WEEK_MS = 3 * DAY_MINUTES * MINUTE_MS;

export interface ScheduleState {
  readonly lit: boolean;
  /** The wall time of the next change. Absent when there will be none. */
  readonly nextChangeMs?: number;
}

/**
 * Whether a schedule's fixed hours light the strip at a wall time, and when that next changes. They
 * follow the clock on the wall: an hour that daylight saving skips never comes, and one that it
 * repeats comes twice.
 */
export function scheduleAt(schedule: Schedule, wallMs: number, offsetAt: Offsets): ScheduleState {
  if (schedule.changes.length === 0) return { lit: schedule.litAtWeekStart };
  let time = Math.floor(wallMs);
  const { lit } = placeInWeek(schedule, time + offsetAt(time));
  for (;;) {
    const offset = offsetAt(time);
    const place = placeInWeek(schedule, time + offset);
    if (place.lit !== lit) return { lit, nextChangeMs: time };
    // A day at most, so that two changes of offset cannot hide each other.
    const target = time + Math.min(place.remainingMs, DAY_MINUTES * MINUTE_MS);
    time =
      offsetAt(target) === offset ? target : firstWhen(time, target, (t) => offsetAt(t) !== offset);
  }
}

function placeInWeek(schedule: Schedule, localMs: number): { lit: boolean; remainingMs: number } {
  const weekMs = (((localMs + EPOCH_IN_WEEK_MS) % WEEK_MS) + WEEK_MS) % WEEK_MS;
  const passed = schedule.changes.filter((minute) => minute * MINUTE_MS <= weekMs).length;
  return {
    lit: schedule.litAtWeekStart === (passed % 2 === 0),
    remainingMs: (schedule.changes[passed] ?? WEEK_MINUTES) * MINUTE_MS - weekMs,
  };
}

function firstWhen(before: number, after: number, holds: (time: number) => boolean): number {
  while (after - before > 1) {
    const middle = Math.floor((before + after) / 2);
    if (holds(middle)) after = middle;
    else before = middle;
  }
  return after;
}
