import fc from "fast-check";
import { expect, it } from "vitest";
import { blink, createDriver, Overlay, Segment, solid, Strip } from "../../src/strip/index.js";
import { propertyRuns } from "../support/seeded.js";
import { VirtualClock } from "../support/virtual-clock.js";

function lit(actions, options = {}, driverExtras = {}) {
  const clock = new VirtualClock();
  const frames = [];
  const write = (frame) => void frames.push([...frame]);
  const driver = { open() {}, write, close() {}, ...driverExtras };
  const strip = new Strip({ pixels: actions.length, driver, clock, ...options });
  const overlay = new Overlay(actions.map((action, led) => new Segment({ leds: [led], action })));
  overlay.activate();
  strip.show(overlay);
  strip.start();
  return { strip, clock, frames };
}

const milliamps = (frame) =>
  frame.reduce(
    (sum, rgb) => sum + 1 + (((rgb >> 16) + ((rgb >> 8) & 255) + (rgb & 255)) * 55) / 765,
    0,
  );

it("gives a reversed strip its frames last LED first", async () => {
  const { strip, clock, frames } = lit([solid("#000001"), solid("#000002")], { reversed: true });
  await clock.advance();
  expect([frames, strip.picture[0].colour]).toEqual([[[2, 1]], "#000001"]);
});

it("limits the current by a blink's brightest phase, so steady LEDs stay steady", async () => {
  const { clock, frames } = lit([solid("#ffffff"), blink("#ffffff", 1)], { maxMilliamps: 57 });
  await clock.advance(1000);
  expect(frames).toEqual([
    [0x7f7f7f, 0x7f7f7f],
    [0x7f7f7f, 0],
  ]);
});

it("counts the current after dimming, and leaves a picture within the limit alone", async () => {
  const { clock, frames } = lit([solid("#ffffff")], { maxMilliamps: 30, brightness: 0.5 });
  await clock.advance();
  expect(frames).toEqual([[0x808080]]);
  expect(() => lit([solid("#ffffff")], { maxMilliamps: 1 })).toThrow(/1 mA when dark/);
});

it("never passes the limit", async () => {
  const colours = fc.array(fc.nat(0xffffff), { minLength: 1, maxLength: 40 });
  const property = fc.asyncProperty(
    colours,
    fc.integer({ min: 1, max: 900 }),
    async (all, spare) => {
      const actions = all.map((rgb) => solid(`#${rgb.toString(16).padStart(6, "0")}`));
      const { clock, frames } = lit(actions, { maxMilliamps: all.length + spare });
      await clock.advance();
      expect(milliamps(frames[0])).toBeLessThanOrEqual(all.length + spare + 1e-9);
    },
  );
  await fc.assert(property, propertyRuns(100));
});

it("repaints a still frame as often as the driver asks, until it stops", async () => {
  const { strip, clock, frames } = lit([solid("#000001")], {}, { repaintMs: 3000 });
  await clock.advance(9000);
  await strip.stop();
  expect([frames, clock.pendingTimers]).toEqual([[[1], [1], [1], [1], [0]], 0]);
});

it.each([
  { driver: "neopixel", gpio: 10 },
  { driver: "neopixel", gpio: 18 },
  { driver: "i2c" },
  { driver: "gpio", leds: ["a"] },
])("asks for that every 3 s with %j", (settings) => {
  expect(createDriver(settings).repaintMs).toBe(3000);
});

it("lets a program end that has left a still picture", async () => {
  const timeouts = () => process.getActiveResourcesInfo().filter((kind) => kind === "Timeout");
  const before = timeouts().length;
  const { strip, frames } = lit([solid("#000001")], { clock: undefined }, { repaintMs: 3000 });
  while (frames.length === 0) await new Promise(setImmediate);
  await new Promise(setImmediate);
  expect(timeouts().length).toBeLessThanOrEqual(before);
  await strip.stop();
});
