import { closeSync, constants, openSync, writeSync } from "node:fs";
import path from "node:path";
import type { Driver } from "../driver.js";
import { DriverError, onDevice, REPAINT_MS, type Platform } from "./platform.js";

const REMEDIES = {
  missing:
    'add a line such as "dtoverlay=gpio-led,gpio=17,label=wind0" for each LED to ' +
    "/boot/firmware/config.txt and reboot",
  rights: "let the group gpio write to it, with the udev rule in docs/wiring.md",
  other: "check the LED's gpio-led overlay",
};

/** One plain LED a pin, through the kernel's LED class. Any colour but black is on. */
export function gpioDriver(names: readonly string[], { ledClassDir }: Platform): Driver {
  const files = names.map((name) => path.join(ledClassDir, name, "brightness"));
  let levels: string[] = [];
  return {
    repaintMs: REPAINT_MS,
    async open(pixels) {
      const badName = names.find((name) => /^\.{0,2}$|[/\0]/.test(name));
      if (badName !== undefined) {
        const remedy = `use a name that "ls ${ledClassDir}" shows`;
        throw new DriverError("settings", `${JSON.stringify(badName)} is no LED name: ${remedy}`);
      }
      if (pixels !== names.length) {
        const fault = `the strip has ${pixels} pixels but "leds" names ${names.length}`;
        throw new DriverError("settings", `${fault}: name one LED for each pixel`);
      }
      // Writing 0 also detaches any kernel trigger from the LED.
      for (const file of files) await setLevel(file, "0");
      levels = files.map(() => "0");
    },
    async write(frame) {
      // The kernel caps the level at the LED's max_brightness.
      const levelOf = (led: number): string => (frame[led] ? "255" : "0");
      const isRepaint = levels.every((level, led) => level === levelOf(led));
      for (const [led, file] of files.entries()) {
        const level = levelOf(led);
        if (isRepaint || level !== levels[led]) await setLevel(file, level);
        levels[led] = level;
      }
    },
    close() {},
  };
}

/** Synchronous, as sysfs never waits for a disk and the LEDs should change together. */
function setLevel(file: string, level: string): Promise<void> {
  return onDevice(file, REMEDIES, () => {
    // Without O_CREAT, a missing LED is reported as missing rather than as forbidden.
    const descriptor = openSync(file, constants.O_WRONLY | constants.O_TRUNC);
    try {
      writeSync(descriptor, level);
    } finally {
      closeSync(descriptor);
    }
  });
}
