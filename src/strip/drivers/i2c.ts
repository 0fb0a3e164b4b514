import type { Driver, Frame } from "../driver.js";
import {
  DriverError,
  joinGroup,
  loadModule,
  onDevice,
  REPAINT_MS,
  type Platform,
} from "./platform.js";
import type { I2cSettings } from "./settings.js";

interface I2cBus {
  writeByte(address: number, register: number, byte: number): Promise<unknown>;
  close(): Promise<unknown>;
}

interface I2cModule {
  openPromisified(bus: number): Promise<I2cBus>;
}

/** Port 0's registers on an MCP23016, which are not the MCP23017's. Port 1's follow each. */
const OLAT = 0x02;
const IODIR = 0x06;
const ALL_OUTPUTS = 0x00;
const MAX_LEDS = 16;
/** A write that comes sooner after opening gets "Remote I/O error". */
const WAKE_MS = 1000;
/** The chip loses a write that comes hard on the heels of another. */
const GAP_MS = 1;

/** Up to 16 plain LEDs on an MCP23016. Any colour but black is on, and on is high. */
export function i2cDriver({ bus = 1, address = 0x20 }: I2cSettings, platform: Platform): Driver {
  const device = `/dev/i2c-${bus}`;
  const remedies = {
    missing: 'add "dtparam=i2c_arm=on" to /boot/firmware/config.txt, load i2c-dev and reboot',
    rights: joinGroup("i2c"),
    other:
      "check the MCP23016's power and wiring, and that " +
      `"i2cdetect -y ${bus}" shows it at 0x${address.toString(16)}`,
  };
  const pause = (ms: number): Promise<void> =>
    new Promise((resolve) => platform.clock.after(ms, resolve));
  let opened: I2cBus | undefined;

  async function send(frame: Frame): Promise<void> {
    const chip = opened;
    if (!chip) throw new Error("it is not open");
    for (let port = 0; port * 8 < frame.length; port++) {
      const leds = frame.subarray(port * 8, port * 8 + 8);
      const levels = leds.reduce((byte, rgb, bit) => (rgb === 0 ? byte : byte | (1 << bit)), 0);
      await chip.writeByte(address, OLAT + port, levels);
      await pause(GAP_MS);
      // A brown-out turns the pins back into inputs, so every frame makes them outputs again.
      await chip.writeByte(address, IODIR + port, ALL_OUTPUTS);
      await pause(GAP_MS);
    }
  }

  return {
    repaintMs: REPAINT_MS,
    async open(pixels) {
      if (pixels > MAX_LEDS) {
        const message = `an MCP23016 cannot drive ${pixels} LEDs: set "pixels" to ${MAX_LEDS} or less`;
        throw new DriverError("settings", message);
      }
      const i2c = await loadModule<I2cModule>(platform, "i2c-bus");
      opened = await onDevice(device, remedies, () => i2c.openPromisified(bus));
      await pause(WAKE_MS);
    },
    write: (frame) => onDevice(device, remedies, () => send(frame)),
    async close() {
      const closing = opened;
      opened = undefined;
      await closing?.close();
    },
  };
}
