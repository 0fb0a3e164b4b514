import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import {
  blink,
  ledRange,
  Meter,
  MeterSegment,
  pixelLine,
  solid,
  Strip,
  when,
} from "../../src/strip/index.js";

/** Segment n shows as the nth letter, in lower case while it blinks. */
function meterOf(rows) {
  const segments = rows.map(([first, last, min, max, condition], index) => {
    const colour = `#00000${index + 1}`;
    const hook = condition ? when(condition, blink(colour, 0.2)) : undefined;
    return new MeterSegment({ leds: ledRange(first, last), min, max, action: solid(colour), hook });
  });
  return new Meter(segments);
}

function letters(picture) {
  return picture
    .map(({ colour, blinkSeconds }) => (blinkSeconds ? ".abcde" : ".ABCDE")[colour[6]])
    .join("");
}

function stripShowing(meter, pixels) {
  const strip = new Strip({ pixels, driver: { open() {}, write() {}, close() {} } });
  strip.show(meter);
  return strip;
}

describe("the meter", () => {
  it.each([
    [0, "a..............."],
    [14, "a..............."],
    [15, "A..............."],
    [16, "AB.............."],
    [18, "ABBB............"],
    [20, "ABBBCC.........."],
    [24, "ABBBCCCCDD......"],
    [27, "ABBBCCCCDDDDE..."],
    [30, "ABBBCCCCDDDDEEEE"],
    [31, "ABBBCCCCDDDDeeee"],
  ])("shows %i kn on the default display as %s", (knots, expected) => {
    const meter = meterOf([
      [0, 0, 0, 14, "within"],
      [1, 3, 16, 18],
      [4, 7, 19, 22],
      [8, 11, 23, 26],
      [12, 15, 27, 30, "above"],
    ]);
    meter.set(knots);
    expect(letters(stripShowing(meter, 16).picture)).toBe(expected);
  });

  // Each line is a random layout and what uun-windsurfguru 0.2.6 with uun-iot-libledstrip 0.2.4
  // showed on it, from each wind at which the picture changed.
  it("lights the LEDs that uun-windsurfguru lights", () => {
    const file = new URL("../fixtures/meter-cases.jsonl", import.meta.url);
    const lines = readFileSync(file, "utf8").trim().split("\n");
    expect(lines).toHaveLength(30);
    for (const line of lines) {
      const { pixels, segments, upTo, from } = JSON.parse(line);
      const meter = meterOf(segments);
      let expected;
      for (let knots = 0; knots <= upTo; knots++) {
        expected = from[knots] ?? expected;
        expect(letters(meter.preview(knots, pixels)), `${knots} kn: ${line}`).toBe(expected);
      }
    }
  });

  it("lights the whole segment for a condition below its range", () => {
    const meter = meterOf([[0, 2, 10, 20, "below"]]);
    expect([9, 10].map((value) => letters(meter.preview(value, 3)))).toEqual(["aaa", "A.."]);
  });

  it("is always within an open range, and never above it", () => {
    const meter = meterOf([
      [0, 1, 5, null, "within"],
      [2, 3, 5, null, "above"],
    ]);
    expect([4, 99].map((value) => letters(meter.preview(value, 4)))).toEqual(["....", "aaBB"]);
  });

  it("fills in the order of its LEDs", () => {
    expect(letters(meterOf([[3, 0, 0, 4]]).preview(1, 4))).toBe("..AA");
  });

  it("lets a hook change LEDs and action, and changes nothing if it throws", () => {
    const hook = ({ value, leds }) => {
      if (value === 3) throw new Error("hook");
      return { leds: leds.slice(-1), action: blink("#ffffff", 1) };
    };
    const range = { min: 0, max: 3, action: solid("#ff0000") };
    const meter = new Meter([
      new MeterSegment({ ...range, leds: [0, 1] }),
      new MeterSegment({ ...range, leds: [2, 3, 4], hook }),
    ]);
    const strip = stripShowing(meter, 5);
    meter.set(1);
    expect(() => meter.set(3)).toThrow("hook");
    meter.preview(0, 5);
    expect(pixelLine(strip.picture)).toBe("#ff0000 #000000 #000000 #ffffff* #000000");
  });

  it("refuses an empty range, a value that is no number and a strip too short", () => {
    expect(() => meterOf([[0, 1, 5, 5]])).toThrow(/5 to 5/);
    expect(() => meterOf([[0, 1, 0, 5]]).set(NaN)).toThrow(/not NaN/);
    expect(() => meterOf([[0, 3, 0, 5]]).preview(1, 3)).toThrow(/LED 3 is off/);
  });
});
