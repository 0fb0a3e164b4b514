import path from "node:path";
import { describe, expect, it } from "vitest";
import { loadAppearance, loadConfig, loadStateDir } from "../../../src/agent/settings/file/load.js";
import { errorOf, faultsOf, folder, load, PEM, save } from "./support.js";

const psk = { identity: "pier", key: "00ff" };
const security = { mode: "psk", identity: "pier", key: new Uint8Array([0, 255]) };

describe("defaults", () => {
  it("run a virtual strip alone on pushed wind", () => {
    const { config, warnings } = loadConfig({ env: { HOME: "/home/pi" } });
    expect(warnings).toEqual([]);
    expect(config).toMatchObject({
      lwm2m: { servers: [], history: { enabled: false, batchSeconds: 60, maxReadings: 50_000 } },
      strip: { driver: "virtual", pixels: 16, brightness: 100 },
      wind: { source: "push", unit: "kn", ageLimitSeconds: 900 },
      link: { source: "linux" },
      firmware: { allowDowngrade: false, trialSeconds: 600, autoUpdate: false },
      page: { host: "127.0.0.1" },
      log: { level: "info", format: "text" },
      stateDir: "/home/pi/.local/state/windstrip",
    });
  });

  it("keep a reading for longer than the poll interval and Open-Meteo's step", () => {
    const meteo = { source: "open-meteo", latitude: 54, longitude: 10, pollIntervalSeconds: 60 };
    expect(load({ wind: meteo }).config.wind.ageLimitSeconds).toBe(1080);
    const slow = { source: "simulated", pollIntervalSeconds: 3600 };
    expect(load({ wind: slow }).config.wind.ageLimitSeconds).toBeGreaterThan(3 * 3600);
    expect(load({ wind: { ...slow, ageLimitSeconds: 60 } }).warnings).toHaveLength(1);
  });

  it("take the state folder from the flag, the variable, the file, then systemd", () => {
    const file = save({ stateDir: "state" });
    const env = { STATE_DIRECTORY: "/systemd", WINDSTRIP_STATE_DIR: "/variable" };
    expect(loadStateDir({ file, env, flags: { stateDir: "/flag" } })).toBe("/flag");
    expect(loadStateDir({ file, env })).toBe("/variable");
    expect(loadStateDir({ env: { WINDSTRIP_CONFIG: file } })).toBe(path.join(folder, "state"));
    expect(loadStateDir({ env: { STATE_DIRECTORY: "/systemd" } })).toBe("/systemd");
  });
});

it("gives identical blocks for files that mean the same", () => {
  save("00FF\r\n", "psk.key");
  const one = load({
    lwm2m: { server: "coaps://Host", psk },
    strip: { driver: "neopixel" },
    wind: { source: "weatherlink", host: "davis" },
    display: { schedule: "sunday, sat 8:00 - 20:00", states: { error: { color: "FF00AA" } } },
  });
  const other = load({
    display: {
      states: { error: { interval: null, action: "Solid", colour: "#ff00aa" } },
      schedule: "Sat,Sun 08:00-20:00",
    },
    wind: { host: "davis", pollIntervalSeconds: "10", unit: "kn", source: "weatherlink" },
    strip: { via: "spi", gpio: "10", pixels: 16, driver: "NeoPixel", colorOrder: "GRB" },
    lwm2m: {
      queueMode: "false",
      version: 1.1,
      servers: [
        {
          lifetimeSeconds: 300,
          uri: "coaps://host:5684/",
          psk: { keyFile: "psk.key", identity: "pier" },
        },
      ],
    },
  });
  expect(other.config).toStrictEqual(one.config);
  expect(JSON.stringify(other.config)).toBe(JSON.stringify(one.config));
});

describe("servers", () => {
  it("take each setting from the flag, else the variable, else the file", () => {
    const file = { lwm2m: { server: "coaps://file", endpoint: "file", lifetimeSeconds: 1, psk } };
    const env = {
      WINDSTRIP_SERVER: "coaps://variable",
      WINDSTRIP_ENDPOINT: "variable",
      WINDSTRIP_LIFETIME: "",
      WINDSTRIP_PAGE: "80",
      WINDSTRIP_LOG_LEVEL: "DEBUG",
    };
    const { config } = load(file, { env, flags: { server: "coaps://[::1]:9" } });
    expect(config.lwm2m).toMatchObject({
      endpoint: "variable",
      servers: [{ uri: "coaps://[::1]:9", lifetimeSeconds: 1, security }],
    });
    expect([config.page.port, config.log.level]).toEqual([80, "debug"]);
  });

  it("give way to --bootstrap, which takes the credentials", () => {
    const flags = { bootstrap: "coaps://b", pskIdentity: "pier", pskKey: "00ff" };
    const env = { WINDSTRIP_SERVER: "coap://a", WINDSTRIP_PSK_KEY_FILE: "/missing" };
    const { lwm2m } = load({ lwm2m: { server: "coap://c" } }, { flags, env }).config;
    expect(lwm2m.servers).toEqual([]);
    expect(lwm2m.bootstrap).toEqual({ uri: "coaps://b:5684", security, holdOffSeconds: 0 });
    expect(load({ lwm2m: { bootstrap: "coaps://b", psk } }).config.lwm2m).toEqual(lwm2m);
  });

  it("find the key among systemd's credentials", () => {
    save("00ff\n", "psk-key");
    const file = { lwm2m: { server: "coaps://a", psk: { identity: "pier" } } };
    const { config } = load(file, { env: { CREDENTIALS_DIRECTORY: folder } });
    expect(config.lwm2m.servers[0].security).toEqual(security);
  });

  it("refuse raw public keys", () => {
    save(PEM("CERTIFICATE"), "a.crt");
    save(PEM("PUBLIC KEY"), "a.pub");
    const x509 = { serverCertificate: "a.crt" };
    const wrong = { ...x509, certificate: "a.pub", privateKey: "a.crt" };
    expect(faultsOf({ lwm2m: { server: "coaps://a", x509: wrong } })).toEqual([
      "lwm2m.x509.certificate: raw public keys are not supported",
      "lwm2m.x509.privateKey: the file holds no private key",
    ]);
  });

  it.each([
    [{ server: "coaps://a" }, "lwm2m.server: coaps:// needs credentials"],
    [{ server: "coap://a", psk }, "lwm2m.psk: credentials are given"],
    [{ server: "coap+ws://a" }, "lwm2m.server: coap+ws:// is not supported"],
    [{ server: "coaps+tcp://a" }, "lwm2m.server: coaps+tcp:// needs credentials"],
    [{ server: "coap+tcp://a", psk }, "lwm2m.psk: credentials are given, but coap+tcp://"],
    [{ server: "localhost:5683" }, "lwm2m.server: the scheme is missing"],
    [{ server: "coap://a:99999" }, "lwm2m.server: expected only a host and a port"],
    [{ rpk: {} }, "lwm2m.rpk: raw public keys are not supported"],
    [{ server: "coaps://a", psk: { identity: "a" } }, "lwm2m.psk: the PSK has no key"],
    [{ server: "coaps://a", psk: { ...psk, key: "abc" } }, "lwm2m.psk.key: expected 1 to 64"],
    [{ server: "coaps://a", psk: { ...psk, key: 1234 } }, "lwm2m.psk.key: expected 1 to 64"],
    [{ server: "coaps://a", psk: { ...psk, keyFile: "k" } }, "lwm2m.psk.keyFile: key is given"],
    [{ servers: [{ uri: "coap://a" }], psk }, "lwm2m.psk: servers is given too"],
    [{ servers: [{ uri: "coap://a", shortServerId: 2 }, { uri: "coap://b" }] }, "two servers"],
  ])("%j is one fault", (lwm2m, fault) => {
    expect(faultsOf({ lwm2m })).toEqual([expect.stringContaining(fault)]);
  });
});

describe("faults", () => {
  it("all come at once, with line, remedy and the key that was meant", () => {
    const error = errorOf(`{
      "lwm2m": { "server": "coaps://a", "lifetime": 60 },
      "strip": { "pixles": 8, "gpio": 18 },
      "wind": { "source": "open-metoe" },
      "page": { "port": 70000 },
      "dispaly": {},
      "log": {}, "log": {}
    }`);
    expect(
      error.faults.map(({ line, path, remedy }) => [
        line,
        path,
        /^Did you mean "(.*)"/.exec(remedy)?.[1],
      ]),
    ).toEqual([
      [2, "lwm2m.lifetime", "lifetimeSeconds"],
      [2, "lwm2m.server", undefined],
      [3, "strip.pixles", "pixels"],
      [3, "strip.gpio", undefined],
      [4, "wind.source", "open-meteo"],
      [5, "page.port", undefined],
      [6, "dispaly", "display"],
      [7, "log", undefined],
    ]);
    expect(error.message).toContain(
      'config.json:3: error: strip.pixles: unknown key\n  Did you mean "pixels"?',
    );
    expect(error.message).toContain('set "driver" to "neopixel"');
  });

  it("name the flag or variable", () => {
    const flags = { lifetime: "soon", server: "coap://a", bootstrap: "coap://b" };
    const { faults } = errorOf({}, { flags, env: { WINDSTRIP_PAGE: "-1" } });
    expect(faults.map(({ path, file, line }) => [path, file ?? line])).toEqual([
      ["--bootstrap", undefined],
      ["--lifetime", undefined],
      ["WINDSTRIP_PAGE", undefined],
    ]);
  });

  it.each([
    { lwm2m: { server: "coaps://a", psk: "hunter2" } },
    { lwm2m: { server: "coaps://a", psk: { identity: "a", key: "hunter2" } } },
    { lwm2m: { server: "coaps://a", psk: { identity: "a", keyFile: "hunter2" } } },
    { lwm2m: { server: "coaps://a", psk: { identity: "a", keyFile: "bad.key" } } },
    { lwm2m: { server: "coaps://a:hunter2@a", psk } },
    { link: { source: "yoctohub", url: "ftp://a:hunter2@a", password: ["hunter2"] } },
    '{ "wind": { "token": hunter2 } }',
  ])("never repeat the secret in %j", (content) => {
    save("hunter2", "bad.key");
    const error = errorOf(content);
    expect(error.message + JSON.stringify(error.faults)).not.toContain("hunter2");
  });

  it("cannot steer a terminal, and stop at a hundred", () => {
    expect(errorOf({ "\x1b[2J\x9b": 1 }).message).toContain('["\\u001b[2J\\u009b"]');
    const keys = Array.from({ length: 20_000 }, (_, index) => [`key${index}`, 0]);
    expect(faultsOf(Object.fromEntries(keys))).toHaveLength(100);
  });

  it.each([
    ["", "the text is empty"],
    ["[]", "expected keys and values"],
    ["null", "expected keys and values"],
    ['{ "log": {} "page": {} }', "a comma is missing"],
    ['{ "log": {', "a } is missing"],
    ["[".repeat(100_000), "nested more than 16 deep"],
    ["[}".repeat(100_000), "nested more than 16 deep"],
    [" ".repeat(1_100_000), "larger than 1 MiB"],
    ['{ "__proto__": { "stateDir": "/" } }', "__proto__: unknown key"],
    [{ strip: { driver: "i2c", pixels: 17 } }, "from 1 to 16, found 17"],
    [{ strip: { driver: "neopixel", gpio: 18, via: "spi" } }, "only on GPIO 10"],
    [{ strip: { driver: "gpio", leds: ["a"], pixels: 2 } }, "names 1 LEDs, not 2"],
    [{ device: { rebootCommand: "sudo reboot" } }, "expected a list"],
    [{ device: { rebootCommand: [""] } }, "name is empty"],
  ])("refuse bad file %#", (content, cause) => {
    expect(faultsOf(content)).toEqual([expect.stringContaining(cause)]);
  });
});

it("reads secrets beside the file, except for a preview", () => {
  const wind = {
    source: "http",
    url: "http://127.0.0.1/",
    tokenFile: "token.txt",
    speed: { pointer: "/value", unit: "m/s" },
  };
  expect(faultsOf({ wind })).toEqual([expect.stringMatching(/token.txt" does not exist/)]);
  expect(loadAppearance({ file: save({ wind }), env: {} }).display.segments).toHaveLength(5);
  save("\ufeffsecret\r\n", "token.txt");
  const resolved = load({ wind }).config.wind;
  expect(resolved).toMatchObject({ token: "secret" });
  expect(resolved).not.toHaveProperty("tokenFile");
});

it("refuses a strip that is longer than one SPI transfer, unless nothing else could run", () => {
  const file = save({ strip: { driver: "neopixel", pixels: 2711 } });
  const cause = "one SPI transfer holds 2710 LEDs, not 2711";
  expect(() => loadConfig({ file, env: {}, checking: true })).toThrow(cause);
  expect(loadConfig({ file, env: {} }).warnings).toMatchObject([{ cause }]);
});
