import { DAY_MINUTES, refuse, type Hours, type SunEvent, type Time } from "./types.js";

const NOON = DAY_MINUTES / 2;
/** After sunrise, an end before this can only mean the next day. */
const SMALL_HOURS = 4 * 60;
const MAX_OFFSET_MINUTES = 12 * 60;
/** A bare offset below this may mean hours as well as minutes. */
const LEAST_BARE_MINUTES = 5;

const CLOCK = String.raw`noon|midnight|\d{1,2}(?:[:.h]?\d\d)?(?:[ap]m|h)?`;
const OFFSET = String.raw`\d\d?:[0-5]\d|\d\d?(?:\.\d\d?)?h(?:\d\d?m?)?|\d{1,3}m?`;
const TIME = String.raw`(?:${CLOCK}|\(?sun(?:rise|set)(?:[+-](?:${OFFSET}))?\)?)`;
/** A dash before the last time is always the range's: `sunset-02:00` ends at two. */
const RANGE = new RegExp(`^(${TIME})-(${TIME})$`);

export const WHOLE_DAY: Hours = {
  start: { minutes: 0 },
  end: { minutes: DAY_MINUTES },
  endsNextDay: false,
};

export function looksLikeHours(word: string): boolean {
  return /^(\d|\(|sunrise|sunset|noon|midnight)/i.test(word) && word !== "24/7";
}

/** Reads a range without spaces, such as `8-20`, `8.30am-5pm` or `sunrise-30m-sunset`. */
export function parseHours(word: string): Hours {
  const [, from, to] = RANGE.exec(word.toLowerCase()) ?? notHours(word);
  const [first, last] = withHalfDays(word, from ?? "", to ?? "");
  const start = timeOf(word, first);
  const given = timeOf(word, last);
  const end = !given.sun && given.minutes === 0 && first !== last ? WHOLE_DAY.end : given;
  if (!start.sun && start.minutes === DAY_MINUTES) notHours(word);
  if (start.sun === end.sun && start.minutes === end.minutes) {
    refuse(word, "is empty: a whole day is 00:00-24:00");
  }
  return { start, end, endsNextDay: endsNextDay(start, end) };
}

function notHours(word: string): never {
  refuse(word, "is not a range of hours such as 08:00-20:00 or sunrise-sunset");
}

/** Gives both times their am or pm, where one of them has it. */
function withHalfDays(word: string, from: string, to: string): [string, string] {
  const unclear = (): never =>
    refuse(word, "can be read in two ways: write am or pm after both times, or as in 09:00-17:00");
  const halfOf = (time: string): string | undefined => /[ap]m$/.exec(time)?.[0];
  const isOpen = (time: string): boolean => /^([1-9]|1[0-2])([:.]\d\d)?$/.test(time);
  const onDial = (time: string): number => Number.parseFloat(time.replace(":", ".")) % 12;
  const other = (half: string): string => (half === "am" ? "pm" : "am");
  const [fromHalf, toHalf] = [halfOf(from), halfOf(to)];
  const passesTwelve = onDial(to) <= onDial(from);
  if (toHalf && isOpen(from)) return passesTwelve ? [from + other(toHalf), to] : unclear();
  if (fromHalf && isOpen(to)) return passesTwelve ? [from, to + other(fromHalf)] : unclear();
  const areBare = [from, to].every((time) => isOpen(time) && /^\d+$/.test(time));
  return areBare && Number(to) <= Number(from) ? unclear() : [from, to];
}

function timeOf(word: string, text: string): Time {
  const [, sun, sign, offset] = /(sunrise|sunset)(?:([+-])([^)]+))?/.exec(text) ?? [];
  if (sun) {
    const minutes = offset === undefined ? 0 : offsetMinutes(word, offset);
    return { sun: sun as SunEvent, minutes: sign === "-" ? 0 - minutes : minutes };
  }
  if (text === "noon" || text === "midnight") return { minutes: text === "noon" ? NOON : 0 };
  const [, hour, minute = 0, half] =
    /^(\d\d??)(?:[:.h]?([0-5]\d))?(?:([ap])m|h)?$/.exec(text) ?? [];
  if (half && !(Number(hour) >= 1 && Number(hour) <= 12)) notHours(word);
  const hours = half ? (Number(hour) % 12) + (half === "p" ? 12 : 0) : Number(hour);
  const minutes = hours * 60 + Number(minute);
  return minutes <= DAY_MINUTES ? { minutes } : notHours(word);
}

function offsetMinutes(word: string, text: string): number {
  const [, hours = 0, rest = 0] = /^(?:([\d.]+)[:h])?(\d+)?m?$/.exec(text) ?? [];
  const minutes = Math.round(Number(hours) * 60) + Number(rest);
  if (/^\d+$/.test(text) && minutes > 0 && minutes < LEAST_BARE_MINUTES) {
    refuse(word, `has an offset without a unit: write ${text}h or ${text}m`);
  }
  if (minutes > MAX_OFFSET_MINUTES) refuse(word, "has an offset of more than 12 h");
  return minutes;
}

/**
 * Decided once, not day by day: `sunset-22:00` is empty when the sun sets at 22:30, and does not
 * run on for a day.
 */
function endsNextDay(start: Time, end: Time): boolean {
  if (start.sun === end.sun) return end.minutes < start.minutes;
  if (start.sun && end.sun) return start.sun === "sunset";
  if (end.sun) return end.sun === "sunrise" && start.minutes >= NOON;
  return start.sun === "sunset" ? end.minutes <= NOON : end.minutes < SMALL_HOURS;
}

export function spellHours({ start, end }: Hours): string {
  return `${spellTime(start)}-${spellTime(end)}`;
}

function spellTime({ sun, minutes }: Time): string {
  const parts = [Math.floor(Math.abs(minutes) / 60), Math.abs(minutes) % 60] as const;
  if (!sun) return parts.map((part) => String(part).padStart(2, "0")).join(":");
  const offset = `${parts[0] > 0 ? `${parts[0]}h` : ""}${parts[1] > 0 ? `${parts[1]}m` : ""}`;
  return minutes === 0 ? sun : `(${sun}${minutes < 0 ? "-" : "+"}${offset})`;
}
