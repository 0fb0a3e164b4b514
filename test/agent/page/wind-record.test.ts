import { expect, it } from "vitest";
import { WindRecord } from "../../../src/agent/modules/page/wind-record.js";

const at = (seconds, knots, gustKnots = undefined, nature = "measured") => ({
  reading: { knots, gustKnots },
  takenMs: seconds * 1000,
  nature,
});

it("makes one point of close readings, with their mean wind and highest gust", () => {
  const record = new WindRecord();
  for (const each of [at(0, 10, 18), at(2, 13, 15), at(10, 20)]) record.add(each);
  expect(record.plot(10_000).runs).toEqual([
    [
      [0, 11.5, 18],
      [10, 20],
    ],
  ]);
});

it("skips a reading that is older than the last", () => {
  const record = new WindRecord();
  for (const each of [at(60, 10, undefined, "pushed"), at(30, 20)]) record.add(each);
  expect(record.plot(60_000)).toMatchObject({ runs: [[[60, 10]]], natures: ["pushed"] });
});

it("keeps six hours in a few hundred points, with a short gap still a gap", () => {
  const record = new WindRecord();
  for (let second = 0; second <= 86_400; second += 5) {
    if (second === 80_000) record.interrupt();
    else record.add(at(second, 12));
  }
  const { spanSeconds, runs } = record.plot(86_400_000);
  expect(spanSeconds).toBe(6 * 3600);
  expect(runs.map(([[seconds]]) => seconds)).toEqual([64_800, 80_005]);
  expect(runs.flat().length).toBeLessThan(245);
  expect(record.plot(2 * 86_400_000).runs).toEqual([]);
});

it("stays bounded when the source fails between all its readings", () => {
  const record = new WindRecord();
  for (let second = 0; second < 10_000; second++) {
    record.add(at(second, 12));
    record.interrupt();
  }
  expect(record.plot(10_000_000).runs).toHaveLength(4320);
});
