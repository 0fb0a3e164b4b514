import { describe, expect, it } from "vitest";
import { CORE_CLOCKS, dividerFor, levelsOf, transferOf } from "./waveform.js";

/** From the data sheets, in ns: how long a 0 and a 1 are high, and the least pause that latches. */
const LEDS = {
  WS2811: { zero: [100, 400], one: [450, 750], latch: 50_000 },
  "the first WS2812B": { zero: [250, 550], one: [650, 950], latch: 50_000 },
  "a newer WS2812B": { zero: [220, 380], one: [580, 1000], latch: 280_000 },
  SK6812: { zero: [150, 450], one: [450, 750], latch: 80_000 },
};
const BIT_NS = [650, 1850];
/** What a level shifter's edges may add to a pulse, or take from it. */
const MARGIN_NS = 25;

function expectWithin(ns: number, [least, most]: number[]) {
  expect(ns).toBeGreaterThanOrEqual(least + MARGIN_NS);
  expect(ns).toBeLessThanOrEqual(most - MARGIN_NS);
}

describe.each(CORE_CLOCKS)("on %s", (_, coreHz) => {
  it.each(Object.entries(LEDS))("the pulses suit %s", async (_, led) => {
    // Green goes first, so the frame begins with a 0 and a 1.
    const { bytes, wantedHz } = await transferOf([0x004000]);
    const cycleNs = (1e9 * dividerFor(coreHz, wantedHz)) / coreHz;
    const pulses = levelsOf(bytes).match(/1+0+/g);
    const [zero, one] = pulses;
    expect(pulses).toHaveLength(24);
    expectWithin(zero.indexOf("0") * cycleNs, led.zero);
    expectWithin(one.indexOf("0") * cycleNs, led.one);
    for (const pulse of [zero, one]) expectWithin(pulse.length * cycleNs, BIT_NS);
    expect((pulses.at(-1).length - zero.length) * cycleNs).toBeGreaterThan(led.latch);
  });
});

it.each([
  ["grb", 150],
  ["grbw", 113],
])("in the order %s, %i LEDs fit the kernel's default buffer", async (order, pixels) => {
  const { bytes } = await transferOf(Array(pixels).fill(0), order);
  expect(bytes.length).toBeLessThanOrEqual(4096);
});
