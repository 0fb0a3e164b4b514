const DAY_NAMES = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const EVERY_DAY = [0, 1, 2, 3, 4, 5, 6];
const MAX_LENGTH = 512;
const MINUTE_MS = 60_000;
const DAY_MINUTES = 1440;
const WEEK_MINUTES = 7 * DAY_MINUTES;
const WEEK_MS = WEEK_MINUTES * MINUTE_MS;
/** 1 January 1970 was a Thursday. */
const EPOCH_IN_WEEK_MS = 3 * DAY_MINUTES * MINUTE_MS;

/** Minutes from midnight. An end past 1440 lies in the next day. */
type Hours = readonly [start: number, end: number];

interface Rule {
  /** Monday is 0. */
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
}

export type ParsedSchedule =
  | { readonly ok: true; readonly schedule: Schedule }
  | { readonly ok: false; readonly reason: string };

export interface ScheduleState {
  readonly lit: boolean;
  /** The wall time of the next change. Absent when the strip is always lit. */
  readonly nextChangeMs?: number;
}

class BadSchedule extends Error {}

/**
 * Reads text such as `Mon-Fri 08:00-20:00; Sat,Sun 22:00-02:00`. A rule may have only days or only
 * hours. Hours that pass midnight belong to the day on which they start.
 */
export function parseSchedule(text: string): ParsedSchedule {
  try {
    const rules = withinLimit(text)
      .split(";")
      .filter((rule) => rule.trim() !== "")
      .map(parseRule);
    const { litAtWeekStart, changes } = weekOf(rules);
    if (changes.length === 0) {
      return { ok: true, schedule: { text: "", litAtWeekStart: true, changes } };
    }
    return { ok: true, schedule: { text: withinLimit(spell(rules)), litAtWeekStart, changes } };
  } catch (error) {
    if (error instanceof BadSchedule) return { ok: false, reason: error.message };
    throw error;
  }
}

function withinLimit(text: string): string {
  if (text.length > MAX_LENGTH) throw new BadSchedule(`longer than ${MAX_LENGTH} characters`);
  return text;
}

function refuse(word: string, complaint: string): never {
  throw new BadSchedule(`"${word.slice(0, 24).replace(/[^ -~]/g, "?")}" ${complaint}`);
}

function parseRule(rule: string): Rule {
  const days: number[] = [];
  const hours: Hours[] = [];
  const words = rule.replace(/\s*[-–]\s*/g, "-").match(/[^\s,]+/g) ?? refuse(rule, "is no rule");
  for (const word of words) {
    if (/^\d/.test(word)) hours.push(parseHours(word));
    else if (hours.length === 0) days.push(...parseDays(word));
    else refuse(word, 'follows the hours: days come first, and ";" starts another rule');
  }
  return {
    days: days.length > 0 ? days : EVERY_DAY,
    hours: hours.length > 0 ? hours : [[0, DAY_MINUTES]],
  };
}

function parseDays(word: string): number[] {
  const ends = word
    .toLowerCase()
    .split("-")
    .map((day) =>
      DAY_NAMES.findIndex((name) => day.length >= 2 && name.toLowerCase().startsWith(day)),
    );
  const [first = -1, last = first] = ends;
  if (first < 0 || last < 0 || ends.length > 2) refuse(word, "is not a day such as Sat or Mon-Fri");
  return EVERY_DAY.slice(0, ((last - first + 7) % 7) + 1).map((step) => (first + step) % 7);
}

function parseHours(word: string): Hours {
  const match = /^(\d\d?):([0-5]\d)-(\d\d?):([0-5]\d)$/.exec(word);
  const start = Number(match?.[1]) * 60 + Number(match?.[2]);
  const end = Number(match?.[3]) * 60 + Number(match?.[4]);
  if (!(start < DAY_MINUTES && end <= DAY_MINUTES)) {
    refuse(word, "is not a range of hours such as 08:00-20:00");
  }
  if (start === end) refuse(word, "is empty: a whole day is 00:00-24:00");
  return [start, end < start ? end + DAY_MINUTES : end];
}

function weekOf(rules: readonly Rule[]): Omit<Schedule, "text"> {
  // Most units have no schedule, and need not walk through a week at each start and each Write.
  if (rules.length === 0) return { litAtWeekStart: false, changes: [] };
  const lit = new Uint8Array(WEEK_MINUTES);
  for (const { days, hours } of rules) {
    for (const midnight of new Set(days.map((day) => day * DAY_MINUTES))) {
      for (const [start, end] of hours) {
        lit.fill(1, midnight + start, midnight + end);
        lit.fill(1, 0, Math.max(0, midnight + end - WEEK_MINUTES));
      }
    }
  }
  const changes: number[] = [];
  for (let minute = 1; minute <= WEEK_MINUTES; minute++) {
    if (lit[minute % WEEK_MINUTES] !== lit[minute - 1]) changes.push(minute);
  }
  return { litAtWeekStart: lit[0] === 1, changes };
}

/** One rule for each group of days that have the same hours. */
function spell(rules: readonly Rule[]): string {
  const daysByHours = new Map<string, number[]>();
  for (const day of EVERY_DAY) {
    const hours = rules.filter((rule) => rule.days.includes(day)).flatMap((rule) => rule.hours);
    const text = [...new Set(hours.map(spellHours))].sort().join(",");
    if (text !== "") daysByHours.set(text, [...(daysByHours.get(text) ?? []), day]);
  }
  return [...daysByHours]
    .map(([hours, days]) => `${spellDays(days)} ${hours === "00:00-24:00" ? "" : hours}`.trim())
    .join("; ");
}

function spellHours([start, end]: Hours): string {
  const clock = (minutes: number): string =>
    [Math.floor(minutes / 60), minutes % 60].map((n) => String(n).padStart(2, "0")).join(":");
  return `${clock(start)}-${clock(end > DAY_MINUTES ? end - DAY_MINUTES : end)}`;
}

function spellDays(days: readonly number[]): string {
  if (days.length === 7) return "";
  const isInsideRun = (day: number): boolean => days.includes(day - 1) && days.includes(day + 1);
  return days
    .map((day) => (isInsideRun(day) ? "-" : DAY_NAMES[day]?.slice(0, 3)))
    .join(",")
    .replace(/(,-)+,/g, "-");
}

/**
 * Whether the strip is lit at a wall time, and when that next changes. The schedule follows the
 * clock on the wall: an hour that daylight saving skips never comes, and one it repeats comes twice.
 * `timeZone` is an IANA name, by default the device's.
 */
export function scheduleAt(schedule: Schedule, wallMs: number, timeZone?: string): ScheduleState {
  if (schedule.changes.length === 0) return { lit: true };
  const offsetAt = timeZone === undefined ? deviceOffsetMs : offsetsOf(timeZone);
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

function deviceOffsetMs(wallMs: number): number {
  return -new Date(wallMs).getTimezoneOffset() * MINUTE_MS;
}

/** Intl costs megabytes once it is used, so only a named zone comes here. */
function offsetsOf(timeZone: string): (wallMs: number) => number {
  const format = new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  return (wallMs) => {
    const [, sign, hours = 0, minutes = 0] =
      /GMT(.)(\d\d):(\d\d)/.exec(format.format(wallMs)) ?? [];
    return (sign === "+" ? 1 : -1) * (Number(hours) * 60 + Number(minutes)) * MINUTE_MS;
  };
}
