import { describe, expect, it } from "vitest";
import { Failure } from "../../src/wind/failure.js";
import { polledSource } from "../../src/wind/polled-source.js";
import { seededRandom } from "../support/seeded.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { started, TUNING } from "./rig.js";

function rig(read, tuning = {}, random = () => 0) {
  const clock = new VirtualClock();
  const seconds = [];
  const signals = [];
  const outcomes = [];
  const service = {
    minIntervalMs: 10_000,
    read(current, signal) {
      seconds.push(clock.monotonicMs() / 1000);
      signals.push(signal);
      return read(seconds.length, current);
    },
  };
  const source = polledSource(service, { clock, random });
  source.start({ ...TUNING, ...tuning }, (outcome) => outcomes.push(outcome));
  return { clock, source, seconds, signals, outcomes };
}

const good = () => ({ knots: 12 });
const hang = () => new Promise(() => {});
const down = (retryAfterMs?) => Promise.reject(new Failure("noConnection", "down", retryAfterMs));

describe("polling", () => {
  it("asks at once, then each interval, and takes up a new interval", async () => {
    const { clock, source, seconds } = rig(good);
    await clock.advance(130_000);
    source.retune({ ...TUNING, pollIntervalSeconds: 30 });
    await clock.advance(50_000);
    expect(seconds).toEqual([0, 60, 120, 150, 180]);
    expect(source.nextReportDueMs()).toBe(230_000);
  });

  it("holds the interval and refreshes to the service's minimum", async () => {
    const { clock, source, seconds } = rig(good, { pollIntervalSeconds: 1 });
    await clock.advance(1000);
    source.refresh();
    await clock.advance(20_000);
    expect(seconds).toEqual([0, 10, 20]);
  });

  it("refreshes at once when it may", async () => {
    const { clock, source, seconds } = rig(good);
    await clock.advance(25_000);
    source.refresh();
    await clock.advance(60_000);
    expect(seconds).toEqual([0, 25, 85]);
  });

  it("backs off to a cap, and returns to the interval after a reading", async () => {
    const { clock, seconds } = rig((count) => (count <= 7 ? down() : good()));
    await clock.advance(1_130_000);
    expect(seconds).toEqual([0, 15, 45, 105, 225, 465, 765, 1065, 1125]);
  });

  it("jitters its retries", async () => {
    const { clock, seconds } = rig(() => down(), {}, seededRandom(3));
    await clock.advance(15_000);
    expect(seconds[1]).toBeGreaterThan(13.5);
    expect(seconds[1]).toBeLessThan(15);
  });

  it("obeys Retry-After against a refresh, for an hour at most", async () => {
    const { clock, source, seconds } = rig((count) => down(count === 1 ? 500_000 : 1e12));
    await clock.advance(100_000);
    source.refresh();
    await clock.advance(4_000_000);
    expect(seconds).toEqual([0, 500, 4100]);
  });

  it("never overlaps attempts, and gives up one that hangs", async () => {
    const { clock, source, seconds, signals, outcomes } = rig(hang, { pollIntervalSeconds: 10 });
    await clock.advance(15_000);
    source.refresh();
    await clock.advance(15_000);
    expect(seconds).toEqual([0, 30]);
    expect(signals[0].aborted).toBe(true);
    expect(outcomes).toEqual([{ kind: "noConnection", reason: "no answer within 20 s" }]);
  });

  it("drops the answer for the old station when the station changes", async () => {
    const { clock, source, outcomes } = rig((_, { stationCode }) => ({
      knots: stationCode.length,
    }));
    source.retune({ ...TUNING, stationCode: "NEW" });
    await clock.advance(10_000);
    expect(outcomes).toEqual([{ kind: "reading", reading: { knots: 3 } }]);
  });

  it("is silent and idle after stop, and starts again", async () => {
    const { clock, source, outcomes } = rig(good);
    source.stop();
    source.refresh();
    await clock.advance(100_000);
    expect([outcomes, clock.pendingTimers, source.nextReportDueMs()]).toEqual([[], 0, undefined]);
    source.start(TUNING, (outcome) => outcomes.push(outcome));
    await clock.advance();
    expect(outcomes).toHaveLength(1);
  });

  it("keeps an unexpected error's text out of the reason", async () => {
    const { clock, outcomes } = rig(() => Promise.reject(new TypeError("secret")));
    await clock.advance();
    expect(outcomes).toEqual([
      { kind: "error", reason: "the attempt failed unexpectedly (TypeError)" },
    ]);
  });
});

describe("simulated wind", () => {
  async function twoMinutes(seed) {
    const run = await started({ source: "simulated" }, { random: seededRandom(seed) });
    expect(run.source.nature).toBe("simulated");
    run.source.retune({ ...TUNING, pollIntervalSeconds: 1 });
    await run.clock.advance(120_000);
    return run.outcomes.map(({ reading }) => reading);
  }

  it.each([1, 2, 3, 4])("wanders smoothly over the scale from seed %i", async (seed) => {
    const readings = await twoMinutes(seed);
    const speeds = readings.map(({ knots }) => knots);
    expect(Math.min(...speeds)).toSatisfy((least) => least >= 0 && least < 1);
    expect(Math.max(...speeds)).toSatisfy((most) => most > 33 && most <= 35);
    readings.forEach(({ knots, gustKnots, directionDegrees }, index) => {
      expect(Math.abs(knots - (speeds[index - 1] ?? knots))).toBeLessThan(4);
      expect(gustKnots).toBeGreaterThan(knots);
      expect(directionDegrees).toSatisfy((degrees) => degrees >= 0 && degrees < 360);
    });
    expect(await twoMinutes(seed)).toEqual(readings);
  });
});
