import { sameFrame, type Driver, type Frame } from "../driver.js";
import { joinGroup, loadModule, onDevice, REPAINT_MS, type Platform } from "./platform.js";
import type { ColourOrder } from "./settings.js";

interface SpiDevice {
  transfer(
    message: { sendBuffer: Buffer; byteLength: number }[],
    done: (error?: Error | null) => void,
  ): unknown;
  closeSync(): unknown;
}

interface SpiModule {
  openSync(bus: number, device: number, options: { mode: number; maxSpeedHz: number }): SpiDevice;
}

/** At this speed one SPI byte lasts one WS2812 bit, 1.25 µs. */
const SPEED_HZ = 6_400_000;
/** High for 312 ns. */
const ZERO = 0xc0;
/** High for 625 ns. */
const ONE = 0xf0;
/** 300 µs low. It latches a frame, and before one it undoes a line that idles high. */
const LATCH_BYTES = 240;
const DEFAULT_KERNEL_BUFFER_BYTES = 4096;
const SHIFTS: Readonly<Record<string, number>> = { w: 24, r: 16, g: 8, b: 0 };
const DEVICE = "/dev/spidev0.0";

/** WS2812 LEDs on GPIO 10. It needs no root and no knowledge of the board. */
export function spiDriver(order: ColourOrder, platform: Platform): Driver {
  const shifts = [...order].map((channel) => SHIFTS[channel] ?? 0);
  let device: SpiDevice | undefined;
  let last: { frame: Frame; bytes: Buffer } | undefined;
  return {
    repaintMs: REPAINT_MS,
    async open() {
      const spi = await loadModule<SpiModule>(platform, "spi-device");
      device = await onDevice(DEVICE, remedies(0), () =>
        spi.openSync(0, 0, { mode: 0, maxSpeedHz: SPEED_HZ }),
      );
    },
    write(frame) {
      if (!last || !sameFrame(frame, last.frame)) {
        last = { frame: frame.slice(), bytes: encode(frame, shifts) };
      }
      const sendBuffer = last.bytes;
      return onDevice(DEVICE, remedies(sendBuffer.length), () => transfer(device, sendBuffer));
    },
    close() {
      const closing = device;
      device = undefined;
      closing?.closeSync();
    },
  };
}

function transfer(device: SpiDevice | undefined, sendBuffer: Buffer): Promise<void> {
  return new Promise((resolve, reject) => {
    if (!device) throw new Error("it is not open");
    device.transfer([{ sendBuffer, byteLength: sendBuffer.length }], (error) =>
      error ? reject(error) : resolve(),
    );
  });
}

function encode(frame: Frame, shifts: readonly number[]): Buffer {
  const bytes = Buffer.alloc(2 * LATCH_BYTES + frame.length * shifts.length * 8);
  let offset = LATCH_BYTES;
  for (const rgb of frame) {
    for (const shift of shifts) {
      for (let bit = 7; bit >= 0; bit--) bytes[offset++] = (rgb >> (shift + bit)) & 1 ? ONE : ZERO;
    }
  }
  return bytes;
}

function remedies(frameBytes: number): Parameters<typeof onDevice>[1] {
  const bufferBytes = 2 ** Math.ceil(Math.log2(frameBytes));
  return {
    missing: 'add "dtparam=spi=on" to /boot/firmware/config.txt and reboot',
    rights: joinGroup("spi"),
    other:
      frameBytes > DEFAULT_KERNEL_BUFFER_BYTES
        ? `a frame takes ${frameBytes} bytes, so add "spidev.bufsiz=${bufferBytes}" to ` +
          "/boot/firmware/cmdline.txt and reboot"
        : "check that no other program or overlay uses SPI 0",
  };
}
