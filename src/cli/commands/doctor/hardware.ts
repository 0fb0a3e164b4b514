// From the board to the LEDs. Nothing here opens a device.
import { accessSync, constants, existsSync, statSync, type Stats } from "node:fs";
import path from "node:path";
import { checkAsService, type StripConfig } from "../../../agent/index.js";
import { readDeviceIdentity } from "../../../host/index.js";
import { KEY_CREDENTIAL } from "../../config/choice.js";
import { boardOf, bootChanges } from "../../machine/boot.js";
import { groupId, pathOn, SERVICE, type Machine } from "../../machine/machine.js";
import { MOVE_TO_SPI, pwmDriverFault, usesPwmDriver } from "../../machine/pwm-driver.js";
import { CheckFailure, type DoctorCheck } from "./check.js";

const DEVICE_GROUPS = ["spi", "i2c", "gpio", "dialout", SERVICE];
const READ_WRITE = 0o6;

function devicesOf(strip: StripConfig): string[] {
  if (strip.driver === "neopixel") return strip.gpio === 10 ? ["/dev/spidev0.0"] : [];
  if (strip.driver === "i2c") return [`/dev/i2c-${strip.bus}`];
  return strip.driver === "gpio" ? strip.leds.map((led) => `/sys/class/leds/${led}`) : [];
}

export const board: DoctorCheck = ({ machine, loaded }) => {
  const { model = "an unknown board" } = readDeviceIdentity(machine.root);
  const fault = pwmDriverFault(machine, loaded.config.strip);
  if (fault) throw new CheckFailure(fault, MOVE_TO_SPI);
  return `${model}, Node ${process.version}`;
};

export const rights: DoctorCheck = async ({ machine, loaded, service }) => {
  const { strip, wind } = loaded.config;
  const serial = "address" in wind && wind.address?.startsWith("/") ? [wind.address] : [];
  // The service opens the LED class to itself as it starts.
  const devices = [...(strip.driver === "gpio" ? [] : devicesOf(strip)), ...serial];
  const present = devices.filter((device) => existsSync(pathOn(machine, device)));
  if (service === undefined) return ownRights(machine, present, strip);

  const user = (await machine.systemctl("show", "--property=User", "--value", SERVICE)).trim();
  if (user === "" || user === "root") return "the service runs as root";
  if (usesPwmDriver(strip)) {
    throw new CheckFailure(
      "the PWM driver needs root, and the service is not",
      "Run: sudo windstrip setup --yes",
    );
  }
  checkAsService(loaded, { CREDENTIALS_DIRECTORY: path.dirname(KEY_CREDENTIAL) });
  for (const device of present) {
    if (serviceMayUse(machine, statSync(pathOn(machine, device)))) continue;
    throw new CheckFailure(
      `the service may not use ${device}`,
      "Have udev apply windstrip's rules: sudo udevadm trigger",
    );
  }
  return `the service may use its files${present.map((device) => ` and ${device}`).join("")}`;
};

function serviceMayUse(machine: Machine, { mode, gid }: Stats): boolean {
  const isMember = DEVICE_GROUPS.some((name) => groupId(machine, name) === gid);
  return ((mode | (isMember ? mode >> 3 : 0)) & READ_WRITE) === READ_WRITE;
}

function ownRights(machine: Machine, devices: readonly string[], strip: StripConfig): string {
  if (usesPwmDriver(strip) && !machine.isRoot) {
    throw new CheckFailure(
      "the PWM driver needs root",
      "Run windstrip with sudo, or move the data wire to GPIO 10.",
    );
  }
  for (const device of devices) {
    try {
      accessSync(pathOn(machine, device), constants.R_OK | constants.W_OK);
    } catch {
      throw new CheckFailure(
        `this user may not use ${device}`,
        `Join its group (ls -l ${device}), and log in again.`,
      );
    }
  }
  return devices.length > 0 ? `this user may use ${devices.join(" and ")}` : "none are needed";
}

export const bootSettings: DoctorCheck = ({ machine, loaded: { config } }) => {
  const [change] = bootChanges(machine, config.strip);
  if (change) {
    const cause = `${change.file} lacks ${change.settings.join(" ")}`;
    throw new CheckFailure(cause, "Run: sudo windstrip setup --boot-settings && sudo reboot");
  }
  const devices = devicesOf(config.strip);
  const missing = devices.find((device) => !existsSync(pathOn(machine, device)));
  if (missing === undefined)
    return devices.length > 0 ? "the LEDs' device is there" : "none are needed";
  const remedies: Record<string, string> = {
    ...(!boardOf(machine) && { neopixel: "Switch SPI on, and reboot: sudo reboot" }),
    gpio: "Name each LED in config.txt, as dtoverlay=gpio-led,gpio=17,label=NAME, and reboot.",
    i2c: "Run: sudo modprobe i2c-dev. If the boot settings are new, reboot.",
  };
  throw new CheckFailure(
    `${missing} does not exist`,
    remedies[config.strip.driver] ?? "The boot settings count from the next boot: sudo reboot",
  );
};

export const leds: DoctorCheck = async ({ loaded, status }) => {
  if (!status) return `${loaded.config.strip.driver}, not tried: windstrip test-strip lights them`;
  const { fault, driver, picture, mode } = (await status()).strip;
  if (fault)
    throw new CheckFailure(fault, "The agent tries again every minute. See also docs/wiring.md.");
  return `${picture.length} LEDs (${driver}), showing: ${mode}`;
};
