// What the strip tells beside the wind itself, on a whole agent.
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { starterDisplay } from "../../src/agent/unit/display/defaults.js";
import { virtualAgent } from "../support/virtual-agent.js";
import { HOUR, MINUTE, modeOf, shown, STILL } from "./support.js";

const KIEL = { latitude: 54.32, longitude: 10.13, timeZone: "Europe/Berlin" };
const sectors = [
  { name: "offshore", from: 315, to: 45, colour: "red", action: "blink" },
  { name: "side", from: 45, to: 135, colour: "#ff8000" },
];
const STORY = {
  strip: { pixels: 17 },
  display: { gust: {}, direction: { firstLed: 16, lastLed: 16, sectors } },
};
const withHold = { ...STORY, display: { ...STORY.display, holdSeconds: 30 } };

async function picturesOf(rig, readings) {
  const pictures = [];
  for (const reading of readings) {
    await rig.wind(reading);
    pictures.push(await shown(rig));
  }
  return pictures;
}

describe("gust and direction", () => {
  it("show only where they are asked for", async () => {
    const rig = await virtualAgent();
    await rig.wind({ knots: 20, gustKnots: 27, directionDegrees: 0 });
    expect(await shown(rig)).toBe("BBBBGG..........");
  });

  it("the marker is the highest LED that the gust would light, if that is dark", async () => {
    const rig = await virtualAgent(STORY);
    const gusts = [27, 99, 20.4, 5, undefined].map((gustKnots) => ({ knots: 20, gustKnots }));
    expect(await picturesOf(rig, gusts)).toEqual([
      "BBBBGG......W....",
      "BBBBGG.........W.",
      ...Array(3).fill("BBBBGG..........."),
    ]);
    await rig.write("/3311/5/5850", false);
    await rig.wind({ knots: 20, gustKnots: 27 });
    expect(await shown(rig)).toBe("BBBBGG.....W.....");
    expect(rig.driver.frame[11]).toBe(0xffffff);
  });

  it("a sector runs clockwise, also through north, and a state takes its LEDs", async () => {
    const rig = await virtualAgent(STORY);
    const degrees = [314, 315, 0, 44.9, 45, 135, 136, undefined];
    const readings = degrees.map((directionDegrees) => ({ knots: 20, directionDegrees }));
    expect((await picturesOf(rig, readings)).map((line) => line[16]).join("")).toBe(".rrrOO..");
    await rig.wind({ knots: 20, directionDegrees: 90 });
    rig.source.fail("error");
    expect(await shown(rig)).toBe("r".repeat(17));
  });
});

describe("the hold", () => {
  const high = { knots: 19, gustKnots: 27, directionDegrees: 44 };
  const low = { knots: 18, gustKnots: 26, directionDegrees: 46 };

  it("shows a warning at once, stays while the wind hovers, and lets go in time", async () => {
    const rig = await virtualAgent(withHold);
    const pictures = await picturesOf(rig, [low]);
    for (const reading of [high, low, high, low, high, low]) {
      pictures.push(...(await picturesOf(rig, [reading])));
      await rig.advance(20_000);
    }
    expect(pictures).toEqual(["BBBB.......W....O", ...Array(6).fill("BBBBG.......W...r")]);
    await rig.advance(9000);
    expect(await shown(rig)).toBe(pictures[1]);
    await rig.advance(1000);
    expect(await shown(rig)).toBe(pictures[0]);
  });

  it("holds nothing over a failure, nor what the source no longer tells", async () => {
    const rig = await virtualAgent(withHold);
    expect((await picturesOf(rig, [high, 18]))[1]).toBe("BBBBG............");
    rig.source.fail("error");
    expect(await picturesOf(rig, [low])).toEqual(["BBBB.......W....O"]);
  });
});

describe("the unit", () => {
  const one = (unit, windMin, windMax) => ({
    strip: { pixels: 4 },
    display: { unit, segments: [{ windMin, windMax, colour: "lime" }] },
  });

  it.each([
    ["m/s", 10, 14, [19.3, 19.44, 23.4, 27.3], [19.438, 27.214]],
    ["km/h", 30, 50, [15.9, 16.2, 21.6, 27], [16.199, 26.998]],
    ["mph", 20, 28, [16.9, 17.4, 20.9, 24.4], [17.38, 24.331]],
    ["bft", 4, 6, [10.4, 10.6, 21, 22], [11, 27]],
  ])(
    "%s governs thresholds, while resources stay in knots",
    async (unit, min, max, winds, knots) => {
      const rig = await virtualAgent(one(unit, min, max));
      expect(await picturesOf(rig, winds)).toEqual(["....", "G...", "GGG.", "GGGG"]);
      const resources = await rig.read("/26242/1");
      expect([resources[1], resources[2], await rig.read("/26241/0/3")]).toEqual([
        ...knots,
        winds[3],
      ]);
      const before = await rig.read("/26241/0/7");
      expect((await rig.write("/26242/1", resources)).code).toBe("2.04");
      expect(await rig.read("/26241/0/7")).toBe(before);
    },
  );

  it("takes a Write in knots, which that very wind reaches", async () => {
    const rig = await virtualAgent(one("m/s", 10, 14));
    await rig.write("/26242/1/1", 21);
    await rig.restart();
    expect(await rig.read("/26242/1/1")).toBe(21);
    expect(await picturesOf(rig, [20.8, 21])).toEqual(["....", "G..."]);
  });

  it("in Beaufort takes only the knots at which a force begins", async () => {
    const rig = await virtualAgent(one("bft", 4, 6));
    expect(await rig.write("/26242/1/1", 12)).toMatchObject({
      code: "4.00",
      text: expect.stringContaining("11, 17"),
    });
    await rig.write("/26242/1/1", 17);
    expect(JSON.parse(await rig.read("/26241/0/7")).segments[0].windMin).toBe(5);
  });

  it("leaves the default meter's winds as they are", async () => {
    const rig = await virtualAgent({ display: { unit: "m/s" } });
    expect(await picturesOf(rig, [20, 27])).toEqual(["BBBBGG..........", "BBBBGGGGOOOOR..."]);
  });
});

describe("shares", () => {
  const spans = async (rig) => {
    const all = await rig.read("/26242");
    return [1, 2, 3, 4, 5, 6]
      .flatMap((id) => (`${id}/3` in all ? `${all[`${id}/3`]}-${all[`${id}/4`]}` : []))
      .join(" ");
  };

  it("let one unit's Configuration fill another's strip, also after a colour is written", async () => {
    const small = await virtualAgent({ display: starterDisplay() });
    await small.write("/26242/3/5", "white");
    const large = await virtualAgent({ strip: { pixels: 60 } });
    await large.write("/26241/0/7", await small.read("/26241/0/7"));
    await large.wind(30);
    expect(await spans(large)).toBe("0-3 4-14 15-29 30-44 45-59");
    expect(await shown(large)).toMatch(/^B{15}W{15}O{15}R{15}$/);
  });

  it.each([starterDisplay(), {}])("fill a strip that a server lengthens: %#", async (display) => {
    const rig = await virtualAgent({ display, device: KIEL });
    await rig.write("/26242/3/5", "white");
    await rig.write("/26241/0/10", "6-22");
    await rig.wind(30);
    expect((await rig.write("/26244/0/0", '{"strip":{"pixels":60}}')).code).toBe("2.04");
    expect(await spans(rig)).toBe("0-3 4-14 15-29 30-44 45-59");
    expect([await rig.read("/26241/0/2"), await rig.read("/26241/0/10")]).toEqual([
      60,
      "06:00-22:00",
    ]);
    expect([rig.driver.frame.length, rig.driver.frame[59]]).toEqual([60, 0xff0000]);
  });

  it("keep the other segments in place when a server moves one", async () => {
    const rig = await virtualAgent({ display: starterDisplay() });
    expect((await rig.write("/26242/2/4", 4)).text).toMatch("overlaps");
    await rig.write("/26242/2/4", 2);
    expect(await spans(rig)).toBe("0-0 1-2 4-7 8-11 12-15");
  });

  it("are dealt anew after a Delete and a Create", async () => {
    const rig = await virtualAgent({ display: starterDisplay() });
    await rig.delete("/26242/5");
    expect(await spans(rig)).toBe("0-0 1-4 5-10 11-15");
    await rig.create("/26242/6", { 0: "storm", 1: 40, 3: 12, 4: 15, 5: "#f0f", 6: "solid" });
    expect(await spans(rig)).toBe("0-0 1-3 4-7 8-11 12-15");
  });
});

// The rig starts on 1 June at 14:00 in Kiel, where the sun sets at 21:45 and dusk ends at 22:40.
describe("time and the sun", () => {
  const file = (display) => ({
    device: KIEL,
    strip: { brightness: 50 },
    display: { ...STILL, ...display },
    wind: { ageLimitSeconds: 86_400 },
    lwm2m: { lifetimeSeconds: 86_400 },
  });
  const eventually = (rig, check) => vi.waitFor(async () => (await rig.advance(), check()), 20_000);

  it("the schedule follows the sun", async () => {
    const rig = await virtualAgent(file({ schedule: "sunset-30m - 23:00" }));
    await eventually(rig, async () => expect(await modeOf(rig)).toBe("off"));
    await rig.advance(7 * HOUR + 10 * MINUTE);
    expect(await modeOf(rig)).toBe("off");
    await rig.advance(10 * MINUTE);
    expect(await modeOf(rig)).toBe("blank");
    await rig.advance(100 * MINUTE);
    expect(await modeOf(rig)).toBe("off");
  });

  it("the night dims what the dimmer leaves, and the dimmer keeps its value", async () => {
    const rig = await virtualAgent(file({ night: { brightness: "20%" } }));
    await rig.wind(20);
    await rig.advance(8 * HOUR + 30 * MINUTE);
    expect(rig.driver.frame[0]).toBe(0x008000);
    await rig.advance(20 * MINUTE);
    await eventually(rig, () => expect(rig.driver.frame[0]).toBe(0x001a00));
    expect(await rig.read("/3311/0/5851")).toBe(50);
    await rig.advance(6 * HOUR);
    expect(rig.driver.frame[0]).toBe(0x008000);
  });

  it("the strip stays lit until the time can be trusted", async () => {
    const rig = await virtualAgent(file({ schedule: "20-22" }));
    expect(await modeOf(rig)).toBe("off");
    await rig.powerCut({ offMs: HOUR, wallJumpMs: -HOUR, clockState: "unsynchronised" });
    await rig.advance(5 * MINUTE);
    expect(await modeOf(rig)).toBe("blank");
    rig.time.state = "synchronised";
    await rig.advance(MINUTE);
    expect(await modeOf(rig)).toBe("off");
  });

  it("the sun is refused without a place, in the file and from a server", async () => {
    await expect(virtualAgent({ display: { night: { brightness: 5 } } })).rejects.toThrow(
      "device.latitude",
    );
    const rig = await virtualAgent();
    const { code, text } = await rig.write("/26241/0/10", "sunrise-sunset");
    expect([code, text]).toEqual(["4.00", expect.stringContaining("device.latitude")]);
  });
});

it("reverses and limits the LEDs, and Pixels still begins with LED 0", async () => {
  const rig = await virtualAgent({ strip: { reversed: true, maxMilliamps: 71 } });
  await rig.wind(20);
  expect(await shown(rig)).toBe("BBBBGG..........");
  expect(rig.driver.frame.slice(9)).toEqual([0, 0x7f00, 0x7f00, 0x7f, 0x7f, 0x7f, 0x7f]);
});

it("lights a DDP controller, and reports in Error Code that it has gone", async () => {
  const controller = createSocket("udp4");
  await once(controller.bind(0, "127.0.0.1"), "listening");
  let [last, isOpen] = ["", true];
  controller.on("message", (packet) => (last = packet.toString("hex", 10)));
  onTestFinished(() => void (isOpen && controller.close()));
  const { port } = controller.address();
  const strip = { driver: "ddp", host: "127.0.0.1", port, httpPort: 0, pixels: 2 };
  const rig = await virtualAgent({ strip });
  const eventually = (check) => vi.waitFor(async () => (await rig.advance(200), check()), 20_000);
  await rig.wind(20);
  await eventually(() => expect(last).toBe("00ff00000000"));
  expect(await rig.read("/3/0/11/0")).toBe(0);
  controller.close();
  isOpen = false;
  await eventually(async () => expect(await rig.read("/3/0/11/0")).toBe(8));
  expect(await rig.read("/26241/0/11")).toMatch("does not answer");
});

it("moves to other LEDs within 2 s although the old driver hangs", async () => {
  const rig = await virtualAgent({ display: starterDisplay() });
  await rig.wind(30);
  const { strip } = rig.agent.unit;
  rig.driver.write = () => new Promise(() => {});
  const frames = [];
  const driver = { open() {}, write: (frame) => void frames.push(frame.length), close() {} };
  void strip.refit({ driver: "virtual", pixels: 60, brightness: 100 }, driver);
  expect([strip.pixels, strip.works]).toEqual([60, false]);
  await rig.advance(2000);
  expect([frames, strip.works, strip.answerDueMs()]).toEqual([[60], true, undefined]);
  await rig.advance(10_000);
  expect(strip.fault).toBeUndefined();
});
