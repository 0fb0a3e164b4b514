import { existsSync, readFileSync, renameSync, statSync } from "node:fs";
import path from "node:path";
import { parse } from "jsonc-parser";
import { describe, expect, test, vi } from "vitest";
import { renderConfig } from "../../src/agent/settings/file/render.js";
import { StateFile } from "../../src/host/index.js";
import { virtualAgent } from "../support/virtual-agent.js";
import { brokenHost, HOUR, MINUTE, modeOf, shown, SILENT_SOURCE, STILL } from "./support.js";

const TRIAL = 5 * MINUTE;
const QUIET = { states: STILL.states };
const stateOf = (rig) => rig.read("/26244/0/1");
const sourceOf = (rig) => rig.read("/26244/0/3");

/** Loading a source takes real time. */
async function change(rig, patch) {
  expect(await rig.patch(patch)).toMatchObject({ code: "2.04" });
  if (patch.wind?.source) await vi.waitUntil(() => rig.agent.unit.wind.source, { timeout: 30_000 });
  await rig.advance();
}

async function working(file = {}) {
  const rig = await virtualAgent({ display: QUIET, ...file });
  await rig.wind(20);
  return rig;
}

describe("a patch", () => {
  test("moves the unit to another source and to 60 LEDs, on one registration and for good", async () => {
    const rig = await working();
    const { notifications } = await rig.server.observe("/26244/0/1", { accept: 0 });
    await change(rig, {
      wind: { source: "simulated", pollIntervalSeconds: 60 },
      strip: { pixels: 60 },
    });
    expect([await sourceOf(rig), await modeOf(rig), rig.source.tuning]).toEqual([
      "simulated",
      "meter",
      undefined,
    ]);
    expect([
      rig.driver.frame.length,
      await rig.read("/26241/0/2"),
      await rig.read("/26242/5/4"),
    ]).toEqual([60, 60, 59]);
    await rig.advance(TRIAL);
    expect(notifications.map(({ text }) => text)).toEqual(["trial", "settled"]);
    expect(rig.server.of("register")).toHaveLength(1);
    await rig.powerCut();
    expect([await stateOf(rig), await sourceOf(rig), rig.driver.frame.length]).toEqual([
      "settled",
      "simulated",
      60,
    ]);
  });

  test("of pixels alone is enough for the file from init, and after a colour was written", async () => {
    for (const display of [parse(renderConfig().text).display, QUIET]) {
      const rig = await working({ display });
      await rig.writeComposite({ "/26242/2/5": "#ffffff", "/26241/0/10": "00:00-23:59" });
      await change(rig, { strip: { pixels: 60 } });
      await rig.wind(30);
      expect(await shown(rig)).toMatch(/^B+W+G+O+R+$/i);
      expect([(await shown(rig)).length, await rig.read("/26241/0/10")]).toEqual([
        60,
        "00:00-23:59",
      ]);
    }
  });

  test("and the single resources show each other's changes", async () => {
    const rig = await working();
    await change(rig, {
      strip: { brightness: 30 },
      wind: { ageLimitSeconds: 77 },
      display: { schedule: "Sat" },
    });
    expect([await stateOf(rig), await rig.read("/3311/0/5851")]).toEqual(["settled", 30]);
    expect(await rig.read("/26241/0")).toMatchObject({ 6: 77, 10: "Sat" });
    await rig.writeComposite({ "/3311/0/5851": 40, "/26241/0/4": 7, "/26243/1/1": "#123456" });
    expect(await rig.settings()).toMatchObject({
      strip: { brightness: 40 },
      wind: { pollIntervalSeconds: 7, ageLimitSeconds: 77 },
      display: { schedule: "Sat", states: { error: { colour: "#123456" } } },
    });
    await change(rig, { strip: null, wind: null, display: null });
    expect([await rig.read("/3311/0/5851"), await rig.read("/26243/1/1")]).toEqual([
      100,
      "#ff8000",
    ]);
    expect(
      JSON.parse(readFileSync(path.join(rig.stateDir, "state.json"), "utf8")).sections,
    ).not.toHaveProperty(["agent.settings.patch"]);
  });

  test("that is refused, or that the disk refuses, changes nothing", async () => {
    const rig = await working({ display: STILL });
    const before = await rig.settings();
    expect(await rig.patch({ log: { level: "debug" }, strip: { pixels: 8 } })).toMatchObject({
      code: "4.00",
      text: expect.stringContaining("display.segments[0].lastLed: LED 15 is off the strip"),
    });
    rig.disk.failWith = "ENOSPC";
    expect((await rig.patch({ strip: { pixels: 60 } })).code).toBe("5.00");
    expect([await rig.settings(), await stateOf(rig), rig.driver.frame.length]).toEqual([
      before,
      "settled",
      16,
    ]);
  });

  test("sets the log's level, the history, the keep-alive and the identity while the unit runs", async () => {
    const rig = await working();
    const lwm2m = { history: { enabled: true, batchSeconds: 10 }, keepAliveSeconds: 20 };
    await change(rig, { log: { level: "debug" }, lwm2m, device: { manufacturer: "Acme" } });
    await vi.waitUntil(() => rig.agent.status().outbox, { timeout: 30_000 });
    await rig.wind(12);
    await rig.advance(100_000);
    expect([rig.sent.map(({ value }) => value), await rig.read("/3/0/0")]).toEqual([[12], "Acme"]);
    expect(rig.server.of("update").length).toBeGreaterThan(3);
    expect(rig.logged(/^12.0 kn/)).toHaveLength(1);
    await change(rig, { lwm2m: null });
    expect([rig.agent.status().outbox, rig.server.of("register").length]).toEqual([undefined, 1]);
  });

  test("gives way to an edited block of the file, and to Factory Reset", async () => {
    const rig = await working();
    await change(rig, {
      strip: { pixels: 60 },
      wind: { unit: "mph" },
      device: { serialNumber: "7" },
    });
    await rig.restart({ display: QUIET, strip: { reversed: true }, wind: { unit: "kn" } });
    expect(await rig.settings()).toMatchObject({ strip: { pixels: 16 }, wind: { unit: "mph" } });
    expect(rig.logged(/block has changed/)).toEqual([expect.stringContaining('"strip"')]);
    await change(rig, { strip: { pixels: 30 } });
    await rig.execute("/3/0/5");
    expect([await stateOf(rig), await rig.read("/3346/0/5701"), rig.driver.frame.length]).toEqual([
      "settled",
      "kn",
      16,
    ]);
    expect((await rig.settings()).device.serialNumber).toBeUndefined();
  });

  test("keeps its secrets out of the state and the log, and only for as long as they are in use", async () => {
    const rig = await working();
    const secrets = path.join(rig.stateDir, "secrets/settings.json");
    const link = {
      source: "yoctohub",
      url: `http://${await brokenHost()}`,
      user: "admin",
      password: "s3cret",
    };
    await change(rig, { link });
    await rig.powerCut();
    expect([rig.agent.unit.config.link, (await rig.settings()).link.password]).toEqual([
      link,
      "***",
    ]);
    const state = readFileSync(path.join(rig.stateDir, "state.json"), "utf8");
    expect(JSON.stringify([state, rig.entries, rig.agent.status()])).not.toContain("s3cret");
    expect(statSync(secrets).mode & 0o777).toBe(0o600);
    await rig.execute("/3/0/5");
    expect(existsSync(secrets)).toBe(false);

    await change(rig, { link, wind: { unit: "mph" } });
    const copies = [secrets, `${secrets}.bak`];
    for (const file of copies) renameSync(file, `${file}.away`);
    await rig.restart();
    expect(await rig.settings()).toMatchObject({
      link: { source: "linux" },
      wind: { unit: "mph" },
    });
    expect(rig.logged(/"link" are not in use/)).toHaveLength(1);

    // The file was only out of reach for one start.
    for (const file of copies) renameSync(`${file}.away`, file);
    await rig.restart();
    expect(rig.agent.unit.config.link).toEqual(link);
  });

  test("has a spent secret removed later if the disk refuses at first", async () => {
    const rig = await working();
    const secrets = path.join(rig.stateDir, "secrets/settings.json");
    const url = `http://${await brokenHost()}`;
    await change(rig, { link: { source: "yoctohub", url, user: "admin", password: "s3cret" } });
    await rig.advance(6 * MINUTE);
    // The state has been written by then.
    const off = rig.agent.unit.on("settings", () => (rig.disk.failWith = "EIO"));
    rig.disk.stuck = Promise.resolve();
    await rig.execute("/3/0/5");
    expect(existsSync(secrets)).toBe(true);
    off();
    rig.disk.failWith = undefined;
    await rig.write("/3311/0/5851", 50);
    expect(existsSync(secrets)).toBe(false);
  });

  test("is not lost to a name that looks like an address with a key", async () => {
    const rig = await working();
    await rig.write("/26242/1/0", "https://club.test/?code=7");
    await rig.powerCut();
    expect(await rig.read("/26242/1/0")).toBe("https://club.test/?code=7");
  });

  test("stands beside what the first release stored in between", async () => {
    const rig = await working();
    await change(rig, { strip: { brightness: 30 }, device: { serialNumber: "7" } });
    await rig.stop();
    const state = await StateFile.open(rig.stateDir);
    const first = state.read("agent.settings");
    expect(first.blocks.strip.value).toEqual({ on: true, dimmer: 30, colour: "" });
    first.blocks.strip.value.dimmer = 55;
    await state.write({ "agent.settings": first });
    await rig.start();
    expect([await rig.read("/3311/0/5851"), await rig.read("/3/0/2")]).toEqual([55, "7"]);
  });
});

describe("a remote Poll Interval", () => {
  test("takes the age limit with it, as in the file", async () => {
    const rig = await virtualAgent({ display: STILL, wind: { source: "simulated" } });
    await rig.write("/26241/0/4", 600);
    expect(await rig.read("/26241/0/6")).toBe(54 + 3 * 600);
    await rig.advance(HOUR);
    expect(rig.logged(/no reading/)).toEqual([]);
  });

  const writeInstance = (rig, poll) => rig.update("/26241/0", { 4: poll, 5: "", 6: 60 });
  async function writeSettings(rig, pollIntervalSeconds) {
    const shown = await rig.settings();
    return rig.patch({ ...shown, wind: { ...shown.wind, pollIntervalSeconds } });
  }

  test.each([
    ["the instance", writeInstance],
    ["Settings", writeSettings],
  ])("does so too where the limit is only written back with %s", async (_, writeBack) => {
    const rig = await virtualAgent({ display: STILL, wind: { source: "simulated" } });
    expect((await writeBack(rig, 2)).code).toBe("2.04");
    await writeBack(rig, 600);
    expect(await rig.read("/26241/0")).toMatchObject({ 4: 600, 6: 54 + 3 * 600 });
    expect(rig.logged(/too old/)).toEqual([]);
  });

  test("leaves a limit alone that a server has set, also to the value that it had", async () => {
    for (const choose of [(rig) => rig.write("/26241/0/6", 60), (rig) => writeInstance(rig, 10)]) {
      const rig = await virtualAgent({ display: STILL, wind: { source: "simulated" } });
      await choose(rig);
      await rig.write("/26241/0/4", 20);
      expect(await rig.read("/26241/0/6")).toBe(60);
    }
  });

  test("gets the file's warning if someone has chosen a limit below it", async () => {
    const rig = await virtualAgent({
      display: STILL,
      wind: { source: "simulated", ageLimitSeconds: 90 },
    });
    await rig.write("/26241/0/4", 600);
    expect(await rig.read("/26241/0")).toMatchObject({
      6: 90,
      11: expect.stringContaining("too old before the next poll"),
    });
  });
});

describe("a change on trial", () => {
  const expectUndone = async (rig, reason) =>
    expect(await rig.read("/26244/0")).toMatchObject({
      1: "reverted",
      2: expect.stringMatching(reason),
      3: "push",
    });

  test("is undone when its source gives no reading, but not what was set meanwhile", async () => {
    const rig = await working();
    await change(rig, { wind: SILENT_SOURCE, display: { schedule: "00:00-23:59" } });
    await change(rig, { log: { level: "warn" } });
    await rig.writeComposite({ "/3311/0/5851": 40, "/26242/1/5": "#123456" });
    await rig.advance(TRIAL - 1000);
    expect(await stateOf(rig)).toBe("trial");
    await rig.advance(1000);
    await rig.wind(20);
    for (const step of [() => expect(modeOf(rig)).resolves.toBe("meter"), () => rig.powerCut()]) {
      await step();
      await expectUndone(rig, /gave no reading in 300 s: .+/);
      expect(await rig.settings()).toMatchObject({
        display: { schedule: "" },
        log: { level: "warn" },
      });
      expect([await rig.read("/3311/0/5851"), await rig.read("/26242/1/5")]).toEqual([
        40,
        "#123456",
      ]);
    }
    await change(rig, { log: { level: "warn" } });
    expect(await rig.read("/26244/0")).toMatchObject({ 1: "settled", 2: "" });
  });

  test("is undone early when its driver keeps failing", async () => {
    const rig = await working();
    await change(rig, { strip: { pixels: 60 } });
    await rig.advance(4 * MINUTE);
    rig.driver.failWith = new Error("the supply has collapsed");
    await rig.wind(30);
    await rig.advance(40_000);
    await expectUndone(rig, /driver failed: the supply has collapsed/);
    expect(await rig.read("/26241/0/2")).toBe(16);
  });

  test("is undone when the server is lost", async () => {
    const rig = await working();
    await change(rig, { lwm2m: { keepAliveSeconds: 9000 }, device: { settingsTrialSeconds: 60 } });
    rig.server.offline = true;
    await rig.advance(MINUTE);
    expect(rig.agent.status().settings.undoneBecause).toMatch(/server .* was lost/);
    expect(rig.agent.client.keepAliveSeconds).toBeUndefined();
  });

  test.each([
    [8000, "settled"],
    [HOUR, "reverted"],
  ])("that is short waits a little for a server that is silent for %i ms", async (ms, state) => {
    const rig = await working();
    await change(rig, { strip: { pixels: 60 }, device: { settingsTrialSeconds: 6 } });
    rig.server.offline = true;
    await rig.advance(Math.min(ms, 23_000));
    rig.server.offline = false;
    await rig.advance(15_000);
    expect(await stateOf(rig)).toBe(state);
  });

  test("goes on after a power cut, and is undone if they keep coming", async () => {
    const rig = await working();
    await change(rig, { wind: SILENT_SOURCE });
    await rig.powerCut();
    expect([await stateOf(rig), await sourceOf(rig)]).toEqual(["trial", "nmea"]);
    await rig.advance(TRIAL);
    await expectUndone(rig, /no reading/);

    await change(rig, { strip: { pixels: 600 } });
    for (let cut = 0; cut < 3; cut++) await rig.powerCut();
    await expectUndone(rig, /restarted 3 times/);
    expect(rig.driver.frame).toHaveLength(16);
  });

  test("is undone although the disk has stopped taking writes", async () => {
    const rig = await working();
    await change(rig, { wind: SILENT_SOURCE });
    rig.disk.failWith = "EROFS";
    await rig.advance(TRIAL);
    await expectUndone(rig, /no reading/);
  });

  test("is not blamed for what did not work before", async () => {
    const rig = await working();
    rig.source.fail("noConnection");
    rig.driver.failWith = new Error("no strip");
    await rig.write("/3311/0/5851", 40);
    await rig.advance(MINUTE);
    await change(rig, { wind: SILENT_SOURCE, strip: { pixels: 60 } });
    await rig.advance(TRIAL);
    expect([await stateOf(rig), await sourceOf(rig)]).toEqual(["settled", "nmea"]);
  });

  test("asks its source in the dark hours too, and is not begun again by the same patch", async () => {
    const rig = await working();
    const tomorrow = new Date(rig.clock.wallMs() + 48 * HOUR).toUTCString().slice(0, 3);
    await rig.write("/26241/0/10", tomorrow);
    const patch = { wind: { source: "simulated" } };
    await change(rig, patch);
    await rig.advance(TRIAL / 2);
    await change(rig, patch);
    await rig.advance(TRIAL / 2);
    expect([await stateOf(rig), await modeOf(rig)]).toEqual(["settled", "off"]);
  });
});
