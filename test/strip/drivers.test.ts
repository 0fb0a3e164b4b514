import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { createDriver, maxSpiPixels, VirtualDriver } from "../../src/strip/index.js";
import { VirtualClock } from "../support/virtual-clock.js";

const frame = (...colours) => Uint32Array.from(colours);
const thrower = (code, message = code) =>
  function () {
    throw Object.assign(new Error(message), { code });
  };
const fault = (code, remedy) => ({ code, message: expect.stringMatching(remedy) });

function folderWith(files) {
  const folder = mkdtempSync(path.join(tmpdir(), "drivers-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const [name, content] of Object.entries<string>(files)) {
    mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    writeFileSync(path.join(folder, name), content);
  }
  return folder;
}

describe("neopixel through SPI", () => {
  const settings = { driver: "neopixel", gpio: 10 };

  function rig(extra = {}) {
    const device = { transfer: vi.fn((_, done) => done(null)), closeSync: vi.fn() };
    const openSync = vi.fn(() => device);
    const load = vi.fn(() => ({ openSync }));
    return { device, openSync, load, driver: createDriver({ ...settings, ...extra }, { load }) };
  }

  it("loads on open, and sends a frame as one transfer between two latches", async () => {
    const { device, openSync, load, driver } = rig();
    expect(load).not.toHaveBeenCalled();
    await driver.open(2);
    await driver.write(frame(0xff8001, 0));
    await driver.close();
    expect(load.mock.calls).toEqual([["spi-device"]]);
    expect(openSync.mock.calls).toEqual([[0, 0, { mode: 0, maxSpeedHz: 7_150_000 }]]);
    const first = "f8c0c0c0c0c0c0c0" + "f8f8f8f8f8f8f8f8" + "c0c0c0c0c0c0c0f8";
    const wire = "00".repeat(224) + first + "c0".repeat(24) + "00".repeat(256);
    expect(device.transfer.mock.calls.map(([message]) => message)).toEqual([
      [{ sendBuffer: Buffer.from(wire, "hex"), byteLength: 528 }],
    ]);
    expect(device.closeSync).toHaveBeenCalledOnce();
  });

  it.each([
    ["rgb", "112233"],
    ["brg", "331122"],
    ["grbw", "22113300"],
  ])("sends #112233 in the order %s as %s", async (colourOrder, expected) => {
    const { device, driver } = rig({ colourOrder });
    await driver.open(1);
    await driver.write(frame(0x112233));
    const wire = device.transfer.mock.calls[0][0][0].sendBuffer.subarray(224, -256);
    const bits = [...wire].map((byte) => (byte === 0xf8 ? 1 : 0)).join("");
    expect(parseInt(bits, 2).toString(16)).toBe(expected);
  });

  it.each([
    ["ENOENT", fault("device", /dtparam=spi=on/)],
    ["EACCES", fault("rights", /usermod -aG spi/)],
  ])("gives the remedy for %s", async (code, expected) => {
    const { openSync, driver } = rig();
    openSync.mockImplementation(thrower(code));
    await expect(driver.open(2)).rejects.toMatchObject(expected);
  });

  it("names the kernel setting that a long strip needs", async () => {
    const { device, driver } = rig();
    device.transfer.mockImplementation((_, done) => done(new Error("EMSGSIZE")));
    await driver.open(151);
    await expect(driver.write(new Uint32Array(151))).rejects.toThrow("spidev.bufsiz=8192");
  });

  it.each([
    ["grb", 2710],
    ["grbw", 2032],
  ])("in the order %s fits %i LEDs in a transfer, and refuses more", async (colourOrder, most) => {
    const { device, load, driver } = rig({ colourOrder });
    const reason = new RegExp(`${most + 1} LEDs do not fit in one SPI transfer.* ${most} or less`);
    await expect(driver.open(most + 1)).rejects.toMatchObject(fault("settings", reason));
    expect(load).not.toHaveBeenCalled();
    await driver.open(most);
    await driver.write(new Uint32Array(most));
    expect(device.transfer.mock.calls[0][0][0].byteLength).toBeLessThanOrEqual(65_532);
    expect(maxSpiPixels(colourOrder)).toBe(most);
  });

  it("refuses another pin", async () => {
    const { driver } = rig({ gpio: 18, via: "spi" });
    await expect(driver.open(2)).rejects.toMatchObject(fault("settings", /"gpio": 10/));
  });

  it.each([
    ["MODULE_NOT_FOUND", /spi-device is not installed.*build-essential/],
    ["ERR_DLOPEN_FAILED", /does not load \(ERR_DLOPEN_FAILED\).*install windstrip again/],
  ])("gives the remedy when loading fails with %s", async (code, remedy) => {
    const driver = createDriver(settings, { load: thrower(code) });
    await expect(driver.open(2)).rejects.toMatchObject(fault("module", remedy));
  });

  it("finds the module from another folder", async () => {
    const folder = folderWith({
      "node_modules/spi-device/index.js": "exports.openSync = () => { throw Error('found me') }",
    });
    const driver = createDriver(settings, { resolveFrom: path.join(folder, "dist") });
    await expect(driver.open(2)).rejects.toThrow("found me");
  });
});

describe("neopixel through rpi-ws281x-native", () => {
  function rig(extra = {}, isRoot = true) {
    const rendered = [];
    let channels;
    const ws281x = {
      init: vi.fn((options) => {
        channels = options.channels.map(({ count }) => ({
          array: count ? new Uint32Array(count) : null,
        }));
        return channels;
      }),
      render: () => rendered.push(channels.map(({ array }) => array && [...array])),
      finalize: vi.fn(),
    };
    const load = vi.fn(() => ws281x);
    const settings = { driver: "neopixel", gpio: 18, ...extra };
    return { ws281x, rendered, load, driver: createDriver(settings, { load, isRoot }) };
  }
  const unused = { count: 0, gpio: 0 };

  it("uses DMA 10, renders the frame and finalises once", async () => {
    const { ws281x, rendered, driver } = rig();
    await driver.open(2);
    driver.write(frame(0xff8000, 1));
    driver.close();
    driver.close();
    const used = { count: 2, gpio: 18, brightness: 255, stripType: "ws2811-grb" };
    expect(ws281x.init.mock.calls).toEqual([[{ dma: 10, freq: 8e5, channels: [used, unused] }]]);
    expect(rendered).toEqual([[[0xff8000, 1], null]]);
    expect(ws281x.finalize).toHaveBeenCalledOnce();
  });

  it("puts GPIO 13 on the second channel, here with a white LED", async () => {
    const { ws281x, rendered, driver } = rig({ gpio: 13, colourOrder: "grbw" });
    await driver.open(1);
    driver.write(frame(7));
    const used = { count: 1, gpio: 13, brightness: 255, stripType: "sk6812-grbw" };
    expect(ws281x.init.mock.calls[0][0].channels).toEqual([unused, used]);
    expect(rendered).toEqual([[null, [7]]]);
  });

  it("refuses to load the do-nothing stub without root", async () => {
    const { load, driver } = rig({}, false);
    await expect(driver.open(2)).rejects.toMatchObject(fault("rights", /User=root/));
    expect(load).not.toHaveBeenCalled();
  });

  it("points an unknown board to SPI, and never finalises after that", async () => {
    const { ws281x, driver } = rig();
    ws281x.init.mockImplementation(thrower(undefined, "Hardware revision is not supported"));
    await expect(driver.open(2)).rejects.toMatchObject(fault("board", /"via": "spi"/));
    driver.close();
    expect(ws281x.finalize).not.toHaveBeenCalled();
  });

  it("lists the pins that work", async () => {
    await expect(rig({ gpio: 4 }).driver.open(2)).rejects.toThrow("10, 12, 13, 18, 19 or 21");
  });
});

describe("i2c", () => {
  async function opened(pixels, extra = {}) {
    const clock = new VirtualClock();
    const writes = [];
    const bus = {
      writeByte: vi.fn(async (...bytes) => void writes.push([clock.monotonicMs(), ...bytes])),
      close: vi.fn(),
    };
    const openPromisified = vi.fn(async () => bus);
    const load = () => ({ openPromisified });
    const driver = createDriver({ driver: "i2c", ...extra }, { load, clock });
    const timed = async (call, ms) => Promise.all([call, clock.advance(ms)]);
    await timed(driver.open(pixels), 1000);
    return { driver, bus, openPromisified, writes, timed };
  }

  it("writes each port's latch and direction, with pauses between", async () => {
    const { driver, bus, openPromisified, writes, timed } = await opened(10);
    await timed(driver.write(frame(1, 0, 0xff0000, 0, 0, 0, 0, 0x100, 0, 5)), 10);
    await driver.close();
    expect(openPromisified.mock.calls).toEqual([[1]]);
    expect(writes).toEqual([
      [1000, 0x20, 0x02, 0b1000_0101],
      [1001, 0x20, 0x06, 0],
      [1002, 0x20, 0x03, 0b10],
      [1003, 0x20, 0x07, 0],
    ]);
    expect(bus.close).toHaveBeenCalledOnce();
  });

  it("leaves port 1 alone up to 8 LEDs, on any bus and address", async () => {
    const { driver, openPromisified, writes, timed } = await opened(8, { bus: 3, address: 0x27 });
    await timed(driver.write(new Uint32Array(8).fill(1)), 10);
    expect(openPromisified.mock.calls).toEqual([[3]]);
    expect(writes.map((write) => write.slice(1))).toEqual([
      [0x27, 0x02, 0xff],
      [0x27, 0x06, 0],
    ]);
  });

  it("gives remedies for a silent chip and for too many LEDs", async () => {
    const { driver, bus } = await opened(1);
    bus.writeByte.mockImplementation(thrower("EREMOTEIO"));
    await expect(driver.write(frame(1))).rejects.toThrow('"i2cdetect -y 1" shows it at 0x20');
    await expect(opened(17)).rejects.toMatchObject(fault("settings", /16 or less/));
  });
});

describe("gpio", () => {
  it("writes the brightness of the LEDs that change", async () => {
    const ledClassDir = folderWith({ "a/brightness": "255", "b/brightness": "255" });
    const file = (name) => path.join(ledClassDir, name, "brightness");
    const levels = () => ["a", "b"].map((name) => readFileSync(file(name), "utf8"));
    const driver = createDriver({ driver: "gpio", leds: ["a", "b"] }, { ledClassDir });
    await driver.open(2);
    expect(levels()).toEqual(["0", "0"]);
    writeFileSync(file("a"), "untouched");
    await driver.write(frame(0, 1));
    expect(levels()).toEqual(["untouched", "255"]);
    await driver.write(frame(0xff0000, 0));
    expect(levels()).toEqual(["255", "0"]);
  });

  it.each([
    [["absent"], /dtoverlay=gpio-led/],
    [["a/b"], /no LED name/],
    [["a", "b"], /one LED for each pixel/],
  ])("gives the remedy for %j", async (leds, remedy) => {
    const driver = createDriver({ driver: "gpio", leds }, { ledClassDir: folderWith({}) });
    await expect(driver.open(1)).rejects.toThrow(remedy);
  });
});

describe("the virtual driver", () => {
  const ERASE = "\r\x1b[2K";

  function rig(terminal, env = {}) {
    const written = [];
    const output = { ...terminal, write: (text) => written.push(text) };
    return { written, driver: new VirtualDriver({ output, env }) };
  }

  it("draws in true colour on one line that a logger can erase and redraw", () => {
    const { written, driver } = rig({ isTTY: true });
    driver.write(frame(0xff8001, 0));
    driver.erase();
    driver.redraw();
    driver.close();
    driver.redraw();
    const line = `${ERASE}\x1b[38;2;255;128;1m●\x1b[39m ·`;
    expect(written).toEqual([line, ERASE, line, ERASE]);
  });

  it("honours NO_COLOR, and squeezes a long strip into the line", () => {
    const { written, driver } = rig({ isTTY: true, columns: 11 }, { NO_COLOR: "1" });
    driver.write(new Uint32Array(100).fill(1, 0, 21));
    expect(written).toEqual([`${ERASE}●●●·······`]);
  });

  it.each([
    [{}, {}],
    [{ isTTY: true }, { TERM: "dumb" }],
  ])("is quiet on %j with %j", (terminal, env) => {
    const { written, driver } = rig(terminal, env);
    driver.write(frame(1));
    driver.close();
    expect(written).toEqual([]);
  });
});
