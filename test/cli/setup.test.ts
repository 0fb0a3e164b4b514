import { existsSync, readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { loadConfig } from "../../src/agent/index.js";
import { meansNoServer } from "../../src/cli/commands/setup/draft.js";
import { splitPosition } from "../../src/cli/commands/setup/questions.js";
import { showPatterns } from "../../src/cli/commands/test-strip.js";
import { withConfigFlag } from "../../src/cli/config/choice.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { CONFIG, CONFIG_TXT, fakePi, PWM_BOARD } from "./machine.js";

const configOf = (pi) => loadConfig({ file: pi.at(CONFIG), env: {} }).config;
const KEY = "etc/windstrip/psk.key";
const WATCHDOG = "etc/systemd/system.conf.d/windstrip-watchdog.conf";
const PWM = "etc/systemd/system/windstrip.service.d/setup.conf";

describe("setup", () => {
  it("asks, shows a reading, makes the key and starts the service", async () => {
    const pi = fakePi();
    const said = await pi.setup({}, [
      "",
      "60",
      "",
      "simulated",
      "leshan.example",
      "pier",
      "y",
      "",
      "",
    ]);
    expect(said).toMatch(/The wind is \d+\.\d kn/);
    expect(configOf(pi)).toMatchObject({
      strip: { driver: "neopixel", pixels: 60, via: "spi" },
      wind: { source: "simulated" },
      lwm2m: {
        endpoint: "pier",
        servers: [
          { uri: expect.stringMatching(/^coaps:\/\/leshan\.example/), lifetimeSeconds: 3600 },
        ],
      },
    });
    expect(pi.read(KEY)).toMatch(/^[\da-f]{32}\n$/);
    expect(said).toContain(`identity  pier\n  key       ${pi.read(KEY)}`);
    expect([CONFIG, KEY].map((file) => statSync(pi.at(file)).mode & 0o777)).toEqual([0o640, 0o640]);
    expect(pi.read(CONFIG_TXT)).toMatch(
      /\ndtparam=spi=on\n\n\[all\]\n#.*\ndtparam=spi=on\ncore_freq=500\ncore_freq_min=500\n$/,
    );
    expect(pi.read(WATCHDOG)).toContain("RuntimeWatchdogSec=14");
    expect(pi.calls).toEqual(["daemon-reload", "enable windstrip", "restart windstrip"]);
    expect(said).toContain("sudo reboot");

    const before = [CONFIG, KEY, CONFIG_TXT].map(pi.read);
    await pi.setup({}, ["", "", "", "", "", "", ""]);
    expect([CONFIG, KEY, CONFIG_TXT].map(pi.read)).toEqual(before);
    expect(readdirSync(pi.at("etc/windstrip"))).toEqual(["config.json", "psk.key"]);
  });

  it("asks again after a wrong answer or a dead source, and takes no for an answer", async () => {
    const pi = fakePi();
    const boot = pi.read(CONFIG_TXT);
    const leds = ["1", "many", "", "1", "8", ""];
    const wind = ["nmea", pi.at("no-such-port"), "n", "push"];
    const said = await pi.setup({}, [...leds, ...wind, "", "n", "no"]);
    expect(said).toMatch(/error: strip\.pixels[^]*No reading: /);
    expect(configOf(pi)).toMatchObject({
      strip: { pixels: 8 },
      wind: { source: "push" },
      lwm2m: { servers: [] },
    });
    expect([pi.read(CONFIG_TXT), existsSync(pi.at(WATCHDOG))]).toEqual([boot, false]);
  });

  it("writes nothing when the answers end early, or a flag is wrong", async () => {
    const pi = fakePi();
    await expect(pi.setup({}, ["", "", "", "push", "leshan.example", "", ""])).rejects.toThrow(
      "no answer is left",
    );
    await expect(pi.setup({ server: "coaps://leshan.example", pixels: "0" })).rejects.toThrow(
      "strip.pixels",
    );
    await expect(pi.setup({ set: ["wind"] })).rejects.toThrow("KEY=VALUE");
    expect([readdirSync(pi.at("etc/windstrip")), pi.calls]).toEqual([[], []]);
    await expect(Object.assign(pi, { isRoot: false }).setup({ yes: true })).rejects.toThrow("sudo");
  });

  it("with flags keeps what is not given: the key, comments and the boot files", async () => {
    const pi = fakePi();
    const boot = pi.read(CONFIG_TXT);
    const said = await pi.setup({
      driver: "neopixel",
      pixels: "30",
      server: "coaps://a.example",
      endpoint: "007",
      set: ["wind.source=weatherlink", "wind.host=station.example"],
    });
    const key = pi.read(KEY);
    expect(said).not.toContain(key.trim());
    expect([pi.read(CONFIG_TXT), said]).toEqual([boot, expect.stringContaining("--boot-settings")]);
    writeFileSync(pi.at(CONFIG), `// mine\n${pi.read(CONFIG)}`);

    await pi.setup({
      driver: "virtual",
      source: "simulated",
      server: "coaps://b.example",
      start: false,
    });
    expect(configOf(pi)).toMatchObject({
      strip: { driver: "virtual", pixels: 30 },
      wind: { source: "simulated" },
      lwm2m: { endpoint: "007" },
    });
    expect([pi.read(KEY), pi.read(CONFIG).slice(0, 7), pi.calls.length]).toEqual([
      key,
      "// mine",
      3,
    ]);
    expect(pi.read(`${CONFIG}.bak`)).toContain("station.example");
  });

  it("takes a given key, and opens the files from fleet add to the service", async () => {
    const lwm2m = { server: "coaps://a.example", psk: { identity: "pier", keyFile: "psk.key" } };
    const pi = fakePi(undefined, {
      [CONFIG]: JSON.stringify({ lwm2m }),
      "new.key": `0x${"CD:".repeat(14)}cd-cd\r\n`,
    });
    writeFileSync(pi.at(KEY), "ab".repeat(16), { mode: 0o600 });
    await pi.setup({ yes: true });
    expect([statSync(pi.at(KEY)).mode & 0o777, pi.read(KEY)]).toEqual([0o640, "ab".repeat(16)]);
    await pi.setup({ pskKeyFile: pi.at("new.key") });
    expect([pi.read(KEY), JSON.parse(pi.read(CONFIG)).lwm2m.psk]).toEqual([
      `${"cd".repeat(16)}\n`,
      lwm2m.psk,
    ]);
  });

  it.each([
    ["Zero Rev 1.3", {}, "dtparam=spi=on core_freq=250"],
    ["Zero W Rev 1.1", {}, "dtparam=spi=on core_freq=250"],
    ["Zero 2 W Rev 1.0", {}, "dtparam=spi=on core_freq=250"],
    ["3 Model B Plus Rev 1.3", {}, "dtparam=spi=on core_freq=250"],
    ["5 Model B Rev 1.0", {}, "dtparam=spi=on"],
    ["3 Model B Rev 1.2", { gpio: "18" }, "dtparam=audio=off"],
    ["4 Model B Rev 1.4", { driver: "i2c" }, "dtparam=i2c_arm=on"],
  ])("gives a Pi %s with %j its boot settings, once", async (model, flags, lines) => {
    const pi = fakePi(`Raspberry Pi ${model}`);
    const original = pi.read(CONFIG_TXT);
    for (let run = 0; run < 2; run++)
      await pi.setup({ driver: "neopixel", ...flags, bootSettings: true });
    expect(pi.read(CONFIG_TXT).split("LEDs\n")[1].trim().replaceAll("\n", " ")).toBe(lines);
    expect(pi.read(`${CONFIG_TXT}.before-windstrip`)).toBe(original);
  });

  it("switches off the board's audio, and not that of the overlay that the file ends in", async () => {
    const stock = "dtparam=audio=on\ndtoverlay=vc4-kms-v3d\n[cm5]\ndtoverlay=dwc2\n[all]\n";
    for (const text of [stock, `${stock}dtparam=audio=off\n`]) {
      const pi = fakePi("Raspberry Pi 3 Model B Rev 1.2", { [CONFIG_TXT]: text });
      for (let run = 0; run < 2; run++)
        await pi.setup({ driver: "neopixel", gpio: "18", bootSettings: true });
      expect(pi.read(CONFIG_TXT)).toBe(
        `${text}\n[all]\n# For windstrip's LEDs\ndtoverlay=\ndtparam=audio=off\n`,
      );
    }
  });

  it("takes values as people type them, in answers and in flags", async () => {
    const pi = fakePi();
    await pi.setup({}, ["NeoPixel", "60 LEDs", "GPIO 10", "push", "none", "n", "n"]);
    const place = ["wind.source=Open-Meteo", "wind.latitude=48.8712N", "wind.longitude=3,5° W"];
    const looks = ["strip.brightness=30%", "display.gust.colour=#f00", "wind.unit=knots"];
    await pi.setup({ set: [...place, ...looks] });
    await pi.setup({ set: ["wind.source=open-meteo"] });
    expect(configOf(pi)).toMatchObject({
      strip: { driver: "neopixel", pixels: 60, gpio: 10, brightness: 30 },
      wind: { latitude: 48.8712, longitude: -3.5, unit: "kn" },
      display: { gust: { colour: "#ff0000" } },
    });
    await expect(pi.setup({ set: ["wind.latitude=48.8712E"] })).rejects.toThrow("than N or S");
  });

  it("keeps as text what only looks like a number", async () => {
    const pi = fakePi();
    const wind = ["wind.source=holfuy", "wind.stationCode=101", "wind.apiKey=1.5"];
    await pi.setup({ set: [...wind, "display.gust.colour=112233", "strip.reversed=true"] });
    expect(configOf(pi)).toMatchObject({
      strip: { reversed: true },
      wind: { apiKey: "1.5" },
      display: { gust: { colour: "#112233" } },
    });
  });

  it.each([
    ["48.8712N", "2,35 W", 48.8712, -2.35],
    ["48,5", "2,5", 48.5, 2.5],
    ["48 30 N", "2 30 E", 48.5, 2.5],
    ["48.5, -2.5", "", 48.5, -2.5],
    ["48.5,2.5", "", 48.5, 2.5],
    ["48,5 2,5", "", 48.5, 2.5],
    [`48°30'00.0"S 2°30'00.0"E`, "", -48.5, 2.5],
  ])("takes %j and %j for the position", async (first, second, latitude, longitude) => {
    const url = "http://127.0.0.1:1/";
    const wind = { source: "open-meteo", latitude: 0, longitude: 0, url };
    const pi = fakePi(undefined, { [CONFIG]: JSON.stringify({ wind }) });
    await pi.setup({}, ["WLED", "8", "127.0.0.1", "forecast", first, second, "y", "", "n"]);
    expect(configOf(pi)).toMatchObject({ strip: { driver: "ddp" }, wind: { latitude, longitude } });
  });

  it("is not held up by a very long answer", () => {
    // In square time, this would take many minutes.
    const long = `1${" ".repeat(1_000_000)}x`;
    expect([splitPosition(long), meansNoServer(long.slice(1))]).toEqual([[long], false]);
  });

  it("warns of a code page before it saves the file as UTF-8", async () => {
    const pi = fakePi(undefined, { [CONFIG]: "" });
    writeFileSync(pi.at(CONFIG), '{ "lwm2m": { "endpoint": "B\xf6e" } }', "latin1");
    expect(await pi.setup({ yes: true })).toContain("read as Windows-1252");
    expect(pi.read(CONFIG)).toContain("Böe");
  });

  it("keeps a driver's keys when it is named in another spelling", async () => {
    const strip = { driver: "WS2812B", gpio: 18, colourOrder: "rgb" };
    const pi = fakePi(PWM_BOARD, { [CONFIG]: JSON.stringify({ strip }) });
    await pi.setup({}, ["", "", "", "push", "", "n", "n"]);
    await pi.setup({ driver: "NeoPixel" });
    expect(configOf(pi).strip).toMatchObject({ ...strip, driver: "neopixel" });
  });

  it("drops the server for none, as a flag too, and keeps the key for the next", async () => {
    const pi = fakePi();
    await pi.setup({ server: "a.example" });
    const key = pi.read(KEY);
    await pi.setup({ server: "none" });
    expect(configOf(pi).lwm2m.servers).toEqual([]);
    await expect(pi.setup({ server: "coap://a.example", pskKeyFile: pi.at(KEY) })).rejects.toThrow(
      "a key needs a server that begins with coaps://",
    );
    await pi.setup({ server: "b.example" });
    expect([pi.read(KEY), configOf(pi).lwm2m.servers[0].security.mode]).toEqual([key, "psk"]);
  });

  it("names a fault that no answer could mend, and asks nothing", async () => {
    const pi = fakePi();
    await pi.setup({ server: "a.example" });
    rmSync(pi.at(KEY));
    await expect(pi.setup({}, [])).rejects.toThrow(/config\.json:\d+: .*psk\.key" does not exist/);
  });

  it.each([
    ["150", ""],
    ["151", " spidev.bufsiz=8192"],
  ])("makes room in the kernel for %s LEDs, on the one line", async (pixels, added) => {
    const pi = fakePi();
    await pi.setup({ driver: "neopixel", pixels, bootSettings: true });
    expect(pi.read("boot/firmware/cmdline.txt")).toBe(
      `console=tty1 root=PARTUUID=1-02 rootwait${added}\n`,
    );
  });

  it("goes from three single LEDs to other drivers", async () => {
    const pi = fakePi();
    await pi.setup({ driver: "gpio", leds: "input4::capslock,wind1,wind2" });
    expect(configOf(pi).strip).toMatchObject({
      pixels: 3,
      leds: ["input4::capslock", "wind1", "wind2"],
    });
    await pi.setup({ driver: "i2c", pixels: "16", set: ["strip.bus=1"] });
    await pi.setup({ driver: "neopixel", gpio: "GPIO10" });
    expect(configOf(pi).strip).toMatchObject({ driver: "neopixel", pixels: 16, via: "spi" });
  });

  it("leaves a station's port to the running service", async () => {
    const pi = fakePi();
    pi.service.ActiveState = "active";
    const said = await pi.setup({ source: "nmea", set: [`wind.address=${pi.at("port")}`] });
    expect(said).toMatch(/^The service may be holding/);
  });

  it("gives the service root only while the PWM driver needs it", async () => {
    const pi = fakePi(PWM_BOARD);
    await pi.setup({ driver: "neopixel", gpio: "18" });
    expect(pi.read(PWM)).toContain("User=root");
    await pi.setup({ gpio: "10" });
    expect(existsSync(pi.at(PWM))).toBe(false);
  });

  it("says so when there is no service to start", async () => {
    const pi = fakePi();
    pi.service.LoadState = "not-found";
    await expect(pi.setup({ yes: true })).rejects.toThrow("windstrip.service is not installed");
  });
});

describe("test-strip", () => {
  async function show(driver, signal = new AbortController().signal) {
    const clock = new VirtualClock();
    const strip = { driver: "virtual", pixels: 12, brightness: 100 } as const;
    const shown = showPatterns(strip, driver, {
      seconds: 3,
      clock,
      say: () => undefined,
      signal,
    }).catch(String);
    await clock.advance(20_000);
    return shown;
  }
  const LETTERS = { 0: ".", 0x330000: "r", 0x003300: "g", 0x000033: "b", 0x333333: "w" };

  it("shows colour order, direction and count, dimly, and leaves the LEDs dark", async () => {
    const frames = new Set<string>();
    let last;
    const write = (frame) =>
      void frames.add((last = [...frame].map((rgb) => LETTERS[rgb]).join("")));
    expect(await show({ open() {}, write, close() {} })).toBeUndefined();
    const lit = [...frames].filter((frame) => /\w/.test(frame));
    expect(lit.slice(0, 5)).toEqual(
      [..."rgb"].map((c) => c.repeat(12)).concat("w...........", "ww.........."),
    );
    expect([lit.at(-1), last]).toEqual(["gbbbbbbbbwbr", "............"]);
  });

  it("fails with the driver's own remedy", async () => {
    const open = () => Promise.reject(new Error("no SPI: switch it on"));
    expect(await show({ open, write() {}, close() {} })).toBe("Error: no SPI: switch it on");
  });
});

it.each([
  ["a.json", "--config a.json"],
  ["--page 80 a.json --endpoint pier", "--config a.json --page 80 --endpoint pier"],
  ["--page=80 a.json", "--config a.json --page=80"],
  ["--state-dir state", "--state-dir state"],
  ["--config a.json b.json", "--config a.json b.json"],
])("hands the launcher `run %s` as `run %s`", (given, handed) => {
  const argv = (words: string) => ["node", "windstrip", "run", ...words.split(" ")];
  expect(withConfigFlag(argv(given))).toEqual(argv(handed));
});
