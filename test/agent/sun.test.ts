import { expect, it } from "vitest";
import { parseSchedule } from "../../src/agent/unit/schedule/parse.js";
import { isNight, litBySun } from "../../src/agent/unit/schedule/sun.js";
import { offsetsOf } from "../../src/host/index.js";

const KIEL = { latitude: 54.32, longitude: 10.13, zone: "+02:00" };
const TROMSO = { latitude: 69.65, longitude: 18.96, zone: "+01:00" };
const SVALBARD = { latitude: 78.22, longitude: 15.65, zone: "+01:00" };
/** West of 170° W, yet a day ahead of UTC. */
const APIA = { latitude: -13.83, longitude: -171.77, zone: "+13:00" };

/** A local day at half past each hour, with # where it holds. */
function hoursOf(day: string, place, holds: (wallMs: number) => boolean) {
  const midnight = Date.parse(`${day}T00:30${place.zone}`);
  return Array.from({ length: 24 }, (_, hour) =>
    holds(midnight + hour * 3600_000) ? "#" : ".",
  ).join("");
}

function lit(text: string, place) {
  const { bySun } = parseSchedule(text).schedule;
  return (wallMs) => litBySun(bySun, wallMs, offsetsOf(place.zone), place);
}

// On 21 June 2026, a Sunday, Kiel's sun is up from about 04:45 to 22:00.
it.each([
  ["sunrise-sunset", "2026-06-21", KIEL, ".....#################.."],
  ["sunrise+2h-sunset-3h", "2026-06-21", KIEL, ".......############....."],
  ["sunset-sunrise", "2026-06-21", KIEL, "#####.................##"],
  ["Sat sunset-02:00", "2026-06-21", KIEL, "##......................"],
  ["sunset-21:00", "2026-06-21", KIEL, "........................"],
  ["06:00-sunrise", "2026-06-21", KIEL, "........................"],
  ["20:00-sunrise", "2026-06-21", KIEL, "#####...............####"],
  ["Sun sunrise-sunset", "2026-06-21", APIA, ".......###########......"],
  ["Sat sunrise-sunset", "2026-06-21", APIA, "........................"],
  ["sunrise+1h-sunset-1h", "2026-06-21", TROMSO, "########################"],
  ["sunset-sunrise", "2026-06-21", TROMSO, "........................"],
  ["sunrise-sunset", "2026-12-21", TROMSO, "........................"],
  ["sunset+1h-sunrise-1h", "2026-12-21", TROMSO, "########################"],
])("%s on %s", (text, day, place, expected) => {
  expect(hoursOf(day, place, lit(text, place))).toBe(expected);
});

it("leaves no gap between two polar days", () => {
  const solarMidnight = Date.parse("2026-06-21T22:40Z");
  const holds = lit("sunrise-sunset", TROMSO);
  for (let second = 0; second < 600; second += 2) {
    expect(holds(solarMidnight + second * 1000)).toBe(true);
  }
});

it.each([
  ["2026-06-21", KIEL, "####...................#"],
  ["2026-06-21", TROMSO, "........................"],
  ["2026-08-05", TROMSO, "........................"],
  ["2026-12-21", { ...TROMSO, zone: "+01:15" }, "##########....##########"],
  ["2026-12-21", SVALBARD, "########################"],
])("is night from dusk to dawn on %s", (day, place, expected) => {
  expect(hoursOf(day, place, (wallMs) => isNight(wallMs, place))).toBe(expected);
});
