import { afterEach, expect, it, vi } from "vitest";
import { parseSchedule, scheduleAt } from "../../src/agent/unit/schedule.js";

const WEEK = "Mon-Fri 08:00-20:00; Sat,Sun 22:00-02:00";

function at(text, time, zone) {
  const { lit, nextChangeMs } = scheduleAt(parseSchedule(text).schedule, Date.parse(time), zone);
  const until = nextChangeMs && new Date(nextChangeMs).toISOString().replace(":00.000", "");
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
])("spells %j as %j", (text, standard) => {
  expect(parseSchedule(text).schedule.text).toBe(standard);
});

it.each([
  ["Mnd", "not a day"],
  ["Mon-", "not a day"],
  ["8-20", "not a range of hours"],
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
