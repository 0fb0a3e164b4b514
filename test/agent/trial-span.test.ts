import { describe, expect, test, vi } from "vitest";
import { Agent } from "../../src/agent/agent.js";
import { virtualAgent } from "../support/virtual-agent.js";
import { MINUTE, SILENT_SOURCE, STILL } from "./support.js";

const TRIAL = 5 * MINUTE;
const stateOf = (rig) => rig.read("/26244/0/1");
const passingFailure = (rig) => rig.source.fail("noConnection", "503", { isLost: false });

async function working(wind = {}) {
  const rig = await virtualAgent({ display: { states: STILL.states }, wind });
  await rig.wind(20);
  return rig;
}

async function change(rig, patch) {
  expect((await rig.patch(patch)).code).toBe("2.04");
  if (patch.wind) await vi.waitUntil(() => rig.agent.unit.wind.source, { timeout: 30_000 });
  await rig.advance();
}

/** The driver finds out with the next frame. */
async function breakDriver(rig, knots) {
  rig.driver.failWith = new Error("a loose wire");
  await rig.wind(knots);
}

describe("before a change", () => {
  test.each([
    [0, "reverted"],
    [2 * MINUTE, "settled"],
  ])("a source that has failed for %i ms leaves a dead one %s", async (ms, state) => {
    const rig = await working({ ageLimitSeconds: 100 });
    passingFailure(rig);
    await rig.advance(ms);
    await change(rig, { wind: SILENT_SOURCE });
    await rig.advance(TRIAL);
    expect(await stateOf(rig)).toBe(state);
  });

  test("the trial of one dead source does not excuse the next", async () => {
    const rig = await working();
    await change(rig, { wind: SILENT_SOURCE });
    await rig.advance(4 * MINUTE);
    await change(rig, { wind: { ...SILENT_SOURCE, address: "udp://127.0.0.2:0" } });
    await rig.advance(TRIAL);
    expect(await rig.read("/26244/0")).toMatchObject({ 1: "reverted", 3: "push" });
  });

  test("a driver that has only just failed is still judged", async () => {
    const rig = await working();
    await breakDriver(rig, 30);
    await change(rig, { strip: { pixels: 60 } });
    await rig.advance(MINUTE);
    expect(await stateOf(rig)).toBe("reverted");
  });

  test("an update demands what has worked of late", async () => {
    const rig = await working({ ageLimitSeconds: 100 });
    await breakDriver(rig, 30);
    passingFailure(rig);
    expect(rig.agent.unit.hasWorked()).toEqual({ driver: true, wind: true });
    await rig.advance(2 * MINUTE);
    expect(rig.agent.unit.hasWorked()).toEqual({ driver: false, wind: false });
  });
});

describe("during a trial", () => {
  test.each([5000, 100_000, TRIAL - 5000])(
    "a driver may fail briefly after %i ms",
    async (atMs) => {
      const rig = await working({ ageLimitSeconds: 3600 });
      await change(rig, { strip: { pixels: 60 } });
      await rig.advance(atMs);
      await breakDriver(rig, 30);
      await rig.advance(20_000);
      rig.driver.failWith = undefined;
      await rig.advance(TRIAL);
      expect(await stateOf(rig)).toBe("settled");
    },
  );

  test("a driver may not fail briefly again and again", async () => {
    const rig = await working({ ageLimitSeconds: 3600 });
    await change(rig, { strip: { pixels: 60 } });
    for (const knots of [30, 10, 25, 5]) {
      await breakDriver(rig, knots);
      await rig.advance(10_000);
      rig.driver.failWith = undefined;
      await rig.advance(MINUTE);
    }
    expect(await stateOf(rig)).toBe("reverted");
  });

  test.each([
    [0, 3 * MINUTE],
    [0, 4 * MINUTE],
    [MINUTE, 5 * MINUTE],
    [3 * MINUTE, 3 * MINUTE],
  ])("the server may go after %i ms, for %i ms", async (atMs, forMs) => {
    const rig = await working();
    await change(rig, { strip: { pixels: 60 } });
    await rig.advance(atMs);
    rig.server.offline = true;
    await rig.advance(forMs);
    rig.server.offline = false;
    await rig.advance(TRIAL);
    expect(await stateOf(rig)).toBe("settled");
  });

  /** Another station of the scripted source, which answers only when it is told to or asked. */
  async function onNewStation() {
    const wind = { source: "simulated", pollIntervalSeconds: 10, ageLimitSeconds: 60 };
    const rig = await virtualAgent({ display: STILL, wind }, (rig) => {
      rig.createAgent = (world) => new Agent(rig.loaded, { ...world, source: rig.source });
    });
    await rig.wind(20);
    await change(rig, { wind: { stationCode: "NORTH" } });
    expect([await stateOf(rig), rig.source.tuning.stationCode]).toEqual(["trial", "NORTH"]);
    return rig;
  }

  test.each([
    ["comes back", (rig) => rig.wind(20), { 1: "settled" }],
    ["stays away", (rig) => rig.advance(4 * MINUTE), { 2: expect.stringMatching(/stopped .*503/) }],
  ])("a source that is away at the end is waited for, and %s", async (_, then, verdict) => {
    const rig = await onNewStation();
    await rig.wind(20);
    passingFailure(rig);
    await rig.advance(TRIAL + MINUTE);
    expect(await stateOf(rig)).toBe("trial");
    await then(rig);
    expect(await rig.read("/26244/0")).toMatchObject(verdict);
  });

  test("a source that is backing off is asked once more before the end", async () => {
    const rig = await onNewStation();
    passingFailure(rig);
    rig.source.poll = () => ({ kind: "reading", reading: { knots: 20 } });
    await rig.advance(TRIAL);
    expect(await stateOf(rig)).toBe("settled");
  });
});
