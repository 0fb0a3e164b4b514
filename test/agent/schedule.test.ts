import { afterEach, expect, it, vi } from "vitest";
import { parseSchedule } from "../../src/agent/unit/schedule/parse.js";
import { litByClock } from "../../src/agent/unit/schedule/week.js";
import { offsetsOf } from "../../src/host/index.js";

const WEEK = "Mon-Fri 08:00-20:00; Sat,Sun 22:00-02:00";

/** Looks two weeks ahead. Every change in these tests falls on a multiple of ten minutes. */
function at(text, time, zone) {
  const [{ schedule }, offsets, nowMs] = [parseSchedule(text), offsetsOf(zone), Date.parse(time)];
  const lit = litByClock(schedule, nowMs, offsets);
  const stepsMs = Array.from(
    { length: 2016 },
    (_, n) => (Math.ceil(nowMs / 600_000) + n) * 600_000,
  );
  const changeMs = stepsMs.find((ms) => litByClock(schedule, ms, offsets) !== lit);
  const until = changeMs && new Date(changeMs).toISOString().replace(":00.000", "");
  return `${lit ? "lit" : "dark"} until ${until}`;
}

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

it.each([
  [WEEK, WEEK],
  ["sunday sat 22:00 – 2:00;mo,tu-fr 8:00-20:00;", WEEK],
  ["Fri-Mon", "Mon,Fri-Sun"],
  ["Mon-Sun 14:00-00:00, 06:00-12:00", "06:00-12:00,14:00-24:00"],
  ["Mon-Sun", ""],
  [" ", ""],
  ["24/7", ""],
  ...[
    ...["8-20", "8.00-20.00", "0800-2000", "8h-20h", "8 bis 20 Uhr", "od 8 do 20", "8:00 až 20:00"],
    ...["8am-8pm", "8 a.m. to 8 p.m.", "8:00 AM – 8:00 PM", "8-8pm", "from 8 until 20", "8-20 h"],
    ...["daily 8-20", "Daily: 8-20", "every day 8-20", "8-20 daily", "täglich 8-20", "denně 8-20"],
  ].map((text) => [text, "08:00-20:00"]),
  ...[
    ...["Mon-Fri: 08:00-20:00", "Mon-Fri:8-20", "Mo.-Fr. 8-20", "Montag bis Freitag 8-20 Uhr"],
    ...["Po-Pá 8-20", "pondělí až pátek 8-20", "weekdays 8-20", "Monday to Friday, 8am to 8pm"],
  ].map((text) => [text, "Mon-Fri 08:00-20:00"]),
  ["Sa,So", "Sat,Sun"],
  ["So a Ne", "Sat,Sun"],
  ["Sat/Sun", "Sat,Sun"],
  ["Po-So", "Mon-Sat"],
  ["Mo-Fr 8-20; So 10-12", "Mon-Fri 08:00-20:00; Sun 10:00-12:00"],
  ["Di, Do 9am-5", "Tue,Thu 09:00-17:00"],
  ["Mi 9-12 Do 14-18", "Wed 09:00-12:00; Thu 14:00-18:00"],
  ["Út, Čt 12am-noon", "Tue,Thu 00:00-12:00"],
  ["Mon-Fri 8-20, weekend 10-midnight", "Mon-Fri 08:00-20:00; Sat,Sun 10:00-24:00"],
  ["Sat 8-12\nSun 22-2", "Sat 08:00-12:00; Sun 22:00-02:00"],
  ["Sunrise to Sunset", "sunrise-sunset"],
  ["Sonnenaufgang bis 20:00:00", "sunrise-20:00"],
  ["východ slunce - západ slunce", "sunrise-sunset"],
  ["8a-12 noon", "08:00-12:00"],
  ["Sun sunset-02:00", "Sun sunset-02:00"],
  ...[
    ...["sunrise-30m-sunset+1h", "sunrise-00:30-sunset+01:00", "(sunrise-00:30)-(sunset+01:00)"],
    ...["sunrise - 30 min - sunset + 1 hour", "sunrise-30-sunset+60"],
  ].map((text) => [text, "(sunrise-30m)-(sunset+1h)"]),
  ["8-sunset-1.5h", "08:00-(sunset-1h30m)"],
])("spells %j as %j", (text, standard) => {
  expect(parseSchedule(text)).toMatchObject({ schedule: { text: standard } });
  expect(parseSchedule(standard).schedule.text).toBe(standard);
});

it.each([
  ["Mnd", "not a day"],
  ["Mon-", "not a day"],
  ["8-25", "not a range of hours"],
  ["13pm-2pm", "not a range of hours"],
  ["9-5", "can be read in two ways"],
  ["6-10pm", "can be read in two ways"],
  ["So 8-20", "Sunday in German and Saturday in Czech"],
  ["werktags 8-20", "may include Saturday"],
  ["sunrise-sunset+1", "write 1h or 1m"],
  ["sunrise-sunset+13h", "more than 12 h"],
  ["sunset-sunset", "is empty"],
  ["sunrise", "not a range of hours"],
  ["8-20 Sat 10-18", "left over"],
  ["08:00-24:01", "not a range of hours"],
  ["08:60-09:00", "not a range of hours"],
  ["08:00-08:00", "is empty"],
  ["Mon 08:00-09:00, Tue", "days come first"],
  [",", "no rule"],
  ["Mon;".repeat(200), "longer than 512"],
])("refuses bad schedule %#", (text, reason) => {
  expect(parseSchedule(text).reason).toContain(reason);
});

// 5 January 2026 is a Monday.
it.each([
  ["", "2026-01-05T12:00Z", "lit until undefined"],
  [WEEK, "2026-01-05T01:59Z", "lit until 2026-01-05T02:00Z"],
  [WEEK, "2026-01-05T02:00Z", "dark until 2026-01-05T08:00Z"],
  [WEEK, "2026-01-05T08:00Z", "lit until 2026-01-05T20:00Z"],
  [WEEK, "2026-01-10T01:00Z", "dark until 2026-01-10T22:00Z"],
  ["Sun,Mon", "2026-01-04T12:00Z", "lit until 2026-01-06T00:00Z"],
  ["Mon", "2026-01-06T00:00Z", "dark until 2026-01-12T00:00Z"],
])("%j at %s is %s", (text, time, expected) => {
  expect(at(text, time, "UTC")).toBe(expected);
});

// Prague skips 02:00-03:00 at 01:00Z on 29 March 2026, and repeats it at 01:00Z on 25 October.
it.each([
  ["08:00-20:00", "2026-03-28T19:00Z", "dark until 2026-03-29T06:00Z"],
  ["22:00-02:30", "2026-03-28T23:00Z", "lit until 2026-03-29T01:00Z"],
  ["Sun 02:10-02:50", "2026-03-28T23:00Z", "dark until 2026-04-05T00:10Z"],
  ["08:00-20:00", "2026-10-24T18:00Z", "dark until 2026-10-25T07:00Z"],
  ["22:00-02:30", "2026-10-25T00:30Z", "dark until 2026-10-25T01:00Z"],
  ["22:00-02:30", "2026-10-25T01:00Z", "lit until 2026-10-25T01:30Z"],
])("in Prague, %j at %s is %s", (text, time, expected) => {
  expect(at(text, time, "Europe/Prague")).toBe(expected);
  vi.stubEnv("TZ", "Europe/Prague");
  const intl = vi.spyOn(Intl, "DateTimeFormat");
  expect(at(text, time, undefined)).toBe(expected);
  expect(intl).not.toHaveBeenCalled();
});

it("follows a zone west of Greenwich by half an hour", () => {
  expect(at("Mon", "2026-01-05T00:00Z", "America/St_Johns")).toBe("dark until 2026-01-05T03:30Z");
});
