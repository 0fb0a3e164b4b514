import { existsSync, mkdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { placeSegments } from "../../../src/agent/unit/display/placing.js";
import { checkGateway } from "../../../src/agent/compat/legacy/gateway.js";
import { loadConfig } from "../../../src/agent/settings/file/load.js";
import { reasonOf } from "../../../src/agent/schema/faults.js";
import { renderConfig } from "../../../src/agent/settings/file/render.js";
import { errorOf, faultsOf, folder, legacyText, legacyWith, load, root, save } from "./support.js";

const clean = load(legacyText);
const sample = path.join(root, "../shared/legacy-config.json");

it("reads a uun-windsurfguru file, with its segments in file order", () => {
  const { config, warnings, legacy } = clean;
  expect([legacy, warnings]).toEqual([true, []]);
  expect(config.strip).toMatchObject({ driver: "neopixel", pixels: 10, gpio: 18, brightness: 10 });
  expect(config.display.segments.map((s) => [s.id, s.name, s.windMax, s.lastLed])).toEqual([
    [1, "légère", 11, 3],
    [2, "20", 20, 7],
    [3, "3", undefined, 9],
  ]);
  expect(config.display.segments[0].special.condition).toBe("ifWindBelow");
  expect(config.wind).toMatchObject({
    source: "uuapp",
    stationCode: "PIER",
    pollIntervalSeconds: 90,
    heartbeatIntervalSeconds: 45,
    app: { gateway: "app.example.org", awid: "2222" },
    commands: { getLast: "weatherConditions/getLast", heartbeat: "gateway/heartbeat" },
    oidc: { command: "oidc/grantToken", tokenPath: path.join(folder, "oidc-token") },
    accessCode2: "second-secret",
  });
});

it.skipIf(!existsSync(sample))("has the original's sample as its default display", () => {
  const { config, warnings } = load(readFileSync(sample));
  const defaults = load({}).config;
  expect([config.display, config.strip, warnings]).toEqual([defaults.display, defaults.strip, []]);
});

it.each([
  ["a byte-order mark", `\ufeff${legacyText}`],
  ["UTF-16", Buffer.from(`\ufeff${legacyText}`, "utf16le")],
  ["big-endian UTF-16 without a mark", Buffer.from(legacyText, "utf16le").swap16()],
  ["a Windows code page", Buffer.from(legacyText, "latin1")],
  ["decomposed accents", legacyText.normalize("NFD")],
  ["CRLF", legacyText.replaceAll("\n", "\r\n")],
  ["comments", legacyText.replaceAll("{\n", "{ // one\n/* two */")],
  ["trailing commas", legacyText.replace(/(\s+})/g, ",$1")],
  ["quoted numbers", legacyText.replace(/: ([\d.]+)/g, ': "$1"')],
  ["decimal commas", legacyText.replace(/: 0\.(\d+)/g, ': "0,$1"')],
  ["bare colours in capitals", legacyText.replace(/#(\w{6})/g, (_, hex) => hex.toUpperCase())],
])("gives the same result with %s", (_, content) => {
  expect(load(content).config).toStrictEqual(clean.config);
});

it("warns of a byte that is not UTF-8, and keeps the other accents", () => {
  const stray = Buffer.from("// \x80", "latin1");
  const { config, warnings } = load(Buffer.concat([Buffer.from(legacyText), stray]));
  expect(config).toStrictEqual(clean.config);
  expect(warnings).toMatchObject([{ line: 53, cause: expect.stringContaining("Windows-1252") }]);
});

it("lets our blocks win key by key", () => {
  save("from-file\n", "code");
  const { config } = load(
    legacyWith({
      strip: { brightness: 40 },
      display: { schedule: "Sat", states: { error: { colour: "#123456" } } },
      wind: { pollIntervalSeconds: 30, accessCode1File: "code" },
    }),
  );
  expect(config.strip).toEqual({ ...clean.config.strip, brightness: 40 });
  expect(config.display).toEqual({
    segments: clean.config.display.segments,
    states: { ...clean.config.display.states, error: { colour: "#123456", action: "solid" } },
    schedule: "Sat",
  });
  expect(config.wind).toMatchObject({ pollIntervalSeconds: 30, accessCode1: "from-file" });
});

it("drops the legacy keys of a driver or source that is replaced", () => {
  const { config } = load(legacyWith({ strip: { driver: "virtual" }, wind: { source: "push" } }));
  expect(config.strip).toEqual({ driver: "virtual", pixels: 10, brightness: 100 });
  expect(config.wind).toEqual(load({}).config.wind);
});

it("names the legacy key and line of each fault", () => {
  const text = legacyText
    .replace('"accessCode1"', '"acessCode1"')
    .replace('"D18"', '"D4"')
    .replace("#00ff00", "grene")
    .replace('"ledMinPosition": 8', '"ledMinPosition": 7');
  const { faults, warnings } = errorOf(text);
  expect(faults.map(({ line, path }) => `${line} ${path}`)).toEqual([
    "9 uuThing.accessCode1",
    "23 gateway.windSurfGuru.ledStrip.pin",
    "38 gateway.windSurfGuru.severity.20.color",
    "47 gateway.windSurfGuru.severity.3.settings.ledMinPosition",
  ]);
  expect(warnings).toMatchObject([{ remedy: expect.stringContaining('"accessCode1"') }]);
  expect(faultsOf(legacyText.replace('"windMax": 20', '"windMx": 20'))).toHaveLength(1);
  expect(faultsOf(legacyWith({ strip: { pixles: 1 } }))).toEqual(["strip.pixles: unknown key"]);
});

it.each([
  ['"uuThing"', '"note": 1, "uuThing"', "unknown key"],
  ['"pixels": 10', '"pixels": 2, "pixels": 10', "appears twice"],
  ['"neopixel"', '"gpio"', "virtual strip"],
  ['"ifWindLess"', '"sometimes"', "never applies"],
  ['"action": "blink"', '"action": "flash"', "unknown action blinks"],
  ["0.25", "0.01", "taken as 0.05"],
  ['"windSurfGuru": 90', '"windSurfGuru": 0.5', "taken as 1"],
  ["#ff00ff", "#f0f", "mean #0f000f"],
])("only warns when %s becomes %s", (before, after, cause) => {
  const { warnings } = load(legacyText.replace(before, after));
  expect(warnings).toMatchObject([{ cause: expect.stringContaining(cause) }]);
});

describe("a gateway block from uuApp", () => {
  const { display, wind } = load({ strip: { pixels: 10 }, display: { schedule: "Sun" } }).config;
  const current = { display, tuning: wind };
  const text = legacyText.slice(legacyText.indexOf('"gateway": {') + 10, -2);

  it("replaces display and tuning, and keeps the schedule", () => {
    expect(checkGateway(text, 10, current).value).toEqual({
      display: { ...clean.config.display, schedule: "Sun" },
      tuning: { pollIntervalSeconds: 90, ageLimitSeconds: 1170, stationCode: "PIER" },
    });
  });

  it("keeps what it does not mention", () => {
    const { value } = checkGateway('{"moduleTimers":{"windSurfGuru":5}}', 10, current);
    expect(value).toMatchObject({ display, tuning: { pollIntervalSeconds: 5 } });
  });

  it("is refused when it does not fit the strip", () => {
    expect(reasonOf(checkGateway(text, 9, current).faults)).toMatch(
      /^windSurfGuru.severity.3.settings.ledMaxPosition: LED 9 is off/,
    );
    expect(checkGateway("[]", 10, current).ok).toBe(false);
    expect(checkGateway("null", 10, current).ok).toBe(false);
  });
});

describe("renderConfig", () => {
  it("writes a starter that means the defaults, and whose examples are valid", () => {
    const { text } = renderConfig();
    const [starter, defaults] = [text, {}].map((content) => {
      const { config } = load(content);
      const placed = placeSegments(config.display, config.strip.pixels);
      const segments = placed.map((segment) => ({ ...segment, share: undefined }));
      return { ...config, display: { ...config.display, segments } };
    });
    expect(starter).toStrictEqual(defaults);
    save("00ff", "psk.key");
    expect(load(text.replace(/\/\/ (?="\w+":)/g, "")).config.lwm2m.servers).toHaveLength(1);
  });

  it.each(["new.json", "elsewhere/new.json"])("converts a legacy file as %s", (name) => {
    mkdirSync(path.join(folder, "elsewhere"), { recursive: true });
    save("00ff", "psk.key");
    const lwm2m = { server: "coaps://a", psk: { identity: "a", keyFile: "psk.key" } };
    const from = save(legacyWith({ lwm2m, stateDir: "state" }), "old.json");
    const to = save(renderConfig({ from, to: path.join(folder, name) }).text, name);
    const converted = loadConfig({ file: to, env: {} });
    expect([converted.legacy, converted.warnings]).toEqual([false, []]);
    expect(converted.config).toStrictEqual(loadConfig({ file: from, env: {} }).config);
  });
});
