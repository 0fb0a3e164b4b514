import { sameFrame, type Driver, type Frame } from "../driver.js";
import {
  DriverError,
  joinGroup,
  loadModule,
  onDevice,
  REPAINT_MS,
  type Platform,
} from "./platform.js";
import type { ColourOrder } from "./settings.js";
import { encodeSpiFrame, maxSpiPixels, SPI_SPEED_HZ } from "./spi-frame.js";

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

const DEFAULT_KERNEL_BUFFER_BYTES = 4096;
const DEVICE = "/dev/spidev0.0";

/** WS2812 LEDs on GPIO 10. It needs no root and no knowledge of the board. */
export function spiDriver(order: ColourOrder, platform: Platform): Driver {
  let device: SpiDevice | undefined;
  let last: { frame: Frame; bytes: Buffer } | undefined;
  return {
    repaintMs: REPAINT_MS,
    async open(pixels) {
      const most = maxSpiPixels(order);
      if (pixels > most) {
        throw new DriverError(
          "settings",
          `${pixels} LEDs do not fit in one SPI transfer, and a pause would end the frame early: ` +
            `set "pixels" to ${most} or less, or use a WLED controller ("driver": "ddp")`,
        );
      }
      const spi = await loadModule<SpiModule>(platform, "spi-device");
      device = await onDevice(DEVICE, remedies(0), () =>
        spi.openSync(0, 0, { mode: 0, maxSpeedHz: SPI_SPEED_HZ }),
      );
    },
    write(frame) {
      if (!last || !sameFrame(frame, last.frame)) {
        last = { frame: frame.slice(), bytes: encodeSpiFrame(frame, order) };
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
