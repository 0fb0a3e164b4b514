import { gzipSync } from "node:zlib";
import { describe, expect, it } from "vitest";
import { forecastUrl } from "../../src/wind/sources/open-meteo.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { eventually, failed, serve, started } from "./rig.js";

const speed = { pointer: "/wind", unit: "kn" };
const near = (value) => expect.closeTo(value, 2);
const redirect = (response, location) => void response.writeHead(302, { location }).end();

async function httpSource(handle, settings = {}, context = {}) {
  const server = await serve(handle);
  const run = await started({ source: "http", url: server.url, speed, ...settings }, context);
  return { ...run, server };
}

const firstOutcome = async (handle, settings?) => (await httpSource(handle, settings)).next();

describe("HTTP JSON", () => {
  it("reads Signal K with its token, units and timestamp", async () => {
    const { next, server } = await httpSource(
      (response) => {
        response.setHeader("date", "Mon, 01 Jun 2026 12:00:30 GMT");
        const timestamp = "2026-06-01T14:00:00.000+02:00";
        return { speedTrue: { value: 10, timestamp }, directionTrue: { value: -Math.PI / 2 } };
      },
      {
        token: "secret",
        speed: { pointer: "/speedTrue/value", unit: "m/s" },
        gust: { pointer: "/absent", unit: "m/s" },
        direction: { pointer: "/directionTrue/value", unit: "rad" },
        timestamp: { pointer: "/speedTrue/timestamp" },
      },
    );
    const reading = { knots: near(19.438), directionDegrees: near(270), ageMs: 30_000 };
    expect(await next()).toStrictEqual({ kind: "reading", reading });
    expect(server.requests[0].headers.authorization).toBe("Bearer secret");
  });

  it("follows escapes and indices in a pointer, and takes a quoted calm", async () => {
    const outcome = await firstOutcome(() => ({ "a/b": [{ "~": "0.0" }] }), {
      speed: { pointer: "/a~1b/0/~0", unit: "kn" },
    });
    expect(outcome.reading).toEqual({ knots: 0 });
  });

  it.each([null, undefined, "", " ", "12abc", "0x10", false, [], {}, -1, 251])(
    "makes an error of the speed %j, never a calm",
    async (wind) => {
      expect(await firstOutcome(() => ({ wind }))).toEqual(failed("error", /speed at "\/wind"/));
    },
  );

  it("is not fooled by an unset clock, with or without a Date header", async () => {
    const settings = { timestamp: { pointer: "/at" } };
    const stale = () => ({ wind: 5, at: Math.floor(Date.now() / 1000) - 3600 });
    const dated = await httpSource(stale, settings, { clock: new VirtualClock(0) });
    expect(await dated.next()).toEqual(failed("noConnection", /past the 600 s limit/));

    const frozen = (response) => {
      response.sendDate = false;
      return { wind: 5, at: Date.UTC(2026, 0) };
    };
    const undated = await httpSource(frozen, settings, { clock: new VirtualClock(0) });
    expect((await undated.next()).reading.ageMs).toBe(0);
    for (let minute = 1; minute <= 10; minute++) {
      expect((await undated.poll()).reading.ageMs).toBe(minute * 60_000);
    }
    // The reason stays the same, or each poll would be news for the log and for Last Error.
    const tooOld = { kind: "noConnection", reason: "the reading is past the 600 s limit" };
    expect([await undated.poll(), await undated.poll()]).toEqual([tooOld, tooOld]);
    expect(undated.logged[0]).toBe("debug: the reading is 660 s old");
  });
});

describe("the HTTP exchange", () => {
  const gzipped = (bytes) => (response) =>
    void response.writeHead(200, { "content-encoding": "gzip" }).end(bytes);

  it("unpacks gzip, and skips a byte-order mark", async () => {
    const outcome = await firstOutcome(gzipped(gzipSync('\uFEFF{"wind":7}')));
    expect(outcome.reading).toEqual({ knots: 7 });
  });

  it.each([
    ["a login page", (r) => void r.end("<html>"), "error", /not JSON/],
    ["damaged gzip", gzipped("junk"), "error", /damaged gzip/],
    ["too much once unpacked", gzipped(gzipSync(Buffer.alloc(1e6))), "error", /over 256 KiB/],
    ["a body that goes on", (r) => void r.write(Buffer.alloc(3e5)), "error", /over 256 KiB/],
    [
      "too much announced",
      (r) => r.writeHead(200, { "content-length": 1e9 }).flushHeaders(),
      "error",
      /over 256 KiB/,
    ],
    ["a body cut short", (r) => void r.write("{", () => r.destroy()), "noConnection", /no answer/],
    ["a server error", (r) => void r.writeHead(500).end('{"wind":0}'), "noConnection", /HTTP 500/],
    ["endless redirects", (r) => redirect(r, "/"), "noConnection", /too often/],
  ])("reports %s", async (_, handle, kind, reason) => {
    expect(await firstOutcome(handle)).toEqual(failed(kind, reason));
  });

  it("names only the host when the server is gone", async () => {
    const server = await serve(() => ({ wind: 1 }));
    const url = `http://user:secret@${server.host}/secret?key=secret`;
    const { next, poll } = await started({ source: "http", url, speed });
    await next();
    server.close();
    const reason = `no answer from ${server.host} (ECONNREFUSED)`;
    expect(await poll()).toEqual({ kind: "noConnection", reason });
  });

  it("hangs up on a server that stalls", async () => {
    const { next, server } = await httpSource((response) => void response.write("{"));
    await eventually(() => expect(server.requests).toHaveLength(1));
    expect(await next(20_000)).toEqual(failed("noConnection", /within 20 s/));
    await eventually(() => expect(server.requests[0].socket.destroyed).toBe(true));
  });

  it.each(["900", "Tue, 01 Jan 2030 00:15:00 GMT"])("waits for Retry-After: %s", async (value) => {
    const headers = { "retry-after": value, date: "Tue, 01 Jan 2030 00:00:00 GMT" };
    const { next, source } = await httpSource((r) => void r.writeHead(429, headers).end());
    expect(await next()).toEqual(failed("noConnection", /HTTP 429/));
    expect(source.nextReportDueMs()).toBe(920_000);
  });

  it("takes the token along a redirect on the same host only", async () => {
    const other = await serve(() => ({ wind: 9 }));
    const { next, server } = await httpSource(
      (response, { url }) => redirect(response, url === "/" ? "/moved" : other.url),
      { token: "secret" },
    );
    expect((await next()).reading).toEqual({ knots: 9 });
    const tokens = [...server.requests, ...other.requests].map((r) => r.headers.authorization);
    expect(tokens).toEqual(["Bearer secret", "Bearer secret", undefined]);
  });
});

describe("WeatherLink Live", () => {
  const suite = (txid, mph, extra = {}) => ({
    data_structure_type: 1,
    txid,
    rx_state: 0,
    wind_speed_avg_last_10_min: mph,
    ...extra,
  });
  const holding = (...conditions) => ({ data: { ts: 1, conditions }, error: null });

  async function outcomeFor(document, settings = {}) {
    const server = await serve(() => document);
    const { next } = await started({ source: "weatherlink", host: server.host, ...settings });
    const outcome = await next();
    expect(server.requests[0].url).toBe("/v1/current_conditions");
    return outcome;
  }

  it("reads the first transmitter with wind, or the one named", async () => {
    const extra = { wind_speed_hi_last_10_min: 30, wind_dir_scalar_avg_last_10_min: 360 };
    const document = holding(
      { data_structure_type: 3 },
      suite(1, null),
      suite(2, 20, extra),
      suite(3, 10, { wind_speed_hi_last_10_min: 42606 }),
    );
    expect((await outcomeFor(document)).reading).toEqual({
      knots: near(17.38),
      gustKnots: near(26.069),
      directionDegrees: 0,
    });
    const named = await outcomeFor(document, { transmitterId: 3 });
    expect(named.reading).toEqual({ knots: near(8.69) });
  });

  it.each([
    [holding(suite(1, 5, { rx_state: 2 })), "noConnection", /lost/],
    [holding(suite(1, 42606)), "error", /42606 mph/],
    [holding(suite(1, null)), "error", /is null/],
    [holding(), "error", /no transmitter/],
    [{ data: null, error: { code: 409 } }, "error", /error 409/],
  ])("reports fault %#", async (document, kind, reason) => {
    expect(await outcomeFor(document)).toEqual(failed(kind, reason));
  });
});

describe("Open-Meteo", () => {
  const place = { source: "open-meteo", latitude: 36.9, longitude: -27.3 };

  async function forecast(ageSeconds, current = {}, unit = "kn") {
    const server = await serve((response) => {
      response.setHeader("date", new Date(1.8e12).toUTCString());
      const wind = { wind_speed_10m: 14.2, wind_gusts_10m: 20, wind_direction_10m: 315 };
      return {
        current_units: { wind_speed_10m: unit },
        current: { time: 1.8e9 - ageSeconds, interval: 900, ...wind, ...current },
      };
    });
    const { next } = await started({ ...place, cell: "sea", url: server.url });
    return { outcome: await next(), url: server.requests[0].url };
  }

  it("asks in knots, and holds a figure as new until its step ends", async () => {
    const { outcome, url } = await forecast(899);
    expect(outcome.reading).toEqual({
      knots: 14.2,
      gustKnots: 20,
      directionDegrees: 315,
      ageMs: 0,
    });
    expect(decodeURIComponent(url)).toBe(
      "/?latitude=36.9&longitude=-27.3&current=wind_speed_10m,wind_gusts_10m,wind_direction_10m" +
        "&wind_speed_unit=kn&timeformat=unixtime&cell_selection=sea",
    );
  });

  it("reports an old, empty or wrongly scaled forecast", async () => {
    expect((await forecast(1501)).outcome.kind).toBe("noConnection");
    expect((await forecast(0, { wind_speed_10m: null })).outcome.kind).toBe("error");
    expect((await forecast(0, {}, "km/h")).outcome).toEqual(failed("error", /not in knots/));
  });

  it("picks the commercial service for a key, and takes the key to no other host", async () => {
    expect(forecastUrl(place)).toMatch(/^https:\/\/api\.open-meteo\.com\/v1\/forecast\?/);
    expect(forecastUrl({ ...place, apiKey: "k" })).toMatch(/\/customer-api\..*&apikey=k$/);
    const other = await serve(() => ({}));
    const server = await serve((response, { url }) => redirect(response, other.url + url));
    const { next } = await started({ ...place, apiKey: "k", url: server.url });
    expect(await next()).toEqual(failed("noConnection", /another host/));
    expect(other.requests).toEqual([]);
  });
});
