import { expect, it } from "vitest";
import { checkDisplay, checkDisplayText } from "../../../src/agent/unit/display/resolve.js";
import { reasonOf } from "../../../src/agent/schema/faults.js";
import { errorOf, load } from "./support.js";

const base = { windMin: 0, windMax: 10, firstLed: 0, lastLed: 3, colour: "#0000ff" };
const at = (led, more = {}) => ({ ...base, firstLed: led, lastLed: led, ...more });
const reasonFor = (...segments) => reasonOf(checkDisplay({ segments }, 16).faults);

it.each([
  [{ lastLed: 16 }, "lastLed: LED 16 is off the strip, which has LEDs 0 to 15"],
  [{ firstLed: 4 }, "lastLed: the LED range 4 to 3 is empty"],
  [{ windMax: 0 }, "windMax: the wind range 0 to 0 is empty"],
  [{ windMin: NaN }, "windMin: expected a number from 0 to 1000, found NaN"],
  [{ windMin: undefined }, "windMin: this key is missing"],
  [{ firstLed: 0.5 }, "firstLed: expected a whole number from 0 to 4095, found 0.5"],
  [
    { colour: "rot" },
    'colour: expected a colour such as #ff8000, orange or rgb(255 128 0), found "rot"',
  ],
  [{ color: "#ffffff" }, 'color: "colour" is given twice'],
  [{ action: "blink", interval: 0 }, "interval: expected a number from 0.05 to 3600, found 0"],
  [{ id: 0 }, "id: expected a whole number from 1 to 65534, found 0"],
  [
    { name: "a\nb" },
    "name: expected one line of 0 to 64 characters, found text with a control character",
  ],
])("refuses a segment with %j", (change, reason) => {
  expect(reasonFor({ ...base, ...change })).toBe(`segments[0].${reason}`);
});

it("finds every overlap, also beside another fault", () => {
  const wide = { ...base, name: "wide", lastLed: 9 };
  const { faults } = checkDisplay({ segments: [at(9), wide, at(2, { colour: "" })] }, 16);
  expect(faults.map((fault) => fault.cause).slice(1)).toEqual([
    'segment 3 overlaps "wide" at LED 2',
    'segment 1 overlaps "wide" at LED 9',
  ]);
});

it("limits the segments, and allows none", () => {
  const segments = (length) => Array.from({ length }, (_, led) => at(led));
  const accepted = [0, 256, 257].map((n) => checkDisplay({ segments: segments(n) }, 300).ok);
  expect(accepted).toEqual([true, true, false]);
});

it("numbers segments around the IDs that are given", () => {
  const { segments } = checkDisplay({ segments: [at(0), at(1, { id: 1 }), at(2)] }, 16).value;
  expect(segments.map(({ id, firstLed }) => `${id}@${firstLed}`)).toEqual(["1@1", "2@0", "3@2"]);
  expect(reasonFor(at(0, { id: 7 }), at(1, { id: 7 }))).toContain("two segments have the ID 7");
});

it("completes a special action from its segment, and a blink with an interval", () => {
  const special = { condition: "ifWindLess", action: "blink" };
  expect(checkDisplay({ segments: [at(0, { special })] }, 1).value.segments[0].special).toEqual({
    condition: "ifWindBelow",
    colour: "#0000ff",
    action: "blink",
    interval: 0.5,
  });
});

it("stretches the default display over any strip", () => {
  for (const pixels of [...Array(70).keys()].slice(1).concat(4096)) {
    const { value } = checkDisplay({}, pixels);
    expect(checkDisplay(value, pixels)).toEqual({ ok: true, value });
    expect(value.segments.reduce((sum, s) => sum + s.lastLed - s.firstLed + 1, 0)).toBe(pixels);
  }
  expect(checkDisplay({}, 32).value.segments.map((s) => s.firstLed)).toEqual([0, 2, 8, 16, 24]);
});

it.each(["", "{", "null", "7", '{"schedule":"","schedule":""}', '{"schedule":"often"}'])(
  "refuses the text %j",
  (text) => expect(reasonOf(checkDisplayText(text, 16).faults)).not.toBe(""),
);

it("checks poll interval, age limit and station code", () => {
  const tuning = { pollIntervalSeconds: 5, ageLimitSeconds: 1, stationCode: "" };
  expect(load({ wind: tuning }).config.wind).toMatchObject(tuning);
  const bad = { pollIntervalSeconds: 0, ageLimitSeconds: 2 ** 31, stationCode: "x".repeat(65) };
  expect(errorOf({ wind: bad }).faults.map((fault) => fault.path)).toEqual(
    Object.keys(bad).map((key) => `wind.${key}`),
  );
});
