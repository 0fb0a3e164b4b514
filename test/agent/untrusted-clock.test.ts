import { expect, test } from "vitest";
import { virtualAgent } from "../support/virtual-agent.js";
import { eventually, serve } from "../wind/rig.js";
import { HOUR, MINUTE, modeOf, STILL } from "./support.js";

const SENML_JSON = 110;

const afterPowerCut = (file = {}) =>
  virtualAgent({ display: STILL, ...file }, (rig) => (rig.time.state = "unsynchronised"));

function synchronise(rig, stepMs) {
  rig.clock.jumpWall(stepMs);
  rig.time.state = "synchronised";
  return rig.advance(10_000);
}

/** A station's page with no Date header, dated by the unit's clock as it is now. */
async function polling() {
  const page = { knots: 20, time: 0 };
  const { url } = await serve((response) => ((response.sendDate = false), page));
  const wind = {
    ...{ source: "http", url, pollIntervalSeconds: 300, ageLimitSeconds: 900 },
    speed: { pointer: "/knots", unit: "kn" },
    timestamp: { pointer: "/time" },
  };
  const rig = await virtualAgent({ display: STILL, wind }, (rig) => {
    rig.time.state = "unsynchronised";
    page.time = rig.clock.wallMs() / 1000;
  });
  const says = (pattern) =>
    eventually(async () => {
      await rig.advance(10);
      expect(rig.agent.status().health.because).toMatch(pattern);
    });
  await says(/age is not known/);
  return { rig, page, says };
}

test.each([
  [0, /has a current reading/],
  [6, /past the 900 s limit/],
])("a polled reading waits for the clock, which is then set by %i h", async (hours, verdict) => {
  const { rig, says } = await polling();
  await synchronise(rig, hours * HOUR);
  await says(verdict);
});

test("one that changes is shown meanwhile, and goes once it turns out old", async () => {
  const { rig, page, says } = await polling();
  page.time += 10;
  await rig.advance(15_000);
  await says(/has a current reading/);
  await synchronise(rig, 6 * HOUR);
  expect(await rig.read("/3346/0")).toMatchObject({ 5518: page.time, 6042: 1 });
  expect(await modeOf(rig)).toBe("noConnection");
});

test("a reading that turns out a little older is no new one, and expires sooner", async () => {
  const rig = await afterPowerCut({ wind: { ageLimitSeconds: 600 } });
  const readings = [];
  rig.agent.unit.onReading((each) => readings.push(each));
  await rig.wind({ knots: 20, uncheckedStampMs: rig.clock.wallMs() });
  await rig.write("/3/0/13", (rig.clock.wallMs() + 8 * MINUTE) / 1000);
  expect([await modeOf(rig), readings.length]).toEqual(["meter", 1]);
  await rig.advance(2 * MINUTE);
  expect(await modeOf(rig)).toBe("noConnection");
});

test("one that is heard before the clock is set, and reported after, is aged by it", async () => {
  const rig = await afterPowerCut();
  const uncheckedStampMs = rig.clock.wallMs();
  await synchronise(rig, 6 * HOUR);
  await rig.wind({ knots: 20, ageMs: 10_000, uncheckedStampMs });
  expect(await modeOf(rig)).toBe("noConnection");
});

test("Timestamp is absent until the clock is set, and its observer then gets the true one", async () => {
  const rig = await afterPowerCut();
  const trueSeconds = (rig.clock.wallMs() + 6 * HOUR) / 1000;
  await rig.wind(20);
  expect(await rig.read("/3346/0/5518")).toBe("4.04");
  const observing = rig.server.observe("/3346/0/5518", { accept: 0 });
  await synchronise(rig, 6 * HOUR);
  expect((await rig.until(observing)).text).toBe(String(trueSeconds));
});

test.each([false, true])(
  "stored notifications have a time only if it is set: %s",
  async (isSet) => {
    const rig = await afterPowerCut({ wind: { ageLimitSeconds: 3600 } });
    await rig.wind(10);
    await rig.write("/1/0/6", true);
    await rig.write("/1/0/5", 60);
    await rig.until(rig.server.observe("/3346/0/5700", { accept: SENML_JSON }));
    await rig.execute("/1/0/4");
    const takenMs = rig.clock.wallMs() + 6 * HOUR;
    await rig.wind(20);
    if (isSet) await synchronise(rig, 6 * HOUR);
    await rig.advance(2 * MINUTE);
    expect(rig.sent).toMatchObject([{ value: 20, timeMs: isSet ? takenMs : 0 }]);
  },
);

test("the firmware's Last State Change Time comes right with the clock", async () => {
  const rig = await afterPowerCut({ firmware: { objectVersion: "1.1" } });
  await rig.write("/5/0/1", `${(await serve(() => ({}))).url}/package`);
  await eventually(async () => expect(await rig.read("/5/0/5")).not.toBe(0));
  const before = await rig.read("/5/0/12");
  await synchronise(rig, 6 * HOUR);
  expect(await rig.read("/5/0/12")).toBe(before + 6 * 3600);
});
