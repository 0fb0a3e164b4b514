import fs from "node:fs";
import { globalAgent } from "node:https";
import path from "node:path";
import { afterEach, beforeEach, describe, expect, it } from "vitest";
import { haveTools } from "../support/tools.js";
import { startUuApp, type UuApp } from "../support/uuapp.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { eventually, started, TUNING } from "./rig.js";

const TIMEOUT_MS = 40_000;
const getLast = "weatherConditions/getLast";

describe.runIf(haveTools("openssl"))("uuApp", () => {
  let uuApp: UuApp;
  let tokenPath: string;

  beforeEach(async () => {
    uuApp = await startUuApp();
    tokenPath = path.join(path.dirname(uuApp.caFile), "oidc-token");
    globalAgent.options.ca = fs.readFileSync(uuApp.caFile);
  });
  afterEach(() => uuApp.close());

  function run({ commands = {}, oidc = {}, numericStationCode = false, ...context } = {}) {
    const service = (uuAppName) => ({ gateway: uuApp.host, uuAppName, awid: "awid" });
    const settings = {
      source: "uuapp",
      app: service("station"),
      commands: { getLast, ...commands },
      heartbeatIntervalSeconds: 300,
      configurationIntervalSeconds: 60,
      oidc: { ...service("oidc"), command: "oidc/grantToken", tokenPath, ...oidc },
      numericStationCode,
      accessCode1: "xxx",
      accessCode2: "xxx",
    };
    return started(settings, context);
  }
  const calls = (command) => uuApp.requests.filter((request) => request.command === command);

  it("gets a token, then the wind by a GET with a body", async () => {
    uuApp.conditions = { windSpeedHiLast10Min: 55.56, windDirScalarAvgLast10Min: 200 };
    const { next } = await run({ oidc: { clientId: "id", clientSecret: "secret" } });
    expect((await next()).reading).toEqual({
      knots: 37 * 0.5399568035,
      gustKnots: expect.closeTo(30),
      directionDegrees: 200,
    });
    expect(uuApp.requests).toMatchObject([
      { method: "POST", url: "/oidc/awid/oidc/grantToken", token: undefined },
      { method: "GET", url: `/station/awid/${getLast}`, body: { code: "MELTEMI" } },
    ]);
    expect(uuApp.requests[0].body).toEqual({
      grant_type: "password",
      username: null,
      password: null,
      accessCode1: "xxx",
      accessCode2: "xxx",
      scope: `openid https://${uuApp.host}/station/awid`,
      client_id: "id",
      client_secret: "secret",
    });
  });

  it.each([{ awid: "other" }, { clientId: "id", clientSecret: "new" }])(
    "does not use a stored token once the grant has changed by %j",
    async (oidc) => {
      await (await run()).next();
      await (await run({ oidc })).next();
      expect(calls(getLast).map(({ token }) => token)).toEqual(["id-token-1", "id-token-2"]);
    },
  );

  it("keeps the token in a private file of the legacy format, for the next run", async () => {
    uuApp.expiresIn = "1800";
    fs.writeFileSync(tokenPath, "{ damaged", { mode: 0o644 });
    const { next, clock } = await run();
    await next();
    expect(fs.statSync(tokenPath).mode & 0o777).toBe(0o600);
    expect(JSON.parse(fs.readFileSync(tokenPath, "utf8"))).toMatchObject({
      id_token: "id-token-1",
      expires_in: "1800",
      expires_at: clock.wallMs() / 1000 + 1800,
    });
    expect((await (await run()).next()).kind).toBe("reading");
    expect(uuApp.grants).toBe(1);
    await (await run({ clock: new VirtualClock(clock.wallMs() + 1_741_000) })).next();
    expect(uuApp.grants).toBe(2);
  });

  it("renews 60 s early, whatever the wall clock does", async () => {
    uuApp.expiresIn = 170;
    const { next, poll, clock } = await run();
    await next();
    clock.jumpWall(1e9);
    await poll(TIMEOUT_MS);
    await poll(TIMEOUT_MS);
    expect(calls(getLast).map(({ token }) => token.at(-1))).toEqual(["1", "1", "2"]);
  });

  it("rides through an expired token, an outage and recovery", async () => {
    const { next, poll } = await run();
    await next();
    uuApp.expireTokens();
    expect((await poll(TIMEOUT_MS)).kind).toBe("reading");
    expect(calls(getLast).map(({ status }) => status)).toEqual([200, 401, 200]);
    await uuApp.goDown();
    expect((await poll(TIMEOUT_MS)).kind).toBe("noConnection");
    await uuApp.comeBack();
    uuApp.failWith = 503;
    expect((await poll(TIMEOUT_MS)).reason).toMatch(/HTTP 503/);
    uuApp.failWith = undefined;
    expect((await poll(TIMEOUT_MS)).kind).toBe("reading");
  });

  it("takes a lost transmitter for no connection, never for a calm", async () => {
    uuApp.windKmh = 0;
    uuApp.conditions = { windSpeedLast: 0, rxState: 2 };
    const { next, losses } = await run();
    expect([(await next()).kind, losses.length]).toEqual(["noConnection", 1]);
  });

  it.each([
    [true, "42", 42],
    [true, "PIER", "PIER"],
    [false, "42", "42"],
    [true, "007", "007"],
  ])("with numericStationCode %s sends %j as %j", async (numericStationCode, stationCode, code) => {
    await (await run({ numericStationCode, tuning: { stationCode } })).next();
    expect(calls(getLast)[0].body).toEqual({ code });
  });

  it("takes a shorter average while the station has none of 10 minutes", async () => {
    uuApp.windKmh = null;
    uuApp.conditions = { windSpeedAvgLast2Min: 37.04, windDirScalarAvgLast2Min: 250 };
    const { reading } = await (await run()).next();
    expect(reading).toEqual({ knots: expect.closeTo(20), directionDegrees: 250 });
  });

  it("reports null wind as an error and old wind as no connection", async () => {
    uuApp.windKmh = null;
    const { next, poll } = await run();
    expect(await next()).toEqual({ kind: "error", reason: "windSpeedAvgLast10Min is null" });
    uuApp.windKmh = 20;
    uuApp.conditions = { timestamp: new Date(Date.now() - 3_600_000).toISOString() };
    expect((await poll(TIMEOUT_MS)).kind).toBe("noConnection");
  });

  it("lets a timestamp that it cannot read age while it stands still", async () => {
    uuApp.conditions = { timestamp: "2026-06-01T12:00:00.123456" };
    const { next, poll } = await run();
    expect((await next()).reading.ageMs).toBe(0);
    for (let minute = 1; minute <= 10; minute++) {
      expect((await poll(TIMEOUT_MS)).reading.ageMs).toBe(minute * 60_000);
    }
    expect((await poll(TIMEOUT_MS)).kind).toBe("noConnection");
    uuApp.conditions = { timestamp: "2026-06-01T12:11:00.123456" };
    expect((await poll(TIMEOUT_MS)).reading.ageMs).toBe(0);
  });

  it("saves no token until one has worked", async () => {
    uuApp.refusesTokens = true;
    const { next, poll } = await run();
    expect((await next()).reason).toMatch(/HTTP 401/);
    expect([uuApp.grants, fs.existsSync(tokenPath)]).toEqual([2, false]);
    uuApp.refusesTokens = false;
    expect((await poll(TIMEOUT_MS)).kind).toBe("reading");
    expect(JSON.parse(fs.readFileSync(tokenPath, "utf8")).id_token).toBe("id-token-2");
  });

  it("asks for a new station without waiting for the interval", async () => {
    const { next, source } = await run();
    await next();
    source.retune({ ...TUNING, stationCode: "BORA" });
    await next(1000);
    expect(calls(getLast).at(-1).body).toEqual({ code: "BORA" });
  });

  it("says when the access codes are refused", async () => {
    uuApp.accessCodes = ["other", "codes"];
    expect((await (await run()).next()).reason).toBe(
      `no token was granted: ${uuApp.host} answered HTTP 401: check the credentials`,
    );
  });

  it("sends nothing to a server that it does not trust", async () => {
    delete globalAgent.options.ca;
    expect((await (await run()).next()).reason).toMatch(/NODE_EXTRA_CA_CERTS/);
    expect(uuApp.requests).toEqual([]);
  });

  it("works on, with one warning, when the token file cannot be written", async () => {
    const { next, poll, logged } = await run({ oidc: { tokenPath: `${uuApp.caFile}/token` } });
    expect((await next()).kind).toBe("reading");
    uuApp.expireTokens();
    expect((await poll(TIMEOUT_MS)).kind).toBe("reading");
    expect(logged).toEqual([expect.stringMatching(/^warn: cannot write the token file/)]);
  });

  it("sends heartbeats and hands over each new configuration, all on one token", async () => {
    const blocks = [];
    uuApp.configuration = { moduleTimers: { windSurfGuru: 30 } };
    const { next, poll, clock, source, logged } = await run({
      commands: { heartbeat: "gateway/heartbeat", getConfiguration: "gateway/getConfiguration" },
      onConfiguration: (json) => blocks.push(JSON.parse(json)),
    });
    await next();
    await eventually(() => expect(logged).toHaveLength(2));
    expect(uuApp.grants).toBe(1);
    const [{ method, body }] = calls("gateway/heartbeat");
    expect([method, ...Object.keys(body)]).toEqual([
      "POST",
      "bootTimestamp",
      "cpuUsage",
      "ramUsage",
    ]);
    const changed = { moduleTimers: { windSurfGuru: 45 } };
    for (const configuration of [uuApp.configuration, {}, changed]) {
      const before = logged.length;
      uuApp.configuration = configuration;
      await poll(TIMEOUT_MS);
      await eventually(() => expect(logged).toHaveLength(before + 1));
    }
    const first = { moduleTimers: { windSurfGuru: 30 } };
    expect(blocks).toMatchObject([first, first, changed]);
    source.stop();
    expect(clock.pendingTimers).toBe(0);
  });

  it("logs a failing heartbeat and leaves the wind alone", async () => {
    const { next, logged } = await run({ commands: { heartbeat: "no/such" } });
    expect((await next()).kind).toBe("reading");
    await eventually(() => expect(logged).toEqual([expect.stringMatching(/heartbeat.*HTTP 404/)]));
  });
});
