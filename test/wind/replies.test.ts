// Replies in the shapes that real stations and their servers give.
import { readFileSync } from "node:fs";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { load } from "../agent/config/support.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { about, failed, serve, serveRaw, started } from "./rig.js";

const HOLFUY = {
  stationId: 9001,
  dateTime: "2026-06-01 14:05:00",
  wind: { speed: 22, gust: 27, min: 17, unit: "knots", direction: 315 },
};
const GAUGES = {
  wspeed: "18.4",
  wgust: "24.0",
  avgbearing: "240",
  windunit: "kts",
  SensorContactLost: "0",
  timeUTC: "2026,6,1,12,5,0",
};
const BELCHERTOWN = { current: { datetime_raw: "1780315500", windspeed: "21 mph" } };
const LIVE_DATA = {
  common_list: [
    { id: "0x02", val: "19.5", unit: "C" },
    { id: "0x07", val: "70%" },
    { id: "0x0B", val: "20.71 mph" },
    { id: "0x0C", val: "26.40 mph" },
    { id: "0x0A", val: "280" },
  ],
};

/** A source whose server's clock reads `time` on 1 June 2026. `document` may be a function. */
async function reading(document, settings, time = "12:05:30", context = {}) {
  const server = await serve((response) => {
    response.setHeader("date", `Mon, 01 Jun 2026 ${time} GMT`);
    return typeof document === "function" ? document() : document;
  });
  const place = /ecowitt|weatherlink/.test(settings.source)
    ? { host: server.host }
    : { url: server.url };
  const run = await started({ source: "http", ...settings, ...place }, context);
  return { ...run, server };
}

const first = async (...given: Parameters<typeof reading>) => (await reading(...given)).next();
const speed = (pointer, unit = "kn") => ({ speed: { pointer, unit } });

async function raw(reply, settings, context = {}) {
  const host = await serveRaw((socket) => socket.once("data", () => socket.end(reply)));
  return (await started({ source: "http", url: `http://${host}`, ...settings }, context)).next();
}

describe("any JSON", () => {
  const dated = { ...speed("/wind/speed"), timestamp: { pointer: "/dateTime" } };

  it("takes a time without a zone as UTC, and refuses the reading once it is old", async () => {
    expect((await first(HOLFUY, dated, "14:05:30")).reading).toEqual({ knots: 22, ageMs: 30_000 });
    expect(await first(HOLFUY, dated, "15:05:00")).toEqual(failed("noConnection", /taken as UTC/));
  });

  it("takes the zone from its key, or else from the unit unless the field says UTC", async () => {
    const timestamp = { pointer: "/dateTime", timeZone: "Europe/Prague" };
    const inPrague = { timeZone: () => "Europe/Prague" };
    const gauges = { ...speed("/wspeed"), timestamp: { pointer: "/timeUTC" } };
    const outcomes = [
      await first(HOLFUY, { ...dated, timestamp }),
      await first(HOLFUY, dated, undefined, inPrague),
      await first(GAUGES, gauges, undefined, inPrague),
    ];
    expect(outcomes.map(({ reading }) => reading)).toEqual(
      [22, 22, 18.4].map((knots) => ({ knots, ageMs: 30_000 })),
    );
  });

  it("warns when the zone that it assumes dates a reading in the future", async () => {
    const { next, logged } = await reading(HOLFUY, dated);
    await next();
    expect(logged).toEqual([expect.stringMatching(/^warn: .* in the future.*timeZone/)]);
  });

  it.each([
    ["that no key names", HOLFUY, speed("/wind/speed")],
    ["that cannot be read", { ...HOLFUY, dateTime: "14h05" }, dated],
  ])("ages a stamp %s while it stands still", async (_, document, settings) => {
    const served = { ...document };
    const tuning = { ageLimitSeconds: 100 };
    const { next, poll } = await reading(served, settings, undefined, { tuning });
    expect([(await next()).reading.ageMs, (await poll()).reading.ageMs]).toEqual([0, 60_000]);
    expect(await poll()).toEqual(failed("noConnection", /past the 100 s limit/));
    served.dateTime = served.dateTime.replace("05", "08");
    expect((await poll()).reading).toEqual({ knots: 22, ageMs: 0 });
  });

  it("does not age a wind that moves beside a time that no key names", async () => {
    const served = { wind: 12, updated: "2026-06-01T08:00:00Z" };
    const { next, poll } = await reading(served, speed("/wind"));
    await next();
    served.wind = 13;
    expect((await poll()).reading).toEqual({ knots: 13, ageMs: 0 });
  });

  it("does not age a steady wind that comes with no time", async () => {
    const { next, poll } = await reading({ wind: 0, time: 60, date: "2026-06-01" }, speed("/wind"));
    await next();
    expect((await poll()).reading).toEqual({ knots: 0 });
  });

  it("lets a unit in the text win, and chooses entries by a field", async () => {
    expect((await first(BELCHERTOWN, speed("/current/windspeed"))).reading.knots).toEqual(
      about(18.2),
    );
    expect((await first(LIVE_DATA, speed("/common_list/2/val", "mph"))).reading.knots).toEqual(
      about(18),
    );
    const { reading } = await first(LIVE_DATA, {
      ...speed("/common_list/id=0x0B/val", "m/s"),
      gust: { pointer: "/common_list/id=0x0C/val" },
      direction: { pointer: "/common_list/id=0x0A/val", headingDegrees: 90 },
    });
    expect(reading).toEqual({ knots: about(18), gustKnots: about(22.9), directionDegrees: 10 });
  });

  it("reads a fixed mast with the manual's Signal K example", async () => {
    const manual = readFileSync(new URL("../../docs/wind-sources.md", import.meta.url), "utf8");
    const example = manual.split("```").find((block) => block.includes("/signalk/"));
    const settings = load(example.replace(/^json/, "")).config.wind;
    const timestamp = "2026-06-01T12:05:00.000Z";
    const mast = {
      speedApparent: { value: 9.26, timestamp },
      angleApparent: { value: -1.5708, timestamp },
    };
    expect((await first(mast, settings)).reading).toEqual({
      knots: about(18),
      directionDegrees: about(270),
      ageMs: 30_000,
    });
  });

  it("sends its headers to its own host only", async () => {
    const other = await serve(() => ({ wind: 9 }));
    const server = await serve((reply) => void reply.writeHead(302, { location: other.url }).end());
    const headers = { "X-Api-Key": "secret", Accept: "text/plain" };
    await (await started({ source: "http", url: server.url, headers, ...speed("/wind") })).next();
    expect(server.requests[0].headers).toMatchObject({
      "x-api-key": "secret",
      accept: "text/plain",
    });
    expect(other.requests[0].headers).not.toHaveProperty("x-api-key");
  });
});

describe("the exchange", () => {
  it("takes Python's NaN for null", async () => {
    const reply = 'HTTP/1.1 200 OK\r\n\r\n{"rain": NaN, "wind": 18}';
    expect((await raw(reply, speed("/wind"))).reading).toEqual({ knots: 18 });
    expect(await raw(reply, speed("/rain"))).toEqual(failed("error", /is null/));
  });

  it("takes headers that end in a bare LF", async () => {
    const reply = 'HTTP/1.1 200 OK\r\nContent-type: application/json\n\n{"wind":18}';
    expect((await raw(reply, speed("/wind"))).reading).toEqual({ knots: 18 });
  });

  it.each([
    ["a CDN that renews Date", "12:08:00", Date.UTC(2026, 5, 1, 12, 8), 180],
    ["a CDN, with our clock unset", "12:08:00", 0, 180],
    ["a CDN, with our clock far ahead", "12:08:00", Date.UTC(2027, 0), 180],
    ["a cache that keeps Date", "12:05:10", Date.UTC(2026, 5, 1, 12, 8), 180],
    ["such a cache, with our clock unset", "12:05:10", 0, 170],
  ])("counts Age once behind %s", async (_, date, wallMs, seconds) => {
    const head = `HTTP/1.1 200 OK\r\nDate: Mon, 01 Jun 2026 ${date} GMT\r\nAge: 170\r\n\r\n`;
    const settings = { ...speed("/wind"), timestamp: { pointer: "/time" } };
    const body = '{"wind":18,"time":"2026-06-01T12:05:00Z"}';
    const { reading } = await raw(head + body, settings, { clock: new VirtualClock(wallMs) });
    expect(reading).toEqual({ knots: 18, ageMs: seconds * 1000 });
  });

  it.each([
    ['{"error":true,"reason":"This API key is not valid."}', ' ("This API key is not valid.")'],
    ['{"error":{"message":"s3/cret?\\n\\u001b[2J s3%2Fcret"}}', ' ("***? [2J ***")'],
    ['{"uuAppErrorMap":{"a/b":{"message":"No station."}}}', ' ("No station.")'],
    ["x".repeat(999), ` ("${"x".repeat(160)}...")`],
    ["<html>Bad request</html>", ""],
  ])("gives a service's reason, without our key: %#", async (body, words) => {
    const place = { source: "open-meteo", latitude: 1, longitude: 2, apiKey: "s3/cret" };
    const { reason } = await raw(`HTTP/1.1 400 Bad Request\r\n\r\n${body}`, place);
    expect(reason.replace(/^\S+ /, "")).toBe(`answered HTTP 400${words}`);
  });

  it.each([
    ['{"data":{"errors":["No such station"]}}', speed("/data/wind"), /refuses: "No such station"/],
    ['{"code":40010,"msg":"Illegal key"}', speed("/data/wind"), /missing, .* says "Illegal key"/],
    ['{"errors":[],"message":"OK","wind":null}', speed("/wind"), /is null/],
    ["Access denied.", speed("/wind"), /not JSON: "Access denied."/],
    [
      '{"error":true,"reason":"Over the limit"}',
      { source: "open-meteo" },
      /refuses: "Over the limit"/,
    ],
  ])("gives the reason in a 200 with %s", async (body, settings, reason) => {
    expect((await raw(`HTTP/1.1 200 OK\r\n\r\n${body}`, settings)).reason).toMatch(reason);
  });

  it("does not call an answer in another protocol none", async () => {
    expect((await raw("$WIMWV,1,R,2,N,A\r\n", speed("/a"))).reason).toMatch(/is not HTTP/);
  });

  it("waits longer on a link that is set to be slow", async () => {
    const { next, outcomes, clock } = await reading(() => undefined, speed("/a"), undefined, {
      timeoutFactor: 5,
    });
    await clock.advance(99_000);
    expect(outcomes).toEqual([]);
    expect(await next(1000)).toEqual(failed("noConnection", /within 100 s/));
  });

  it("goes through the environment's proxy, but never to a station on the local network", async () => {
    const proxy = await serve(() => ({ wind: 7 }));
    vi.stubEnv("http_proxy", proxy.url);
    vi.stubEnv("no_proxy", "");
    onTestFinished(() => void vi.unstubAllEnvs());
    expect((await first({ wind: 1 }, speed("/wind"))).reading).toEqual({ knots: 7 });
    expect((await first(LIVE_DATA, { source: "ecowitt" })).reading.knots).toEqual(about(18));
  });
});

describe("a WeatherLink Live with two anemometers", () => {
  const suite = (txid, mph, rx_state = 0) => ({
    data_structure_type: 1,
    txid,
    rx_state,
    wind_speed_avg_last_10_min: mph,
  });

  it("does not show the second when the first is lost from the start", async () => {
    const conditions = [suite(1, null, 2), suite(4, 1.15)];
    const { next, losses, logged } = await reading(
      { data: { conditions } },
      { source: "weatherlink" },
    );
    expect(await next()).toEqual(failed("noConnection", /lost/));
    expect(losses).toHaveLength(1);
    expect(logged).toEqual([expect.stringMatching(/^warn: .*transmitter 4 .*transmitterId/)]);
  });

  it("keeps to the first, whatever becomes of it", async () => {
    const conditions = [suite(1, 23.02), suite(4, 1.15)];
    const { next, poll, logged } = await reading(
      { data: { conditions } },
      { source: "weatherlink" },
    );
    expect((await next()).reading.knots).toEqual(about(20));
    conditions[0] = suite(1, null);
    expect((await poll()).kind).toBe("error");
    conditions.shift();
    expect(await poll()).toEqual(failed("error", /no transmitter 1/));
    expect(logged).toHaveLength(1);
  });
});

it("reads a WeatherLink Live that has no 10-minute average yet", async () => {
  const record = {
    data_structure_type: 1,
    txid: 1,
    wind_speed_avg_last_10_min: null,
    wind_speed_avg_last_2_min: 20.71,
    wind_speed_hi_last_2_min: 27.62,
    wind_dir_scalar_avg_last_2_min: 250,
  };
  const { reading } = await first({ data: { conditions: [record] } }, { source: "weatherlink" });
  expect(reading).toEqual({ knots: about(18), gustKnots: about(24), directionDegrees: 250 });
});

describe("a gauges file", () => {
  const source = { source: "cumulus" };

  it.each([
    GAUGES,
    { ...GAUGES, wspeed: "34,1", wgust: "44,4", windunit: "km/h" },
    { ...GAUGES, wspeed: "9.47", wgust: "12.35", windunit: "m/s" },
  ])("is read in its own unit: $windunit", async (gauges) => {
    expect((await first(gauges, source)).reading).toEqual({
      knots: about(18.4),
      gustKnots: about(24),
      directionDegrees: 240,
      ageMs: 30_000,
    });
  });

  it.each([
    ["WeeWX", { build: "", BearingRangeFrom10: "000", BearingRangeTo10: "000" }, 18.4, 270],
    ["a program that does not say", {}, 18.4, 270],
    ["WeeWX in a calm", { wspeed: "0", bearing: "   N/A" }, 0, undefined],
    ["Cumulus", { version: "3.28.6", build: "3283" }, 18.4, 95],
    ["Cumulus in a calm", { build: "3283", wspeed: "0", avgbearing: "0" }, 0, undefined],
    ["WeatherCat", { build: "0", BearingRangeFrom10: "80", BearingRangeTo10: "110" }, 18.4, 95],
    [
      "Meteotemplate",
      { build: "10736", BearingRangeFrom10: "359", BearingRangeTo10: "0" },
      21,
      270,
    ],
  ])("gives the present wind, and not the day's, from %s", async (_, marks, knots, degrees) => {
    const file = { ...GAUGES, wlatest: "21", bearing: "270", avgbearing: "095", ...marks };
    const { reading } = await first(file, source);
    expect([reading.knots, reading.directionDegrees]).toEqual([knots, degrees]);
  });

  it.each([
    { current: { ...BELCHERTOWN.current, windspeed: "5 Beaufort", windGust: "6 Beaufort" } },
    { current: { ...BELCHERTOWN.current, windspeed: "33,6 km/t", windGust: "44,2 km/t" } },
    { ...GAUGES, wspeed: "5", wgust: "6", windunit: "Bft" },
    { ...GAUGES, wspeed: "18.2", wgust: "23.9", windunit: "nudos" },
  ])("is read in Beaufort, and in other languages: %#", async (file) => {
    const { reading } = await first(file, source);
    expect(reading).toMatchObject({ knots: about(18.17), gustKnots: about(23.88) });
  });

  it("may be Belchertown's", async () => {
    expect((await first(BELCHERTOWN, source)).reading).toEqual({
      knots: about(18.2),
      ageMs: 30_000,
    });
  });

  it.each([
    [{ SensorContactLost: "1", wspeed: "0.0" }, failed("noConnection", /lost contact/)],
    [{ wspeed: "   N/A" }, failed("noConnection", /no wind/)],
    [{ wspeed: "n.d." }, failed("noConnection", /no wind/)],
    [{ wspeed: "--,-" }, failed("noConnection", /no wind/)],
    [{ wspeed: undefined, error: "Log in" }, failed("noConnection", /refuses: "Log in"/)],
    [{ timeUTC: "2026,3,1,12,5,0" }, failed("noConnection", /past the 600 s limit$/)],
    [{ windunit: "Bft" }, failed("error", /windunit is "Bft"/)],
    [{ wspeed: undefined }, failed("error", /no gauges file/)],
  ])("gives no wind with %j", async (change, expected) => {
    expect(await first({ ...GAUGES, ...change }, source)).toEqual(expected);
  });
});

describe("Holfuy", () => {
  const ask = (document) =>
    reading(document, { source: "holfuy", apiKey: "s3cret" }, "14:05:30", {
      tuning: { stationCode: "9001" },
      timeZone: () => "Europe/Prague",
    });

  it.each([HOLFUY, { measurements: [{ ...HOLFUY, stationId: 1, wind: { speed: 2 } }, HOLFUY] }])(
    "is asked for knots and UTC, and read by its station: %#",
    async (document) => {
      const { next, server } = await ask(document);
      const expected = { knots: 22, gustKnots: 27, directionDegrees: 315, ageMs: 30_000 };
      expect((await next()).reading).toEqual(expected);
      expect(server.requests[0].url).toBe("/?s=9001&pw=s3cret&m=JSON&su=knots&utc");
    },
  );

  it.each([
    [
      { error: "No access with s3cret", errorCode: "no_access" },
      failed("noConnection", /"No access with \*\*\*"/),
    ],
    [{ ...HOLFUY, wind: undefined }, failed("noConnection", /no wind/)],
    [{ ...HOLFUY, stationId: 1 }, failed("error", /not for station 9001/)],
    [
      {
        measurements: [
          { stationId: 9002, error: "Other" },
          { stationId: 9001, error: "Not with s3cret", errorCode: "no_access" },
        ],
      },
      failed("noConnection", /refuses: "Not with \*\*\*"/),
    ],
    [{ stationId: 9001, errorCode: "no_access" }, failed("noConnection", /refuses: "no_access"/)],
    [{ measurements: [] }, failed("error", /not for station 9001/)],
  ])("gives no wind for reply %#", async (document, expected) => {
    expect(await (await ask(document)).next()).toEqual(expected);
  });
});

describe("an Ecowitt gateway", () => {
  it("is read by ids and each text's unit, and averaged over the poll interval", async () => {
    const later = (val) => ({
      common_list: [
        { id: "0x0A", val: "90" },
        { id: "0x0B", val },
      ],
    });
    const replies = [LIVE_DATA, later("10 knots"), later("37.04 km/h")];
    const { next, source, server, clock, creep } = await reading(() => replies.shift(), {
      source: "ecowitt",
    });
    const expected = { knots: about(18), gustKnots: about(22.9), directionDegrees: 280, ageMs: 0 };
    expect((await next()).reading).toEqual(expected);
    expect(server.requests[0].url).toBe("/get_livedata_info");
    // The next request shows that the reply before it has been taken.
    await vi.waitUntil(() => clock.advance(100).then(() => server.requests.length === 4), {
      timeout: 20_000,
      interval: 1,
    });
    source.refresh();
    expect((await creep()).reading).toMatchObject({
      knots: about(15),
      gustKnots: about(20),
      directionDegrees: 90,
    });
  });

  it.each([[[]], [[{ id: "0x0B", val: "--.- mph" }]]])("has no sensor with %j", async (list) => {
    const { creep, losses } = await reading({ common_list: list }, { source: "ecowitt" });
    expect(await creep()).toEqual(failed("noConnection", /no wind sensor/));
    expect(losses).toHaveLength(1);
  });
});
