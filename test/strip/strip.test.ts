import { describe, expect, it } from "vitest";
import { blink, Overlay, pixelLine, Segment, solid, Strip } from "../../src/strip/index.js";
import { VirtualClock } from "../support/virtual-clock.js";

const RED = 0xff0000;
const BLUE = 0x0000ff;

function rig(pixels = 2) {
  const clock = new VirtualClock();
  const seen = { frames: [], calls: [], failures: [], pictures: [], recoveries: 0 };
  const faults = { open: undefined, write: undefined, writeMs: 0 };
  const driver = {
    open() {
      seen.calls.push(`open@${clock.monotonicMs()}`);
      if (faults.open) throw new Error(faults.open);
    },
    write(frame) {
      if (faults.write) throw new Error(faults.write);
      seen.frames.push([...frame]);
      if (faults.writeMs) return new Promise<void>((done) => clock.after(faults.writeMs, done));
    },
    close: () => void seen.calls.push("close"),
  };
  const strip = new Strip({
    pixels,
    driver,
    clock,
    onChange: (picture) => seen.pictures.push(pixelLine(picture)),
    onFailure: (error) => seen.failures.push(error.message),
    onRecovery: () => seen.recoveries++,
  });
  strip.start();
  return { clock, strip, seen, faults };
}

function shown(strip, ...actions) {
  const segments = actions.map((action, led) => new Segment({ leds: [led], action }));
  const overlay = new Overlay(segments);
  overlay.activate();
  strip.show(overlay);
  return segments;
}

describe("segments and overlays", () => {
  it("keeps a stored action unseen until it is activated, on any LEDs", () => {
    const { strip } = rig(3);
    const ends = new Segment({ leds: [2, 0] });
    strip.show(new Overlay([ends]));
    expect(() => ends.activate()).toThrow(/no stored action/);
    ends.store(blink("#FF0000", 1));
    expect(pixelLine(strip.picture)).toBe("#000000 #000000 #000000");
    ends.activate();
    expect(pixelLine(strip.picture)).toBe("#ff0000* #000000 #ff0000*");
    ends.activate(solid("#0000ff"));
    expect(pixelLine(strip.picture)).toBe("#0000ff #000000 #0000ff");
    ends.clear();
    expect(pixelLine(strip.picture)).toBe("#000000 #000000 #000000");
  });

  it("shows one overlay at a time, and hears nothing from a hidden one", async () => {
    const { strip, clock, seen } = rig();
    const [, hidden] = shown(strip, solid("#ff0000"), blink("#ff0000", 1));
    await clock.advance();
    shown(strip, solid("#0000ff"));
    await clock.advance();
    hidden.activate(solid("#ffffff"));
    expect(clock.pendingTimers).toBe(0);
    expect(seen.pictures).toEqual(["#ff0000 #ff0000*", "#0000ff #000000"]);
  });

  it("refuses bad input by name, and keeps what shows", () => {
    const { strip } = rig();
    strip.fill(solid("#0000ff"));
    expect(() => strip.fill({ colour: "red" })).toThrow('#rrggbb, not "red"');
    expect(() => blink("#ff0000", 0)).toThrow(/above 0/);
    expect(() => new Segment({ leds: [1.5] })).toThrow(/not 1.5/);
    expect(() => strip.show(new Overlay([new Segment({ leds: [2] })]))).toThrow(/LED 2 is off/);
    expect(() => (strip.brightness = 50)).toThrow(/0 to 1/);
    expect(() => rig(0)).toThrow(/pixels, not 0/);
    expect(pixelLine(strip.picture)).toBe("#0000ff #0000ff");
  });
});

describe("frames", () => {
  it("makes one frame of changes in a row, and none of an unchanged picture", async () => {
    const { strip, clock, seen } = rig();
    strip.fill(solid("#ffffff"));
    await Promise.resolve();
    strip.fill(solid("#ff0000"));
    await clock.advance();
    strip.fill(solid("#000000"));
    strip.fill(solid("#ff0000"));
    await clock.advance();
    expect(seen.frames).toEqual([[RED, RED]]);
    expect(seen.pictures).toHaveLength(1);
    expect(clock.pendingTimers).toBe(0);
  });

  it("blinks different intervals from one timer, starting on", async () => {
    const { strip, clock, seen } = rig();
    shown(strip, blink("#ff0000", 0.2), blink("#0000ff", 0.3));
    await clock.advance(600);
    expect(seen.frames).toEqual([
      [RED, BLUE],
      [0, BLUE],
      [0, 0],
      [RED, 0],
      [0, BLUE],
    ]);
    expect(clock.pendingTimers).toBe(1);
    expect(seen.pictures).toHaveLength(1);
  });

  it("keeps the phase through a redraw and a neighbour's change, but starts a new blink on", async () => {
    const { strip, clock, seen } = rig();
    shown(strip, blink("#ff0000", 1));
    await clock.advance(900);
    shown(strip, blink("#ff0000", 1));
    await clock.advance(100);
    expect(seen.frames.at(-1)).toEqual([0, 0]);
    shown(strip, blink("#ff0000", 1), solid("#0000ff"));
    await clock.advance(100);
    expect(seen.frames.at(-1)).toEqual([0, BLUE]);
    strip.fill(blink("#ff0000", 1));
    await clock.advance(999);
    expect(seen.frames.at(-1)).toEqual([RED, RED]);
  });

  it("dims after the pixel line, never to black, and runs no timer in the dark", async () => {
    const { strip, clock, seen } = rig();
    const [first] = shown(strip, blink("#ff8001", 1), solid("#ff8000"));
    strip.brightness = first.brightness = 0.5;
    await clock.advance();
    expect(seen.frames).toEqual([[0x402001, 0x804000]]);
    expect(strip.picture[0]).toEqual({ colour: "#ff8001", blinkSeconds: 1, brightness: 0.25 });
    strip.brightness = 0;
    await clock.advance();
    expect(seen.frames.at(-1)).toEqual([0, 0]);
    expect(pixelLine(strip.picture)).toBe("#ff8001* #ff8000");
    expect(clock.pendingTimers).toBe(0);
  });

  it("darkens and closes on stop, and can start again", async () => {
    const { strip, clock, seen } = rig(1);
    strip.fill(blink("#ff0000", 1));
    await clock.advance();
    await strip.stop();
    expect(clock.pendingTimers).toBe(0);
    strip.start();
    await clock.advance();
    expect(seen.frames).toEqual([[RED], [0], [RED]]);
    expect(seen.calls).toEqual(["open@0", "close", "open@0"]);
  });
});

describe("a troublesome driver", () => {
  it("gets only the latest frame when slow", async () => {
    const { strip, clock, seen, faults } = rig(1);
    faults.writeMs = 100;
    for (const colour of ["#000001", "#000002", "#000003"]) {
      strip.fill(solid(colour));
      await clock.advance(10);
    }
    await clock.advance(500);
    expect(seen.frames).toEqual([[1], [3]]);
    expect(clock.pendingTimers).toBe(0);
  });

  it("is reported once for each cause, reopened with back-off, and its recovery reported", async () => {
    const { strip, clock, seen, faults } = rig(1);
    faults.write = "wire cut";
    strip.fill(blink("#ff0000", 0.2));
    await clock.advance();
    faults.open = "no device";
    await clock.advance(130_000);
    const retries = [1, 3, 7, 15, 31, 63, 123].map((seconds) => `open@${seconds * 1000}`);
    expect(seen.calls).toEqual(["open@0", "close", ...retries]);
    expect(seen.failures).toEqual(["wire cut", "no device"]);
    strip.fill(solid("#0000ff"));
    faults.open = faults.write = undefined;
    await clock.advance(60_000);
    expect(seen).toMatchObject({ frames: [[BLUE]], recoveries: 1 });
    expect(clock.pendingTimers).toBe(0);
  });

  it("gets a last chance to darken the LEDs on stop", async () => {
    const { strip, clock, seen, faults } = rig(1);
    strip.fill(solid("#ff0000"));
    await clock.advance();
    faults.write = "glitch";
    strip.fill(solid("#0000ff"));
    await clock.advance();
    faults.write = undefined;
    await strip.stop();
    expect(seen.frames).toEqual([[RED], [0]]);
    expect(seen.calls.at(-1)).toBe("close");
  });

  it.each(["open", "write"])("leaves no timer after stop when %s always fails", async (call) => {
    const { strip, clock, faults } = rig(1);
    faults[call] = "broken";
    await clock.advance(5000);
    await strip.stop();
    expect(clock.pendingTimers).toBe(0);
  });

  it("is reported when it hangs, and does not hold up stop", async () => {
    const { strip, clock, seen, faults } = rig(1);
    faults.writeMs = 1e9;
    await clock.advance(5000);
    expect(seen.failures).toEqual(["the LED driver has not answered for 5 s"]);
    const stopped = strip.stop().then(() => clock.monotonicMs());
    await clock.advance(3000);
    expect(await stopped).toBe(7000);
  });
});
