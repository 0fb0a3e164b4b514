import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { startMosquitto } from "../support/mosquitto.js";
import { haveTools } from "../support/tools.js";
import { about, eventually, failed, started } from "./rig.js";

/** The virtual clock's time, in Unix seconds. */
const NOW = Date.UTC(2026, 5, 1, 12) / 1000;
const loop = (dateTime = NOW, change = {}) =>
  JSON.stringify({
    dateTime: `${dateTime}.0`,
    usUnits: "1.0",
    windSpeed_mph: "20.71",
    windGust_mph: "26.4",
    windDir: "280.0",
    ...change,
  });
const READING = { knots: about(18), gustKnots: about(22.9), directionDegrees: 280 };

describe.runIf(haveTools("mosquitto", "mosquitto_passwd", "mosquitto_pub"))("mosquitto", () => {
  let broker;
  beforeAll(async () => void (broker = await startMosquitto({ users: { pier: "secret" } })));
  afterAll(() => broker?.close());

  async function subscribed(topic, settings = {}, context = {}) {
    const login = { url: broker.url, user: "pier", password: "secret" };
    const tuning = { pollIntervalSeconds: 5 };
    const all = { source: "mqtt", ...login, topic, ...settings };
    const run = await started(all, { tuning, ...context });
    /** Repeats the messages, since the first may come before the subscription. */
    const outcomeOf = async (messages, stepMs = 0) => {
      await eventually(async () => {
        for (const [topic, payload] of Object.entries(messages))
          await broker.publish(topic, payload);
        await run.clock.advance(stepMs);
        expect(run.outcomes).not.toEqual([]);
      });
      return run.outcomes.shift();
    };
    return { ...run, outcomeOf };
  }

  it("gives WeeWX's wind with no key but the topic, until the sensor is lost", async () => {
    const { outcomeOf, losses, outcomes, clock } = await subscribed("a/loop");
    expect((await outcomeOf({ "a/loop": loop() })).reading).toMatchObject(READING);
    await eventually(async () => {
      await broker.publish("a/loop", loop(NOW, { windSpeed_mph: undefined }));
      await clock.advance(10_000);
      expect(outcomes.at(-1)).toEqual(failed("noConnection", /no longer hold wind/));
    });
    expect(losses).toHaveLength(1);
  });

  it.each([
    ["b/windSpeed_kph", {}, "33.3"],
    ["c/wind", {}, "9,26 m/s"],
    ["d/wind", { speed: { pointer: "", unit: "m/s" } }, "9.26"],
    ["e/wind", { speed: { pointer: "/v", unit: "kn" } }, '{"v":18}'],
    ["f/loop", {}, '{"usUnits":17,"windSpeed":9.26}'],
  ])("gives 18 kn on %s", async (topic, settings, payload) => {
    const { outcomeOf } = await subscribed(topic, settings);
    expect((await outcomeOf({ [topic]: payload })).reading.knots).toEqual(about(18));
  });

  it.each([
    [
      "g/#",
      {},
      {
        "g/windDir": "280",
        "g/outTemp_F": "70",
        "g/windGust_mph": "26.4",
        "g/windSpeed_mph": "20.71",
      },
    ],
    [
      "h/speed",
      { speed: { pointer: "", unit: "mph" }, gustTopic: "h/peak", directionTopic: "h/from" },
      { "h/peak": "26.4", "h/from": "W", "h/speed": "20.71" },
    ],
  ])("gathers the figures that come apart under %s", async (topic, settings, messages) => {
    const { outcomeOf } = await subscribed(topic, settings);
    const directionDegrees = topic === "g/#" ? 280 : 270;
    await eventually(async () =>
      expect((await outcomeOf(messages, 500)).reading).toMatchObject({
        ...READING,
        directionDegrees,
      }),
    );
  });

  it.each([
    ["new", loop(NOW - 60), { kind: "reading", reading: { ...READING, ageMs: 60_000 } }],
    ["old", loop(NOW - 86_400), failed("noConnection", /past the 600 s limit/)],
    ["undated", '{"windSpeed_knot":18}', failed("noConnection", /age is not known/)],
    ["later-than-our-clock", loop(NOW + 86_400), failed("noConnection", /age is not known/)],
  ])("holds a retained message that is %s", async (topic, payload, expected) => {
    await broker.publish(topic, payload, { retain: true });
    expect(await (await subscribed(topic)).creep()).toEqual(expected);
  });

  it.each([
    [0, { kind: "reading", reading: { ...READING, ageMs: 60_000 } }],
    [6, failed("noConnection", /past the 600 s limit/)],
  ])("ages a retained message once the clock is set, by %i hours", async (hours, expected) => {
    let isSet = false;
    await broker.publish(`held${hours}`, loop(NOW - 60), { retain: true });
    const run = await subscribed(`held${hours}`, {}, { isClockTrusted: () => isSet });
    expect(await run.creep()).toEqual(failed("noConnection", /age is not known/));
    run.clock.jumpWall(hours * 3_600_000);
    isSet = true;
    run.source.refresh();
    expect(await run.creep()).toEqual(expected);
  });

  it("keeps the timestamp of a live message that no clock could check", async () => {
    const { outcomeOf } = await subscribed("live", {}, { isClockTrusted: () => false });
    expect((await outcomeOf({ live: loop() })).reading.uncheckedStampMs).toBe(NOW * 1000);
  });

  it("names a figure without a unit, and a refused login", async () => {
    const { outcomeOf } = await subscribed("i/wind");
    expect(await outcomeOf({ "i/wind": "18" }, 1000)).toEqual(failed("error", /without a unit/));
    const stranger = await subscribed("i/wind", { password: "wrong" });
    expect(await stranger.creep()).toEqual(failed("noConnection", /refuses the login/));
  });
});
