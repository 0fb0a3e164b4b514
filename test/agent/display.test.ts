import { describe, expect, test } from "vitest";
import { virtualAgent } from "../support/virtual-agent.js";
import { HOUR, isDark, letters, modeOf, shown, STILL } from "./support.js";

async function inWind(knots, file = {}) {
  const rig = await virtualAgent(file);
  await rig.wind(knots);
  return rig;
}

describe("Light Control", () => {
  test("dims the strip and each segment on the LEDs, not in the pixel line", async () => {
    const rig = await inWind(20);
    await rig.write("/3311/0/5851", 40);
    await rig.write("/3311/3/5851", 50);
    expect([rig.driver.frame[0], rig.driver.frame[4]]).toEqual([102, 51 << 8]);
    expect(await shown(rig)).toBe("BBBBGG..........");
    expect((await rig.write("/3311/0/5851", 101)).code).toBe("4.00");
  });

  test("switches a segment or the whole strip off", async () => {
    const rig = await inWind(20);
    await rig.write("/3311/2/5850", false);
    expect(await shown(rig)).toBe("B...GG..........");
    await rig.write("/3311/0/5850", false);
    expect([await modeOf(rig), await shown(rig), isDark(rig)]).toEqual([
      "off",
      ".".repeat(16),
      true,
    ]);
  });

  test("a colour overrides the meter and the states, until it is emptied", async () => {
    const rig = await inWind(20);
    await rig.write("/3311/0/5706", "#FF8000");
    rig.source.fail("error");
    expect([await modeOf(rig), await shown(rig)]).toEqual(["manual", "O".repeat(16)]);
    expect(await rig.read("/3311/0/5706")).toBe("#ff8000");
    expect((await rig.write("/3311/0/5706", "ornage")).code).toBe("4.00");
    await rig.until(rig.server.write("/3311/0/5706", ""));
    expect(await modeOf(rig)).toBe("error");
  });

  test("a replacing Write never raises the strip's dimmer", async () => {
    const rig = await inWind(20, { strip: { brightness: 10 } });
    await rig.write("/3311/0/5706", "#ffffff");
    await rig.write("/3311/0", { 5850: true });
    expect(await rig.read("/3311/0")).toMatchObject({ 5851: 10, 5706: "" });
  });

  test("counts on time and estimates energy", async () => {
    const rig = await virtualAgent({ display: STILL });
    await rig.update("/3311/0", { 5706: "#ffffff", 5851: 50 });
    await rig.advance(HOUR);
    await rig.write("/3311/0/5850", false);
    await rig.advance(HOUR);
    expect(await rig.read("/3311/0")).toMatchObject({ 5852: 3600, 5805: 2.4 });
    await rig.write("/3311/0/5852", 0);
    expect(await rig.read("/3311/0/5852")).toBe(0);
  });

  test("a segment's colour and name are those of its Meter Segment", async () => {
    const rig = await inWind(20);
    await rig.writeComposite({
      "/3311/3/5706": "#ff0000",
      "/26242/3/0": "good",
      "/3311/3/5851": 7,
    });
    expect(await rig.read("/3311/3")).toEqual({
      5706: "#ff0000",
      5750: "good",
      5850: true,
      5851: 7,
    });
    expect(await rig.read("/26242/3")).toMatchObject({ 0: "good", 5: "#ff0000" });
    expect((await rig.delete("/3311/3")).code).toBe("4.05");
  });
});

describe("Meter Segment", () => {
  const storm = { 0: "storm", 1: 28, 3: 12, 4: 15, 5: "#ffffff" };

  test("Delete and Create change the strip, the lights and the registration", async () => {
    const rig = await inWind(30);
    await rig.write("/3311/5/5851", 5);
    expect((await rig.delete("/26242/5")).code).toBe("2.02");
    expect(await shown(rig)).toBe("BBBBGGGGOOOO....");
    expect(rig.server.registration.links).not.toMatch(/\/(26242|3311)\/5/);
    expect((await rig.create("/26242/5", storm)).code).toBe("2.01");
    expect(rig.server.registration.links).toMatch(/3311\/5.*26242\/5/);
    await rig.powerCut();
    await rig.wind(30);
    expect(await shown(rig)).toBe("BBBBGGGGOOOOWWWW");
    expect(await rig.read("/26242/5")).toEqual({ ...storm, 6: "solid", 8: "" });
    expect(await rig.read("/3311/5/5851")).toBe(100);
  });

  test("the last segment can go, and stays gone", async () => {
    const rig = await virtualAgent({ display: STILL });
    await rig.delete("/26242/1");
    await rig.restart();
    expect(await rig.read("/26242")).toEqual({});
    expect((await rig.create("/26242/0", storm)).code).toBe("4.00");
    expect((await rig.create("/26242/9", storm)).code).toBe("2.01");
  });

  test("a bad request gets 4.00 with its reason, and changes nothing", async () => {
    const rig = await inWind(20);
    const before = [await rig.read("/26241/0/7"), rig.driver.frames.length, rig.disk.writes];
    const cases = [
      [() => rig.write("/26242/2/4", 4), /overlaps/],
      [() => rig.write("/26242/5/4", 16), /off the strip/],
      [() => rig.write("/26242/2/2", 16), /empty/],
      [() => rig.write("/26242/2/4", 0), /empty/],
      [() => rig.update("/26242/2", { 0: "fine", 5: "bleu" }), /colour/],
      [() => rig.write("/26242/2/6", "flash"), /solid/],
      [() => rig.write("/26242/2/7", 0), /interval/],
      [() => rig.write("/26242/2/8", "ifRain"), /ifWindBelow/],
      [() => rig.write("/26242/2/9", "#ffffff"), /Special Condition/],
      [() => rig.write("/26242/5", { ...storm, 9: "#ffffff" }), /Special Condition/],
      [() => rig.write("/26242/2", { 5: "#ffffff" }), /mandatory/],
      [() => rig.create("/26242/6", storm), /overlaps/],
      [() => rig.write("/26243/0/1", "reddish"), /colour/],
      [() => rig.writeComposite({ "/3311/0/5851": 1, "/26242/1/5": "" }), /colour/],
      [() => rig.write("/26241/0/7", "{"), /./],
      [() => rig.write("/26241/0/7", '{"segmnts":[]}'), /segmnts/],
    ] as const;
    for (const [request, reason] of cases) {
      expect(await request()).toMatchObject({ code: "4.00", text: expect.stringMatching(reason) });
    }
    expect([await rig.read("/26241/0/7"), rig.driver.frames.length, rig.disk.writes]).toEqual(
      before,
    );
  });

  test("one request may move a border that two requests could not", async () => {
    const rig = await inWind(22);
    await rig.writeComposite({ "/26242/2/4": 5, "/26242/3/3": 6 });
    expect(await shown(rig)).toBe("BBBBBBGG........");
  });

  test("a partial Write keeps the rest, and a replacing one resets it", async () => {
    const rig = await inWind(31);
    await rig.update("/26242/5", { 8: "ifWindGreater", 9: "#ffffff", 11: 1 });
    expect(await rig.read("/26242/5")).toMatchObject({ 2: 30, 9: "#ffffff", 10: "blink", 11: 1 });
    await rig.write("/26242/5", { ...storm, 8: "ifWindBelow" });
    expect(await rig.read("/26242/5")).toEqual({
      ...storm,
      6: "solid",
      8: "ifWindBelow",
      9: "#ffffff",
      10: "solid",
    });
    await rig.write("/26242/5", storm);
    expect(await rig.read("/26242/5")).toEqual({ ...storm, 6: "solid", 8: "" });
  });

  test("what is read can be written back", async () => {
    const rig = await virtualAgent();
    for (const instance of ["/26242/1", "/26242/2", "/3311/1"]) {
      const values = await rig.read(instance);
      expect((await rig.write(instance, values)).code).toBe("2.04");
      expect(await rig.read(instance)).toEqual(values);
    }
    expect(rig.disk.writes).toBe(0);
  });

  test("a special action is built and removed one resource at a time", async () => {
    const rig = await inWind(15);
    const steps = [
      [8, "ifWindLess", "BBBB"],
      [9, "#ff0000", "BRRR"],
      [10, "blink", "Brrr"],
      [11, 2, "Brrr"],
    ] as const;
    for (const [id, value, picture] of steps) {
      await rig.write(`/26242/2/${id}`, value);
      expect((await shown(rig)).slice(0, 4)).toBe(picture);
    }
    expect(await rig.read("/26242/2")).toMatchObject({ 8: "ifWindBelow", 10: "blink", 11: 2 });
    await rig.write("/26242/2/8", "");
    expect([await shown(rig), await rig.read("/26242/2/9")]).toEqual(["B...............", "4.04"]);
  });
});

test("State Display sets what each state shows", async () => {
  const rig = await virtualAgent();
  expect(await rig.read("/26243")).toMatchObject({
    "0/0": "noConnection",
    "1/0": "error",
    "2/0": "blank",
    "0/3": 0.2,
  });
  await rig.update("/26243/2", { 1: "#00ff00", 2: "blink" });
  expect(await shown(rig)).toBe("g".repeat(16));
  await rig.write("/26243/0", { 1: "#ffffff", 2: "solid" });
  expect(await rig.read("/26243/0")).toEqual({ 0: "noConnection", 1: "#ffffff", 2: "solid" });
  rig.source.fail("noConnection");
  expect(await shown(rig)).toBe("W".repeat(16));
  expect((await rig.write("/26243/0/0", "other")).code).toBe("4.05");
});

test("Configuration replaces the whole display in one frame", async () => {
  const rig = await inWind(20);
  const original = await rig.read("/26241/0/7");
  const frames = rig.driver.frames.length;
  expect((await rig.write("/26241/0/7", JSON.stringify(STILL))).code).toBe("2.04");
  expect(await shown(rig)).toBe("GGGGGGGGGGG.....");
  expect(rig.driver.frames).toHaveLength(frames + 1);
  expect(rig.server.registration.links).not.toMatch(/\/(26242|3311)\/2/);
  expect(await rig.read("/26243/1/1")).toBe("#ff8000");
  await rig.write("/26241/0/7", original);
  expect([await shown(rig), await rig.read("/26241/0/2")]).toEqual(["BBBBGG..........", 16]);
});

test("a change through one object is notified through every other that shows it", async () => {
  const rig = await inWind(20);
  const paths = ["/26241/0/1", "/26241/0/7", "/3311/3/5706", "/26242/3/5"];
  const observed = [];
  for (const path of paths) observed.push(await rig.server.observe(path, { accept: 0 }));
  for (const [path, colour] of [
    ["/26242/3/5", "#123456"],
    ["/3311/3/5706", "#ff0000"],
  ]) {
    await rig.write(path, colour);
    await rig.advance(2000);
    for (const { notifications } of observed) expect(notifications.at(-1).text).toContain(colour);
  }
  expect(letters(observed[0].notifications.at(-1).text)).toBe("BBBBRR..........");
});
