export const MINUTE_MS = 60_000;
export const DAY_MINUTES = 1440;
export const WEEK_MINUTES = 7 * DAY_MINUTES;
/** Monday is 0. */
export const EVERY_DAY = [0, 1, 2, 3, 4, 5, 6];
/** 1 January 1970 was a Thursday. */
export const EPOCH_WEEKDAY = 3;

export type SunEvent = "sunrise" | "sunset";

/** Minutes from midnight, or from the sun's event. */
export interface Time {
  readonly sun?: SunEvent;
  readonly minutes: number;
}

export interface Hours {
  readonly start: Time;
  readonly end: Time;
  readonly endsNextDay: boolean;
}

export interface ScheduleRule {
  readonly days: readonly number[];
  readonly hours: readonly Hours[];
}

/** When the strip is lit, in local time. */
export interface Schedule {
  /** The standard spelling. Empty means always. */
  readonly text: string;
  readonly litAtWeekStart: boolean;
  /** The minutes after Monday 00:00 at which lit turns dark or dark turns lit, ascending. */
  readonly changes: readonly number[];
  /** Further hours, which begin or end with the sun. */
  readonly bySun: readonly ScheduleRule[];
}

export class BadSchedule extends Error {}

export function refuse(word: string, complaint: string): never {
  throw new BadSchedule(`"${word.slice(0, 24).replace(/[^ -~]/g, "?")}" ${complaint}`);
}
