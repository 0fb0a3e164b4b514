import { writeFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { loadConfig } from "../../../src/agent/settings/file/load.js";
import { reasonOf } from "../../../src/agent/schema/faults.js";
import { readSentPatch } from "../../../src/agent/settings/request.js";
import { unpatched } from "../../../src/agent/settings/patched.js";
import { viewOf } from "../../../src/agent/settings/view.js";
import { withSent } from "../../../src/agent/settings/apply.js";
import { tree } from "../../host/support.js";

function start(blocks: object, files = {}) {
  const folder = tree(files);
  writeFileSync(path.join(folder, "config.json"), JSON.stringify(blocks));
  return unpatched(loadConfig({ file: path.join(folder, "config.json"), env: {} }));
}

function send(before, patch) {
  const sent = readSentPatch(typeof patch === "string" ? patch : JSON.stringify(patch), before);
  return sent.ok ? withSent(before, sent.value) : sent;
}

const after = (before, ...patches) =>
  patches.reduce((patched, patch) => {
    const checked = send(patched, patch);
    if (!checked.ok) throw new Error(reasonOf(checked.faults));
    return checked.value;
  }, before);

const speed = { pointer: "/kn", unit: "kn" };
const HTTP = { source: "http", url: "https://a.test/wind", speed };
const service = (gateway) => ({ gateway, uuAppName: "app", awid: "1" });
const UUAPP = {
  source: "uuapp",
  stationCode: "PIER",
  app: service("app.test"),
  oidc: { ...service("oidc.test"), clientSecret: "s3cret-c" },
  accessCode1: "s3cret-1",
  accessCode2: "s3cret-2",
};
const WITH_SECRETS = {
  http: { wind: { ...HTTP, tokenFile: "token", headers: { "X-Key": "s3cret-h" } } },
  "a URL": { wind: { ...HTTP, url: "https://me:s3cret-p@a.test/wind?station=7&api_key=s3cret-q" } },
  uuapp: { wind: UUAPP },
  holfuy: { wind: { source: "holfuy", stationCode: "101", apiKey: "s3cret-k" } },
  "a fallback": { wind: { source: "simulated", fallback: { ...HTTP, token: "s3cret-f" } } },
  mqtt: {
    mqtt: { url: "mqtt://broker.test", user: "pier", password: "s3cret-m", allowCommands: true },
  },
  yoctohub: { link: { source: "yoctohub", url: "http://hub.test", passwordFile: "token" } },
  gpio: { strip: { driver: "gpio", leds: ["a", "b"] }, device: { rebootCommand: ["s3cret"] } },
};
const FILES = { token: "s3cret-t\n" };

test.each(Object.entries(WITH_SECRETS))(
  "a Read of %s holds no secret, and can be written back",
  (_, blocks) => {
    const before = start(blocks, FILES);
    const view = viewOf(before);
    expect(JSON.stringify(view)).not.toMatch(/s3cret|File|tokenPath|Command/);
    const again = after(before, view);
    expect(again.config).toBe(before.config);
    expect(viewOf(again)).toEqual(view);
  },
);

describe("a patch", () => {
  test("merges, in any spelling, and null returns to the file", () => {
    const file = start({
      strip: { pixels: 30 },
      display: { states: { error: { color: "#00ffff" } } },
    });
    const changed = after(
      file,
      { strip: { pixels: "60" }, display: { states: { noConnection: { color: "0000FF" } } } },
      { log: { level: "DEBUG" }, lwm2m: { history: { enabled: true } } },
    );
    expect(viewOf(changed)).toMatchObject({
      strip: { pixels: 60 },
      display: {
        states: {
          noConnection: { colour: "#0000ff", action: "blink" },
          error: { colour: "#00ffff" },
        },
      },
      log: { level: "debug" },
      lwm2m: { history: { enabled: true, batchSeconds: 60 } },
    });
    expect(changed.config.display.segments.at(-1).lastLed).toBe(59);
    const back = after(changed, {
      strip: { pixels: null },
      display: null,
      log: { level: null },
      lwm2m: null,
    });
    expect([back.patch, back.config]).toEqual([{}, file.config]);
  });

  test("with another source or driver drops the old one's keys, and keeps the common ones", () => {
    const file = start({
      wind: { ...HTTP, token: "s3cret", unit: "m/s", stationCode: "A" },
      strip: { driver: "neopixel", gpio: 18, pixels: 60 },
    });
    const moved = after(file, {
      wind: { source: "weatherlink", host: "b.test" },
      strip: { driver: "virtual" },
    });
    expect(moved.config.wind).toMatchObject({
      unit: "m/s",
      pollIntervalSeconds: 10,
      stationCode: "",
    });
    expect(JSON.stringify([moved.config.wind, moved.config.strip])).not.toMatch(/s3cret|url|gpio/);
    expect(moved.config.strip.pixels).toBe(60);
    expect(after(moved, { wind: { source: "simulated" } }).config.wind).not.toHaveProperty("host");
    for (const source of [null, "HTTP"]) {
      expect(after(moved, { wind: { source } }).config.wind).toEqual(file.config.wind);
    }
  });

  test.each([
    [{ lwm2m: { server: "coap://b.test" } }, "lwm2m.server: a server may not set this key"],
    [{ firmware: null }, "firmware: a server may not"],
    [{ page: { port: 80 } }, "page: a server may not"],
    [{ stateDir: "/" }, "stateDir: a server may not"],
    [{ log: { format: "json" } }, "log.format: a server may not"],
    [{ device: { rebootCommand: ["sh"] } }, "device.rebootCommand: a server may not"],
    [{ device: { modemResetCommand: null } }, "device.modemResetCommand: a server may not"],
    [{ wind: { ...HTTP, tokenFile: "key" } }, "wind.tokenFile: a server may not"],
    [
      { wind: { fallback: { ...HTTP, tokenFile: "key" } } },
      "wind.fallback.tokenFile: a server may not",
    ],
    [{ wind: { ...UUAPP, oidc: { tokenPath: "x" } } }, "wind.oidc.tokenPath: a server may not"],
    [
      { mqtt: { url: "mqtt://b.test", allowCommands: true } },
      "mqtt.allowCommands: a server may not",
    ],
    [{ mqtt: { url: "mqtts://b.test", caFile: "x" } }, "mqtt.caFile: a server may not"],
    [{ wind: { source: "nmea", address: "/etc/hostname" } }, "no file but a serial port"],
    [{ wind: { source: "nmea", address: " /dev/../etc/hostname" } }, "no file but a serial port"],
    [{ wind: { source: "vantage", address: "/dev/mmcblk0" } }, "no file but a serial port"],
    [{ wind: { ...HTTP, url: "https://b.test/?key=***" } }, "*** stands for nothing"],
    [{ strip: { pixles: 60 } }, "strip.pixles: unknown key"],
    [{ strip: { pixles: null } }, "strip.pixles: unknown key"],
    [{ strip: { pixels: 0 } }, "strip.pixels: expected a whole number from 1 to 4096, found 0"],
    [{ strip: 60 }, "strip: expected keys and values"],
    [{ wind: { source: "weatherlink" } }, "wind.host: this key is missing"],
    [{ device: { timeZone: "Mars/Olympus" } }, "is not a time zone"],
    [{ device: { latitude: 50 } }, "device.longitude: this key is missing"],
    [{ display: { schedule: "sunrise-sunset" } }, "display.schedule"],
    ['{"__proto__": {"a": 1}}', "unknown key"],
    ['{"strip": {"__proto__": {"pixels": 1}}}', "unknown key"],
    ['{"log": {}, "log": {}}', "appears twice"],
    ["[]", "expected keys and values"],
    ["{", "is missing"],
  ])("%j is refused", (patch, reason) => {
    expect(reasonOf(send(start({}), patch).faults)).toContain(reason);
  });

  test("may name a serial port", () => {
    for (const address of [
      "/dev/ttyUSB0",
      "/dev/serial0",
      "/dev/serial/by-id/usb-FTDI_A1-if00-port0",
    ]) {
      expect(after(start({}), { wind: { source: "nmea", address } }).config.wind.address).toBe(
        address,
      );
    }
  });
});

describe("a secret stays with its host", () => {
  const secretsIn = ({ config }) =>
    JSON.stringify([config.wind, config.mqtt, config.link]).match(/s3cret-\w/g) ?? [];

  test.each([
    ["http", { wind: { url: "https://b.test/wind" } }],
    [
      "http",
      { wind: { url: "https://a.test:8443/wind", token: "***", headers: { "X-Key": "***" } } },
    ],
    ["http", { wind: { url: "http://a.test/wind", token: null } }],
    ["http", { wind: { url: "https://a.test@b.test/wind" } }],
    ["a URL", { wind: { url: "https://b.test/wind" } }],
    ["a fallback", { wind: { fallback: { url: "https://b.test/" } } }],
    ["mqtt", { mqtt: { url: "mqtt://b.test" } }],
    ["yoctohub", { link: { url: "http://b.test" } }],
  ])("%s under %j", (name, patch) => {
    expect(secretsIn(after(start(WITH_SECRETS[name], FILES), patch))).toEqual([]);
  });

  test("and is kept on another path of that host, or when only the other source moves", () => {
    const file = start(WITH_SECRETS.http, FILES);
    expect(secretsIn(after(file, { wind: { url: "https://A.test:443/gust" } })).sort()).toEqual([
      "s3cret-h",
      "s3cret-t",
    ]);
    const main = { wind: { source: "weatherlink", host: "b.test" } };
    expect(secretsIn(after(start(WITH_SECRETS["a fallback"]), main))).toEqual(["s3cret-f"]);
  });

  test("also one that a server brought", () => {
    const file = start(WITH_SECRETS.http, FILES);
    const brought = after(
      file,
      { wind: { url: "https://b.test/", token: "s3cret-b" } },
      { wind: { token: "***" } },
    );
    expect(secretsIn(brought)).toEqual(["s3cret-b"]);
    expect(secretsIn(after(brought, { wind: { url: "https://c.test/" } }))).toEqual([]);
    expect(secretsIn(after(brought, { wind: { url: null } })).sort()).toEqual([
      "s3cret-h",
      "s3cret-t",
    ]);
  });

  test("so a source that cannot do without one must bring its own, and gets a token file of its own", () => {
    const file = start({ wind: UUAPP });
    const app = { gateway: "b.test" };
    expect(reasonOf(send(file, { wind: { app } }).faults)).toContain(
      "wind.accessCode1: this key is missing",
    );
    const moved = after(file, { wind: { app, accessCode1: "one", accessCode2: "two" } });
    expect(secretsIn(moved)).toEqual([]);
    expect(moved.config.wind.oidc.tokenPath).not.toBe(file.config.wind.oidc.tokenPath);
  });
});
