import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { refitDisplay, starterDisplay } from "../../../src/agent/unit/display/defaults.js";
import { placeSegments } from "../../../src/agent/unit/display/placing.js";
import { checkColour, checkDisplay } from "../../../src/agent/unit/display/resolve.js";
import { reasonOf } from "../../../src/agent/schema/faults.js";
import { propertyRuns } from "../../support/seeded.js";
import { load } from "./support.js";

const segment = (more = {}) => ({ windMin: 0, colour: "red", ...more });
const leds = (firstLed, lastLed) => ({ firstLed, lastLed });
const direction = (first, last, sector = {}) => ({
  ...leds(first, last),
  sectors: [{ from: 0, to: 90, colour: "red", ...sector }],
});
const spans = (display, pixels) =>
  placeSegments(checkDisplay(display, pixels).value, pixels)
    .map(({ firstLed, lastLed }) => `${firstLed}-${lastLed}`)
    .join(" ");

describe("shares", () => {
  it("lay a new file's meter out as the default one, on any strip", () => {
    for (const pixels of [5, 7, 16, 60, 144, 4096]) {
      expect(spans(starterDisplay(), pixels)).toBe(spans({}, pixels));
    }
    expect(spans(starterDisplay(), 60)).toBe("0-3 4-14 15-29 30-44 45-59");
  });

  it.each([
    [{ segments: [segment(), segment({ share: 2 }), segment()] }, "0-3 4-11 12-15"],
    [{ segments: [segment({ id: 9 }), segment({ id: 2, share: "300%" })] }, "0-0 1-15"],
    [{ segments: [segment(leds(0, 3)), segment(), segment()] }, "0-3 4-9 10-15"],
    [{ segments: [segment(), segment()], direction: direction(14, 15) }, "0-6 7-13"],
    [{ segments: [segment(), segment()], direction: direction(5, 5) }, "0-4 6-15"],
    [{ segments: [segment()], direction: direction(5, 5) }, "6-15"],
    [{ direction: direction(0, 12) }, "13-13 14-14 15-15"],
  ])("fill what is left of 16 LEDs, in order: %#", (display, expected) => {
    expect(spans(display, 16)).toBe(expected);
  });

  it("give each segment its own LEDs, and survive a round trip", () => {
    const shares = fc.array(fc.integer({ min: 1, max: 50 }), { minLength: 1, maxLength: 8 });
    const property = fc.property(shares, fc.nat(60), fc.nat(99), (all, spare, at) => {
      const pixels = all.length + 1 + spare;
      const taken = at % pixels;
      const segments = all.map((share, index) => segment({ share, id: 20 - index }));
      const { value } = checkDisplay({ segments, direction: direction(taken, taken) }, pixels);
      expect(checkDisplay(JSON.parse(JSON.stringify(value)), pixels).value).toStrictEqual(value);
      const placed = placeSegments(value, pixels);
      expect(placed).toHaveLength(all.length);
      placed.forEach(({ firstLed, lastLed }, index) => {
        expect(firstLed).toBeGreaterThan(placed[index - 1]?.lastLed ?? -1);
        expect(firstLed <= lastLed && lastLed < pixels).toBe(true);
        expect(taken < firstLed || taken > lastLed).toBe(true);
      });
    });
    fc.assert(property, propertyRuns(200));
  });

  it("are not needed for the default segments to follow the strip's length", () => {
    const stored = checkDisplay({ schedule: "Sat" }, 16).value;
    expect(refitDisplay(stored, 16, 60)).toEqual(checkDisplay({ schedule: "Sat" }, 60).value);
    const own = checkDisplay({ segments: [segment(leds(0, 15))] }, 16).value;
    expect(refitDisplay(own, 16, 60)).toBe(own);
  });
});

it("adds no key to a display that uses none of the new ones", () => {
  const { value } = checkDisplay({ unit: "knots", holdSeconds: 0 }, 16);
  expect(Object.keys(value)).toEqual(["segments", "states", "schedule"]);
  expect(value.segments[1]).toStrictEqual({
    ...{ id: 2, name: "light", windMin: 16, windMax: 18, firstLed: 1, lastLed: 3 },
    ...{ colour: "#0000ff", action: "solid" },
  });
});

it.each([
  [{ segments: [segment({ ...leds(0, 1), share: 1 })] }, "share: the segment also names LEDs"],
  [{ segments: [segment({ firstLed: 0 })] }, "lastLed: this key is missing"],
  [{ segments: [segment({ share: 0 })] }, "share: expected a number"],
  [{ segments: Array(17).fill(segment()) }, "17 segments have a share, but 16 of the 16 LEDs"],
  [{ segments: [segment(leds(0, 3))], direction: direction(3, 4) }, "the direction overlaps"],
  [{ direction: direction(15, 16) }, "direction.lastLed: LED 16 is off the strip"],
  [{ direction: direction(0, 0, { to: 0 }) }, "from 0 to 0 degrees is empty"],
  [{ direction: direction(0, 0, { to: 361 }) }, "from 0 to 360"],
  [{ unit: "Beaufort", segments: [segment({ windMin: 4.5 })] }, "4.5 is no force"],
  [{ unit: "Beaufort", segments: [segment({ windMax: 19 })] }, "19 is no force"],
  [{ night: { brightness: 0.3 } }, "0.3 is less than 1 %"],
  [{ gust: { colour: "#ff000080" } }, "is transparent"],
])("names the cause of a bad display: %#", (display, reason) => {
  expect(reasonOf(checkDisplay(display, 16).faults)).toContain(reason);
});

it.each([
  ...["#f00", "F00", "#F00f", "red", " Red ", "0xFF0000", "#ff0000ff", "rgb(255,0,0)", "255, 0, 0"]
    .concat("rgb(100% 0% 0% / 100%)", "rgba(255, 0, 0, 1)", "hsl(360deg 100% 50%)", "hwb(0 0% 0%)")
    .map((text) => [text, "#ff0000"]),
  ["light sea green", "#20b2aa"],
  ["hsl(120, 100%, 25%)", "#008000"],
  ["hsl(270 50% 40%)", "#663399"],
  ["hsl(0.5turn 100% 50%)", "#00ffff"],
  ["hsl(200grad 100% 50%)", "#00ffff"],
  ["rgb(1turn 0 0)", undefined],
  ["transparent", undefined],
  ["hwb(150 20% 10%)", "#33e68c"],
  ...["bad", "255", "#ff000", "rgb(256,0,0)", "rgb(1,2)", "hsl(0 200% 50%)", "constructor"].map(
    (text) => [text, undefined],
  ),
])("reads the colour %j as %s", (text, expected) => {
  expect(checkColour(text).value).toBe(expected);
});

it("takes values with their units", () => {
  const { strip, display } = load({
    strip: { driver: "neopixel", gpio: "GPIO18", brightness: "30 %", maxMilliamps: "1,5 A" },
    display: {
      unit: "KMH",
      holdSeconds: "2 min",
      segments: [segment({ windMin: "20 km/h", windMax: "20 kn", interval: "200ms" })],
      direction: direction(0, 0, { from: "north-west", to: "45°", action: "Blinking" }),
    },
  }).config;
  expect(strip).toMatchObject({ gpio: 18, brightness: 30, maxMilliamps: 1500 });
  expect(display).toMatchObject({
    unit: "km/h",
    holdSeconds: 120,
    segments: [{ windMin: 20, windMax: 37.04, interval: 0.2 }],
    direction: { sectors: [{ from: 315, to: 45, action: "blink" }] },
  });
});

it.each([
  ["http://wled.local/", { host: "wled.local", port: 4048 }],
  ["wled.local:4049", { host: "wled.local", port: 4049 }],
  ["[::1]", { host: "[::1]", port: 4048 }],
])("takes the controller %s", (host, expected) => {
  expect(load({ strip: { driver: "ddp", host } }).config.strip).toMatchObject(expected);
});

it.each([
  [{ driver: "neopixel", gpio: "pin 19" }, "header pin 19 is GPIO 10"],
  [{ pixels: 60, maxMilliamps: 5 }, "60 LEDs draw about 60 mA even when dark"],
  [{ driver: "ddp" }, "strip.host: this key is missing"],
  [{ driver: "ddp", host: "http://wled:8080" }, "httpPort"],
  [{ driver: "ddp", host: "wled:1", port: 2 }, 'not the one in "port"'],
])("names the cause of a bad strip: %j", (strip, reason) => {
  expect(() => load({ strip })).toThrow(reason);
});
