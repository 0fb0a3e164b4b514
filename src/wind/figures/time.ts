import { numberOf } from "./reading.js";

/** What a time that names no zone, or whose day and month may be either way round, is read by. */
export interface LocalTimeContext {
  readonly offsetMsAt: (wallMs: number) => number;
  readonly nowMs: number;
}

const DAY_MS = 86_400_000;
/** As seconds this is the year 5138, and as milliseconds 1973. */
const SECONDS_BELOW = 1e11;
const MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split(" ");
const COMPACT = /^(20\d\d)([01]\d)([0-3]\d)[t _-]?(\d\d)(\d\d)(\d\d)?(?!\d)/;
const COMMAS = /^(\d{4}), ?(\d\d?), ?(\d\d?), ?(\d\d?), ?(\d\d?), ?(\d\d?)$/;
const TIME_OF_DAY =
  /(?<![\d:])(\d\d?):(\d\d?)(?::(\d\d?(?:[.,]\d{1,9}(?![\d./]))?))?(?: ?([ap])\.?m\.?)?(?: ?(z\b|utc|gmt))?(?: ?([+-])(\d\d?):?(\d\d)?(?!\d))?/;

/**
 * A time as Unix milliseconds: from Unix seconds or their thousandths, ISO 8601 and its loose forms,
 * HTTP's dates, and dates with the day or the month first. Without `setting` it must name its zone.
 */
export function timestampMsOf(value: unknown, setting?: LocalTimeContext): number | undefined {
  if ((typeof value !== "string" && typeof value !== "number") || `${value}`.length > 80) return;
  const given = `${value}`.toLowerCase().replace(/\s+/g, " ").trim();
  const number = numberOf(value);
  if (number !== undefined && !/^20\d{10}(\d\d)?$/.test(given)) return unixMsOf(number);
  const text = given
    .replace(COMMAS, (_, ...parts: string[]) => isoOf(parts))
    .replace(COMPACT, (_, ...parts: string[]) => isoOf(parts));
  const match = TIME_OF_DAY.exec(text);
  if (!match) return undefined;
  const [whole, hours, minutes, seconds = "0", half, utc, sign, zoneHours, zoneMinutes] = match;
  const hour = half ? (Number(hours) % 12) + (half === "p" ? 12 : 0) : Number(hours);
  if (hour > 24 || Number(minutes) > 59) return undefined;
  const dayMs = (hour * 3600 + Number(minutes) * 60 + Number(seconds.replace(",", "."))) * 1000;
  const locals = daysIn(text.replace(whole, " ")).map((ms) => ms + Math.round(dayMs));

  if (utc ?? sign) {
    const aheadMs = (Number(zoneHours ?? 0) * 60 + Number(zoneMinutes ?? 0)) * 60_000;
    const instants = locals.map((ms) => (sign === "-" ? ms + aheadMs : ms - aheadMs));
    return setting ? likeliest(instants, setting) : instants.length > 1 ? undefined : instants[0];
  }
  return setting && likeliest(locals.flatMap(instantsIn(setting)), setting);
}

function unixMsOf(number: number): number {
  let ms = number < SECONDS_BELOW ? number * 1000 : number;
  while (ms >= SECONDS_BELOW * 1000) ms /= 1000;
  return ms;
}

function isoOf(parts: readonly (string | undefined)[]): string {
  const two = parts.slice(0, 6).map((part = "") => part.padStart(2, "0"));
  return `${two.slice(0, 3).join("-")} ${two.slice(3).join(":")}`;
}

/** The midnights that a date can mean: two for 01/06/2026. */
function daysIn(date: string): number[] {
  const numbers = date.match(/\d+/g) ?? [];
  const [a = NaN, b = NaN, c = NaN] = numbers.map(Number);
  const named = MONTHS.findIndex((name) => date.includes(name)) + 1;
  if (numbers.length !== (named ? 2 : 3)) return [];
  const isYearFirst = numbers[0]?.length === 4;
  let orders: [year: number, month: number, day: number][];
  if (named) orders = [isYearFirst ? [a, named, b] : [b, named, a]];
  else if (isYearFirst) orders = [[a, b, c]];
  else orders = [[c, b, a]];
  if (!named && !isYearFirst && !date.includes(".") && a !== b) orders.push([c, a, b]);
  return orders.flatMap(([year, month, day]) => {
    const midnight = new Date(Date.UTC(year < 100 ? 2000 + year : year, month - 1, day));
    const exists = midnight.getUTCMonth() === month - 1 && midnight.getUTCDate() === day;
    return exists ? [midnight.getTime()] : [];
  });
}

/** When the clocks go back, one local time is two instants. */
function instantsIn({ offsetMsAt }: LocalTimeContext): (localMs: number) => number[] {
  return (localMs) => {
    const instants = [-DAY_MS, DAY_MS].map((shiftMs) => localMs - offsetMsAt(localMs + shiftMs));
    const real = instants.filter((ms) => ms + offsetMsAt(ms) === localMs);
    return real.length > 0 ? real : instants;
  };
}

/** The nearest to now, but not one of the future while another will do. */
function likeliest(instants: readonly number[], { nowMs }: LocalTimeContext): number | undefined {
  const past = instants.filter((ms) => ms < nowMs + 600_000);
  const distance = (ms: number): number => Math.abs(ms - nowMs);
  return (past.length > 0 ? past : instants).toSorted((x, y) => distance(x) - distance(y))[0];
}
