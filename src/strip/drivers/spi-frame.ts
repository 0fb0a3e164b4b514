// A WS2812 frame as bytes on SPI. docs/wiring.md has the pulses' lengths, and their limits.
import type { Frame } from "../driver.js";
import type { ColourOrder } from "./settings.js";

/**
 * The kernel divides the core clock by an even number, and so gives 7.14 or 6.94 MHz for this.
 * An SPI bit then lasts 140 or 144 ns, and an SPI byte is one bit for the LEDs.
 */
export const SPI_SPEED_HZ = 7_150_000;
const ZERO = 0b1100_0000;
const ONE = 0b1111_1000;
/** Over 280 µs low, which latches a frame. */
const LATCH_BYTES = 256;
/**
 * Low before a frame, for a line that was left high. With the latch it must not exceed 480 bytes:
 * units have their `spidev.bufsiz` set for that, and a firmware update cannot raise it.
 */
const LEAD_IN_BYTES = 224;
/** spi-bcm2835 splits a longer transfer, and the LEDs may take the pause for the frame's end. */
const MAX_TRANSFER_BYTES = 65_532;
const SHIFTS: Readonly<Record<string, number>> = { w: 24, r: 16, g: 8, b: 0 };

/** The length of a frame on SPI, which the kernel's `spidev.bufsiz` must reach. */
export function spiFrameBytes(pixels: number, order: ColourOrder = "grb"): number {
  return LEAD_IN_BYTES + pixels * order.length * 8 + LATCH_BYTES;
}

/** The longest strip that SPI can drive: 2,710 LEDs, or 2,032 with a white channel. */
export function maxSpiPixels(order: ColourOrder = "grb"): number {
  return Math.floor((MAX_TRANSFER_BYTES - spiFrameBytes(0)) / (order.length * 8));
}

export function encodeSpiFrame(frame: Frame, order: ColourOrder): Buffer {
  const shifts = [...order].map((channel) => SHIFTS[channel] ?? 0);
  const bytes = Buffer.alloc(spiFrameBytes(frame.length, order));
  let offset = LEAD_IN_BYTES;
  for (const rgb of frame) {
    for (const shift of shifts) {
      for (let bit = 7; bit >= 0; bit--) bytes[offset++] = (rgb >> (shift + bit)) & 1 ? ONE : ZERO;
    }
  }
  return bytes;
}
