// What setup and doctor make of a board's PWM driver, and of a machine without ModemManager.
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { loadConfig } from "../../src/agent/index.js";
import { examine } from "../../src/cli/commands/doctor/doctor.js";
import { PWM_DRIVER_REVISIONS } from "../../src/cli/machine/pwm-driver.js";
import { CONFIG, CONFIG_TXT, fakePi } from "./machine.js";

const ON_GPIO_18 = { driver: "neopixel", gpio: "18", bootSettings: true };
const DRIVER_TABLE = new URL(
  "../../node_modules/rpi-ws281x-native/src/rpi_ws281x/rpihw.c",
  import.meta.url,
);

function board(model: string, revision: string, files = {}) {
  const inTree = "proc/device-tree/system/linux,revision";
  const pi = fakePi(`Raspberry Pi ${model}`, { [inTree]: "", ...files });
  writeFileSync(pi.at(inTree), Buffer.from(revision.padStart(8, "0"), "hex"));
  return pi;
}

async function doctor(pi) {
  const said = [];
  await examine({ stateDir: pi.at("state") }, pi, (...lines) => said.push(...lines));
  return said.join("\n").replace(/ {2,}/g, " ");
}

describe("the PWM driver's boards", () => {
  it.skipIf(!process.env.CI && !existsSync(DRIVER_TABLE))("are those in its source", () => {
    const codes = readFileSync(DRIVER_TABLE, "utf8").match(/(?<=\.hwver\s+= )0x\w+/g);
    expect(PWM_DRIVER_REVISIONS.toSorted()).toEqual(codes.map(Number).sort());
  });

  it.each([
    ["5 Model B Rev 1.0", "d04170"],
    ["Zero 2 W Rev 1.0", "902120"],
    ["4 Model B Rev 1.5", "c03115"],
    ["3 Model B Plus Rev 1.4", "a020d4"],
    ["3 Model A Plus Rev 1.1", "9020e1"],
    ["3 Model B Rev 1.2", "a32082"],
    ["400 Rev 1.1", "c03131"],
    ["Compute Module 4 Rev 1.0", "d03140"],
  ])("lack the Pi %s with %s: setup changes nothing, and doctor says so", async (model, code) => {
    const pi = board(model, code);
    const boot = pi.read(CONFIG_TXT);
    const reason = `the PWM driver does not know Raspberry Pi ${model} (revision code ${code})`;
    await expect(pi.setup(ON_GPIO_18)).rejects.toThrow(`${reason}, so nothing was changed. Move`);
    expect([pi.read(CONFIG_TXT), readdirSync(pi.at("etc/windstrip"))]).toEqual([boot, []]);
    expect([existsSync(pi.at("etc/systemd")), pi.calls]).toEqual([false, []]);

    writeFileSync(pi.at(CONFIG), '{ "strip": { "driver": "neopixel", "gpio": 18 } }');
    expect(await doctor(pi)).toContain(`WRONG board ${reason}\n\nMove the data wire to GPIO 10`);
    await pi.setup({ gpio: "10", set: ["strip.via=spi"] });
    expect(await doctor(pi)).toContain("ok board");
  });

  it.each([
    ["4 Model B Rev 1.4", "d03114", "arm64"],
    ["3 Model B Rev 1.2", "a22082", "arm64"],
    ["3 Model B Rev 1.2", "a32082", "arm"],
    ["Model B Rev 2", "100000e", "arm"],
  ])("have the Pi %s with %s on %s", async (model, code, architecture) => {
    const pi = Object.assign(board(model, code), { architecture });
    await pi.setup(ON_GPIO_18);
    expect(pi.read(CONFIG_TXT)).toContain("audio=off");
    expect(await doctor(pi)).toContain("ok board");
  });

  it.each([
    ["400 Rev 1.1", { "proc/cpuinfo": "Revision\t: c03131\n" }],
    ["4 Model B Rev 1.5", {}],
  ])("are judged without the device tree's code: %s with %j", async (model, files) => {
    const pi = fakePi(`Raspberry Pi ${model}`, files);
    await expect(pi.setup(ON_GPIO_18)).rejects.toThrow("the PWM driver does not know");
  });

  it("do not bind a machine that prepares a Pi's file", async () => {
    const pi = fakePi("ThinkPad X1");
    await pi.setup({ driver: "neopixel", gpio: "18", config: pi.at("unit.json") });
    expect(pi.read("unit.json")).toContain('"gpio": 18');
  });

  it("lead a person to GPIO 10, also from a file that names the driver", async () => {
    const strip = { driver: "neopixel", gpio: 18, via: "native" };
    const pi = board("Zero 2 W Rev 1.0", "902120", { [CONFIG]: JSON.stringify({ strip }) });
    const [declined, accepted] = [
      ["", "", "", "n"],
      ["", "", "21", ""],
    ];
    const said = await pi.setup({}, [...declined, ...accepted, "push", "none", "y", "n"]);
    expect(said).toMatch(/would stay dark: the PWM driver does not know .*\nGPIO 10 works/);
    const { config } = loadConfig({ file: pi.at(CONFIG), env: {} });
    expect(config.strip).toMatchObject({ gpio: 10, via: "spi" });
    expect(pi.read(CONFIG_TXT)).not.toContain("audio=off");
    expect(existsSync(pi.at("etc/systemd"))).toBe(false);
  });
});

describe("ModemManager", () => {
  const INSTALL = "sudo apt install modemmanager";
  const MODEM = { "sys/class/net/wwan0/uevent": "DEVTYPE=wwan\nINTERFACE=wwan0\n" };

  it.each(["link.source=modemmanager", 'device.modemResetCommand=["mmcli","-m","any","--reset"]'])(
    "is asked for by setup and doctor with %s, unless it is there",
    async (setting) => {
      const key = setting.split("=")[0];
      const lite = fakePi();
      expect(await lite.setup({ set: [setting] })).toContain(
        `${key} needs ModemManager. To install it: ${INSTALL}`,
      );
      expect(await doctor(lite)).toContain(
        `WRONG modem ${key} needs ModemManager, which is not installed\n\nRun: ${INSTALL}`,
      );
      const full = fakePi(undefined, { "usr/bin/mmcli": "" });
      expect(await full.setup({ set: [setting] })).not.toContain(INSTALL);
      expect(await doctor(full)).toContain("ok modem ModemManager is installed");
    },
  );

  it("is suggested for a modem that is plugged in, and otherwise not", async () => {
    const [withModem, without] = [fakePi(undefined, MODEM), fakePi()];
    expect(await withModem.setup({ yes: true })).toContain("The modem wwan0 needs ModemManager");
    expect(await doctor(withModem)).toMatch(/ok modem .* wwan0, run: sudo apt install/);
    expect((await without.setup({ yes: true })) + (await doctor(without))).not.toContain(INSTALL);
  });
});
