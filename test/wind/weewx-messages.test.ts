import { expect, it } from "vitest";
import { Ignored, NoWindYet, SensorLost } from "../../src/wind/failure.js";
import { MessageReader } from "../../src/wind/mqtt/messages.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { about } from "./rig.js";

function subscriber(settings = {}) {
  const context = { clock: new VirtualClock(), log() {} };
  const reader = new MessageReader({ topic: "weather/#", ...settings }, context);
  return (value, topic = "weather/loop", isRetained = false) =>
    reader.read({ topic, payload: Buffer.from(JSON.stringify(value)), isRetained }, 600);
}

it.each([
  { windSpeed_mph: 6.9, windSpeed10_mph: 20.71 },
  { windSpeed_mph: 20.71, windSpeed10_mph: "None" },
  { windSpeed_max_mph: 40, windSpeed_day_avg_mph: 3, windSpeed_mph: 20.71 },
  { windSpeed_km_per_hour: 33.3 },
])("finds the present average in %j", (document) => {
  expect(subscriber()(document).knots).toEqual(about(18));
});

it("takes no maximum on a topic of its own for the wind", () => {
  const read = subscriber();
  expect(read(40, "weather/windSpeed_max_mph")).toBeUndefined();
  expect(read(5, "weather/windSpeed_beaufort").knots).toEqual(about(18.2));
});

it.each([
  ["wind_avg_km_h", 33.3],
  ["wind_avg_m_s", 9.26],
  ["wind_avg_mi_h", 20.71],
])("takes the unit from rtl_433's name %s", (key, speed) => {
  const read = subscriber({ speed: { pointer: `/${key}` } });
  expect(read({ [key]: speed }).knots).toEqual(about(18));
});

it("tells a packet of another kind from one that has lost its wind", () => {
  const read = subscriber();
  read({ usUnits: 1, windSpeed_mph: 20.71, windDir: 250 });
  expect(() => read({ usUnits: 1, outTemp_F: 40 })).toThrow(NoWindYet);
  expect(() => read({ usUnits: 1 })).toThrow(SensorLost);
});

it.each(["N/A", "--", -9999])("takes %j for a lost sensor", (value) => {
  expect(() => subscriber()({ windSpeed_mph: value })).toThrow(SensorLost);
});

it("gives a reason for the log when it ignores a message", () => {
  const read = subscriber();
  read({ windSpeed_mph: 1 });
  expect(() => read("x".repeat(40_000), "weather/image")).toThrow(Ignored);
  expect(() => read(250, "weather/windDir", true)).toThrow(Ignored);
  expect(() => read({ windSpeed_mph: 2 }, "weather/other/loop")).toThrow(Ignored);
});
