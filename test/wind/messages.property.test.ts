import fc from "fast-check";
import { expect, it } from "vitest";
import { Failure } from "../../src/wind/failure.js";
import { timestampMsOf } from "../../src/wind/figures/time.js";
import { parseRequest } from "../../src/wind/listening/upload-request.js";
import { MessageReader } from "../../src/wind/mqtt/messages.js";
import { Talkers } from "../../src/wind/nmea/talkers.js";
import { propertyRuns } from "../support/seeded.js";
import { VirtualClock } from "../support/virtual-clock.js";

const RUNS = propertyRuns();
const context = { clock: new VirtualClock(), log() {} };
const figure = fc.oneof(
  fc.constantFrom("", "N", "M", "K", "R", "L", "T", "A", "V", "12 mph", "-0", "359.99", "NaN"),
  fc.double().map(String),
  fc.integer({ min: -400, max: 400 }).map(String),
);

/** Whatever comes gives a possible wind, nothing, or a Failure. */
function expectSane(read) {
  let sample;
  try {
    sample = read();
  } catch (error) {
    expect(error).toBeInstanceOf(Failure);
  }
  const { knots = 0, gustKnots = 0, directionDegrees = 0 } = sample ?? {};
  for (const speed of [knots, gustKnots]) expect(speed >= 0 && speed <= 250).toBe(true);
  expect(directionDegrees >= 0 && directionDegrees < 360).toBe(true);
}

it("makes no impossible wind of any NMEA fields", () => {
  const type = fc.constantFrom("MWV", "VWR", "VWT", "MWD", "MDA", "HDG");
  const line = fc.tuple(type, fc.array(figure, { maxLength: 21, size: "max" }));
  const property = fc.property(fc.array(line), (lines) => {
    const talkers = new Talkers({}, context);
    for (const [name, fields] of lines) expectSane(() => talkers.sampleIn(`$WI${name},${fields}`));
  });
  fc.assert(property, RUNS);
});

it("makes no impossible wind of any MQTT message", () => {
  const key = fc.constantFrom("windSpeed_mph", "windGust_kph", "windDir", "dateTime", "windSpeed");
  const document = fc.oneof(figure, fc.dictionary(key, fc.oneof(figure, fc.jsonValue())));
  const property = fc.property(document, fc.boolean(), (value, isRetained) => {
    const message = { topic: "a", payload: Buffer.from(JSON.stringify(value)), isRetained };
    expectSane(() => new MessageReader({ topic: "a" }, context).read(message, 600));
  });
  fc.assert(property, RUNS);
});

it("waits for the whole of a proper upload, wherever it is split", () => {
  const fields = fc.dictionary(fc.stringMatching(/^[a-z]{1,9}$/), fc.string(), { minKeys: 1 });
  const property = fc.property(fields, fc.boolean(), fc.nat(), (values, isPost, place) => {
    const form = new URLSearchParams(values).toString();
    const request = isPost
      ? `POST /a HTTP/1.1\r\nContent-Length: ${form.length}\r\n\r\n${form}`
      : `GET /a?${form} HTTP/1.1\r\nHost: a\r\n\r\n`;
    expect(parseRequest(request)).toEqual({ state: "complete", form, isCutShort: false });
    expect(parseRequest(request.slice(0, place % request.length)).state).toBe("incomplete");
  });
  fc.assert(property, RUNS);
});

it("reads back any time as JavaScript writes it", () => {
  const seconds = fc.integer({ min: 1e9, max: 4e9 });
  const property = fc.property(seconds, (value) => {
    const date = new Date(value * 1000);
    const forms = [value, date.getTime(), date.toISOString(), date.toUTCString(), date.toString()];
    expect(forms.map((form) => timestampMsOf(form))).toEqual(Array(5).fill(date.getTime()));
  });
  fc.assert(property, RUNS);
});
