import { describe, expect, test } from "vitest";
import { virtualAgent } from "../support/virtual-agent.js";
import { HOUR, isDark, MINUTE, modeOf, shown, STILL } from "./support.js";

describe("the meter", () => {
  test("shows each wind as uun-windsurfguru's sample does", async () => {
    const rig = await virtualAgent();
    const table = [
      [0, "b..............."],
      [14, "b..............."],
      [14.5, "b..............."],
      [15, "B..............."],
      [15.5, "BB.............."],
      [16, "BB.............."],
      [18, "BBBB............"],
      [20, "BBBBGG.........."],
      [24, "BBBBGGGGOO......"],
      [27, "BBBBGGGGOOOOR..."],
      [30, "BBBBGGGGOOOORRRR"],
      [30.5, "BBBBGGGGOOOORRRR"],
      [31, "BBBBGGGGOOOOrrrr"],
    ] as const;
    for (const [knots, picture] of table) {
      await rig.wind(knots);
      expect([knots, await shown(rig)]).toEqual([knots, picture]);
    }
  });

  test("blinks on the LEDs, starting on", async () => {
    const rig = await virtualAgent();
    await rig.wind(5);
    const seen = [];
    for (let step = 0; step < 4; step++) {
      seen.push(rig.driver.frame[0]);
      await rig.advance(200);
    }
    expect(seen).toEqual([0xff, 0, 0xff, 0]);
  });

  test("gives way to a state, on the whole strip", async () => {
    const rig = await virtualAgent({ display: STILL });
    expect([await modeOf(rig), isDark(rig)]).toEqual(["blank", true]);
    await rig.wind(8);
    rig.source.fail("noConnection", "the mast is down");
    await rig.advance(15 * MINUTE);
    expect([await modeOf(rig), await shown(rig)]).toEqual(["noConnection", "R".repeat(16)]);
    expect(await rig.read("/26241/0/11")).toBe("scripted: the mast is down");
    rig.source.fail("error");
    expect([await modeOf(rig), await shown(rig)]).toEqual(["error", "O".repeat(16)]);
    await rig.wind(8);
    expect([await modeOf(rig), await shown(rig)]).toEqual(["meter", "GGGGG..........."]);
  });

  test("never shows a reading past its age limit, counted from when it was taken", async () => {
    const rig = await virtualAgent({ display: STILL, wind: { ageLimitSeconds: 100 } });
    await rig.wind({ knots: 8, ageMs: 40_000 });
    rig.clock.jumpWall(-HOUR);
    await rig.advance(59_999);
    expect(await modeOf(rig)).toBe("meter");
    await rig.advance(1);
    expect(await modeOf(rig)).toBe("noConnection");
    await rig.wind({ knots: 8, ageMs: 100_001 });
    expect(await modeOf(rig)).toBe("noConnection");

    await rig.wind({ knots: 8, ageMs: 40_000 });
    await rig.write("/26241/0/6", 30);
    expect(await modeOf(rig)).toBe("noConnection");
  });

  test("is not disturbed by losing the server", async () => {
    const rig = await virtualAgent({ display: STILL }, ({ source }) => {
      source.poll = () => ({ kind: "reading", reading: { knots: 8 } });
    });
    const frames = rig.driver.frames.length;
    rig.server.offline = true;
    await rig.advance(HOUR);
    expect(rig.agent.status().strip.mode).toBe("meter");
    expect(rig.driver.frames).toHaveLength(frames);
  });
});

describe("pushed wind", () => {
  test("shows at once, until its age limit", async () => {
    const rig = await virtualAgent({ display: STILL, wind: { source: "push" } });
    expect(await rig.read("/26241/0/3")).toBe("4.04");
    await rig.write("/26241/0/3", 8.25);
    expect(await rig.read("/26241/0")).toMatchObject({ 0: "meter", 3: 8.25, 6: 900 });
    expect(await rig.read("/3346/0")).toMatchObject({ 5700: 8.25, 6042: 0 });
    await rig.advance(15 * MINUTE);
    expect([await modeOf(rig), await rig.read("/26241/0/3")]).toEqual(["noConnection", "4.04"]);
  });

  test("outlasts a failing source, but not its next reading", async () => {
    const rig = await virtualAgent();
    await rig.write("/26241/0/3", 20);
    rig.source.fail("noConnection");
    expect(await shown(rig)).toBe("BBBBGG..........");
    await rig.wind(16);
    expect(await shown(rig)).toBe("BB..............");
  });

  test("is refused if impossible, or if the rest of its request is", async () => {
    const rig = await virtualAgent();
    const nanInTlv = Buffer.from("c4037fc00000", "hex");
    const replies = [
      await rig.write("/26241/0/3", -1),
      await rig.write("/26241/0/3", 251),
      await rig.until(rig.server.write("/26241/0/3", nanInTlv, { contentFormat: 11542 })),
      await rig.update("/26241/0", { 3: 20, 10: "sometimes" }),
    ];
    expect(replies.map(({ code }) => code)).toEqual(["4.00", "4.00", "4.00", "4.00"]);
    expect(await modeOf(rig)).toBe("blank");
  });
});

describe("the sensors", () => {
  test("invent nothing before the first reading", async () => {
    const rig = await virtualAgent();
    expect(await rig.read("/3346")).toEqual({
      "0/5603": 0,
      "0/5604": 250,
      "0/5701": "kn",
      "0/5750": "Wind speed",
    });
    expect([await rig.read("/3346/0/5700"), await rig.read("/3332")]).toEqual(["4.04", "4.04"]);
  });

  test("announce gust and direction when the source first has them", async () => {
    const rig = await virtualAgent();
    await rig.wind({ knots: 20.3, gustKnots: 27, directionDegrees: 225, ageMs: 5000 });
    expect(rig.server.registration.links).toMatch(/<\/3332\/0>.*<\/3346>;ver=1.1.*<\/3346\/1>/);
    const timestamp = rig.clock.wallMs() / 1000 - 5;
    expect(await rig.read("/3346/0")).toMatchObject({ 5700: 20.3, 5518: timestamp, 6042: 4 });
    expect(await rig.read("/3346/1")).toMatchObject({ 5700: 27, 5750: "Wind gust" });
    expect(await rig.read("/3332/0")).toEqual({
      5705: 225,
      5750: "Wind direction",
      5518: timestamp,
      6042: 4,
    });
  });

  test("keep the extremes until reset, in the configured unit", async () => {
    const rig = await virtualAgent({ wind: { unit: "km/h" } });
    for (const knots of [10, 30, 20]) await rig.wind(knots);
    const kmh = (knots) => expect.closeTo(knots * 1.852, 4);
    expect(await rig.read("/3346/0")).toMatchObject({
      5700: kmh(20),
      5601: kmh(10),
      5602: kmh(30),
      5701: "km/h",
    });
    expect(await rig.read("/26241/0/3")).toBe(20);
    await rig.execute("/3346/0/5605");
    expect(await rig.read("/3346/0")).toMatchObject({ 5601: kmh(20), 5602: kmh(20) });
  });

  test("mark a value that is no longer current, and date it only by a clock that is set", async () => {
    const rig = await virtualAgent({}, ({ time }) => (time.state = "unset"));
    await rig.wind({ knots: 20, gustKnots: 25 });
    await rig.wind(21);
    expect(await rig.read("/3346")).toMatchObject({ "0/6042": 4, "1/6042": 1, "1/5700": 25 });
    expect([await rig.read("/3346/0/5518"), await rig.read("/3/0/13")]).toEqual(["4.04", "4.04"]);
    await rig.advance(10_000);
    rig.clock.jumpWall(HOUR);
    rig.time.state = "synchronised";
    await rig.advance(15 * MINUTE);
    expect(await rig.read("/3346/0")).toMatchObject({
      5700: 21,
      6042: 1,
      5518: rig.clock.wallMs() / 1000 - 910,
    });
  });

  test("keep a timestamp still while the clocks differ by a hair", async () => {
    const rig = await virtualAgent();
    await rig.wind(20);
    const timestamp = await rig.read("/3346/0/5518");
    rig.clock.jumpWall(-1);
    expect(await rig.read("/3346/0/5518")).toBe(timestamp);
  });

  test("label simulated wind", async () => {
    const rig = await virtualAgent({ wind: { source: "simulated" } });
    expect(await rig.read("/3346/0")).toMatchObject({ 5750: "Wind speed (simulated)", 6042: 0 });
  });
});

describe("the source", () => {
  test("follows Poll Interval, Station Code and Age Limit", async () => {
    const rig = await virtualAgent();
    await rig.update("/26241/0", { 4: 30, 5: "PIER", 6: 200 });
    const tuning = { pollIntervalSeconds: 30, stationCode: "PIER", ageLimitSeconds: 200 };
    expect(rig.source.tuning).toEqual(tuning);
    expect((await rig.write("/26241/0/4", 0)).code).toBe("4.00");
    await rig.powerCut();
    expect(rig.source.tuning).toEqual(tuning);
  });

  test("is left alone outside the schedule, while the strip is dark", async () => {
    const rig = await virtualAgent({ display: STILL }, ({ source, clock }) => {
      source.poll = () => ({ kind: "reading", reading: { knots: 8 } });
      clock.jumpWall(new Date(2026, 5, 1, 19).getTime() - clock.wallMs());
    });
    const state = async () => [await modeOf(rig), isDark(rig), rig.source.tuning !== undefined];
    await rig.write("/26241/0/10", "08:00-20:00");
    await rig.advance(HOUR - 1);
    expect(await state()).toEqual(["meter", false, true]);
    await rig.advance(1);
    expect(await state()).toEqual(["off", true, false]);
    await rig.execute("/26241/0/8");
    expect(rig.source.refreshes).toBe(0);

    await rig.restart();
    await rig.advance(12 * HOUR - 1);
    expect(await state()).toEqual(["off", true, false]);
    await rig.advance(1);
    expect(await state()).toEqual(["meter", false, true]);
    expect(rig.giveUps).toBe(0);

    rig.clock.jumpWall(-2 * HOUR);
    await rig.advance(MINUTE);
    expect(await modeOf(rig)).toBe("off");
    rig.time.state = "unset";
    await rig.advance(MINUTE);
    expect(await modeOf(rig)).toBe("meter");
  });
});
