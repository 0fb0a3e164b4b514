import { dayReader, spellDays } from "./days.js";
import { looksLikeHours, parseHours, spellHours, WHOLE_DAY } from "./hours.js";
import { BadSchedule, DAY_MINUTES, EVERY_DAY, refuse, WEEK_MINUTES } from "./types.js";
import type { Hours, ScheduleRule, Schedule } from "./types.js";

const MAX_LENGTH = 512;
const ALWAYS: Schedule = { text: "", litAtWeekStart: true, changes: [], bySun: [] };

/** In order, these leave one word for each day, range of days and range of hours. */
const TIDYING: readonly (readonly [RegExp, string])[] = [
  [/\p{M}/gu, ""],
  [/\b(sonnenaufgang|vychod(u? slunce)?)\b/gi, "sunrise"],
  [/\b(sonnenuntergang|zapad(u? slunce)?)\b/gi, "sunset"],
  [/\b12\s*(?=noon|midnight)|(?<=\d:\d\d):00\b/gi, ""],
  [/(?<=\d)(?:\s*([ap])\.?\s?m\b\.?|([ap])\b)/gi, "$1$2m"],
  [/(?<=\d)\s*(uhr|hodin|hod|o'clock)\b\.?/gi, ""],
  [/(?<=\d)\s*(minutes?|mins?|m)\b/gi, "m"],
  [/(?<=\d)\s*(hours?|hrs?|h)(?![a-z])/gi, "h"],
  [/(?<=\dh) (?=\d+m\b)/g, ""],
  [/\b(every|jeden|kazdy|vsedni|pracovni)\s+(?=day|tag|d[en])/gi, "$1"],
  [/\b(from|von|od|on|at|am|every)\s+(?=[\w(])/gi, ""],
  [/(?<=\d)\s+do\s+(?=\d+([:.]\d\d)?h?\s*($|[,;\s](?!\s*-)))/gi, "-"],
  [/\s+(to|until|till|through|thru|bis|az)\s+/gi, "-"],
  [/\s+(and|und|a)\s+|&|(?<=[a-z.])\/(?=[a-z])/gi, ","],
  [/(?<!\d)\s*:/g, " "],
  [/\s*[-\u2010-\u2015\u2212]\s*/g, "-"],
  [/\s*\+\s*(?=\d)/g, "+"],
  [/\s*\+\s*(?=[a-z])/gi, ","],
  [/(?<=[a-z]{2}\.?)(?=\d)/gi, " "],
];

export type ParsedSchedule =
  | { readonly ok: true; readonly schedule: Schedule }
  | { readonly ok: false; readonly reason: string };

/**
 * Reads text such as `Mon-Fri 08:00-20:00; Sat,Sun sunrise-02:00`, and the ways in which people
 * write that. A rule may have only days or only hours. Hours that pass midnight belong to the day
 * on which they start.
 */
export function parseSchedule(text: string): ParsedSchedule {
  try {
    return { ok: true, schedule: scheduleOf(parseRules(withinLimit(text))) };
  } catch (error) {
    if (error instanceof BadSchedule) return { ok: false, reason: error.message };
    throw error;
  }
}

function withinLimit(text: string): string {
  if (text.length > MAX_LENGTH) throw new BadSchedule(`longer than ${MAX_LENGTH} characters`);
  return text;
}

function parseRules(text: string): ScheduleRule[] {
  if (text === "") return [];
  const sentences = TIDYING.reduce(
    (tidy, [from, to]) => tidy.replace(from, to),
    text.normalize("NFD"),
  )
    .split(";")
    .filter((rule) => rule.trim() !== "")
    .map((rule) => rule.match(/[^\s,]+/g) ?? refuse(rule, "is no rule"));
  const daysOf = dayReader(sentences.flat().filter((word) => !looksLikeHours(word)));
  return sentences.flatMap(pairsOf).map((words) => {
    const days = words.filter((word) => !looksLikeHours(word)).flatMap(daysOf);
    const hours = words.filter(looksLikeHours).map(parseHours);
    return {
      days: days.length > 0 ? days : EVERY_DAY,
      hours: hours.length > 0 ? hours : [WHOLE_DAY],
    };
  });
}

/** Splits `Mon-Fri 8-20 Sat 10-18` into rules, each with its days and its hours in either order. */
function pairsOf(words: readonly string[]): string[][] {
  const runs: string[][] = [];
  words.forEach((word, index) => {
    const goesOn = index > 0 && looksLikeHours(word) === looksLikeHours(words[index - 1] ?? "");
    if (goesOn) runs.at(-1)?.push(word);
    else runs.push([word]);
  });
  if (runs.length > 1 && runs.length % 2 === 1) {
    refuse(runs.at(-1)?.[0] ?? "", 'is left over: days come first, and ";" starts another rule');
  }
  return runs.flatMap((run, index) => (index % 2 ? [] : [[...run, ...(runs[index + 1] ?? [])]]));
}

function scheduleOf(rules: readonly ScheduleRule[]): Schedule {
  // Most units have no schedule, and need not walk through a week at each start and each Write.
  if (rules.length === 0) return ALWAYS;
  const followsSun = ({ start, end }: Hours): boolean => (start.sun ?? end.sun) !== undefined;
  const only = (wanted: boolean): ScheduleRule[] =>
    rules
      .map(({ days, hours }) => ({ days, hours: hours.filter((h) => followsSun(h) === wanted) }))
      .filter(({ hours }) => hours.length > 0);
  const week = weekOf(only(false));
  if (week.litAtWeekStart && week.changes.length === 0) return ALWAYS;
  return { text: withinLimit(spell(rules)), ...week, bySun: only(true) };
}

function weekOf(rules: readonly ScheduleRule[]): Pick<Schedule, "litAtWeekStart" | "changes"> {
  const lit = new Uint8Array(WEEK_MINUTES);
  for (const { days, hours } of rules) {
    for (const midnight of new Set(days.map((day) => day * DAY_MINUTES))) {
      for (const { start, end, endsNextDay } of hours) {
        const last = midnight + end.minutes + (endsNextDay ? DAY_MINUTES : 0);
        lit.fill(1, midnight + start.minutes, last);
        lit.fill(1, 0, Math.max(0, last - WEEK_MINUTES));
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
function spell(rules: readonly ScheduleRule[]): string {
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
