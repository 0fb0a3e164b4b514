import { expect, it } from "vitest";
import { fromKnots, roundKnots, toKnots } from "../../src/wind/units.js";

it("rounds halves to the even knot", () => {
  expect([0.5, 1.5, 2.5, 14.5, 15.5, 14.51, 15.49].map(roundKnots)).toEqual([
    0, 2, 2, 14, 16, 15, 15,
  ]);
});

it.each([
  ["kn", 10],
  ["km/h", 18.52],
  ["m/s", 5.14444],
  ["mph", 11.50779],
])("converts 10 kn to and from %s", (unit, speed) => {
  expect(fromKnots(10, unit)).toBeCloseTo(speed, 4);
  expect(toKnots(speed, unit)).toBeCloseTo(10, 4);
});
