import { describe, expect, test } from "vitest";
import { firstOutcome } from "../../src/agent/unit/wind/source.js";
import { load } from "../agent/config/support.js";
import { MINUTE, modeOf, STILL } from "../agent/support.js";
import { virtualAgent } from "../support/virtual-agent.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { serve } from "./rig.js";

const wind = { pollIntervalSeconds: 10, ageLimitSeconds: 120 };
const reading = (knots) => ({ kind: "reading", reading: { knots } });
const DOWN = { kind: "noConnection", reason: "the mast is down" };

/** A unit whose mast gives `mast.outcome` at each poll, with a fallback of this nature if any. */
async function unitWith(nature?, outcome: object = reading(20)) {
  const mast = { outcome };
  let second;
  const rig = await virtualAgent({ display: STILL, wind }, ({ source, clock }) => {
    source.poll = () => mast.outcome;
    if (!nature) return;
    second = Object.assign(new source.constructor(clock), { label: "second", nature });
    second.poll = () => reading(9);
    source.fallback = { source: second, tuning: { pollIntervalSeconds: 60, ageLimitSeconds: 600 } };
  });
  const shown = async () => [await rig.read("/26241/0/3"), await rig.read("/3346/0/6042")];
  return { rig, mast, second, shown, state: rig.agent.unit.wind };
}

describe("a failure", () => {
  test("leaves the reading until its age limit, and shows in Last Error", async () => {
    const { rig, mast, shown } = await unitWith();
    mast.outcome = DOWN;
    await rig.advance(119_000);
    expect(await shown()).toEqual([20, 4]);
    await rig.advance(1000);
    expect([await modeOf(rig), await shown()]).toEqual(["noConnection", ["4.04", 1]]);
    expect(await rig.read("/26241/0/11")).toBe("scripted: the mast is down");
  });

  test("of a newly named station does not leave the old one's wind", async () => {
    const { rig, mast } = await unitWith();
    mast.outcome = DOWN;
    await rig.write("/26241/0/5", "OTHER");
    await rig.advance(10_000);
    expect(await modeOf(rig)).toBe("noConnection");
  });
});

describe("a fallback", () => {
  test("is ready when the reading expires, and gives way when the source is back", async () => {
    const { rig, mast, second, shown, state } = await unitWith("forecast");
    mast.outcome = DOWN;
    await rig.advance(89_000);
    expect(second.tuning).toBeUndefined();
    await rig.advance(30_000);
    expect([await shown(), second.tuning.pollIntervalSeconds]).toEqual([[20, 4], 60]);
    await rig.advance(1000);
    expect(await shown()).toEqual([9, 3]);
    expect(await rig.read("/3346/0/5750")).toBe("Wind speed (forecast)");
    expect(rig.agent.status().wind).toMatchObject({ source: "second", fallbackFor: "scripted" });
    expect(state.sourceFault).toBe(DOWN.reason);
    expect(rig.driver.frames.filter((frame) => frame[0] === 0xff0000)).toEqual([]);

    mast.outcome = reading(21);
    await rig.advance(10_000);
    expect([await shown(), rig.agent.status().wind.fallbackFor]).toEqual([[21, 4], undefined]);
    await rig.advance(5 * MINUTE);
    expect([second.tuning, await rig.read("/3346/0/5601")]).toEqual([undefined, 9]);
  });

  test("that measures is marked too, and does not pass for the source", async () => {
    const { rig, shown, state, second } = await unitWith("measured", DOWN);
    await rig.advance(1);
    expect([await shown(), state.sourceHasRead]).toEqual([[9, 3], false]);
    expect(await rig.read("/3346/0/5750")).toBe("Wind speed (fallback)");
    second.poll = () => DOWN;
    await rig.advance(10 * MINUTE);
    expect(await modeOf(rig)).toBe("noConnection");
  });

  test("comes from the file", async () => {
    const { host } = await serve((response) => void response.destroy());
    const rig = await virtualAgent({
      wind: { source: "weatherlink", host, fallback: { source: "simulated" } },
    });
    await expect
      .poll(() => rig.advance(0).then(() => rig.agent.status().wind.fallbackFor), {
        timeout: 20_000,
      })
      .toBe("WeatherLink Live");
  });
});

test("a source that is replaced takes its wind, its fault and its fallback along", async () => {
  const { rig, second, state } = await unitWith("forecast", DOWN);
  const next = new rig.source.constructor(rig.clock);
  state.setSource(next, { ...wind, stationCode: "" });
  expect([await modeOf(rig), state.sourceFault]).toEqual(["blank", undefined]);
  expect([rig.source.tuning, second.tuning]).toEqual([undefined, undefined]);
  next.give({ knots: 12 });
  expect([await rig.read("/26241/0/3"), state.sourceHasRead]).toEqual([12, true]);
});

test("a source is tried once for its first reading", async () => {
  const { url } = await serve(() => ({ wind: "12,5" }));
  const { config } = load({
    wind: { source: "http", url, speed: { pointer: "/wind", unit: "kts" } },
  });
  const clock = new VirtualClock();
  const log = { part: () => ({}) };
  expect(await firstOutcome(config, { clock, random: () => 0, log }, 5000)).toEqual({
    label: "HTTP JSON",
    ...reading(12.5),
  });
  expect(clock.pendingTimers).toBe(0);
});
