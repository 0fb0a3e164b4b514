import type { Frame } from "./driver.js";

/** WLED's estimate for a WS2812: 55 mA for full white, and 1 mA even when dark. */
const MILLIAMPS_PER_LEVEL = 55 / 765;
const IDLE_MILLIAMPS = 1;

export function checkedMilliamps(maxMilliamps: number, pixels: number): number {
  const idle = pixels * IDLE_MILLIAMPS;
  if (!(maxMilliamps > idle)) {
    throw new RangeError(
      `${pixels} LEDs draw ${idle} mA when dark, so maxMilliamps is above that, not ${maxMilliamps}`,
    );
  }
  return maxMilliamps;
}

/** The share of its brightness, 0 to 1, that a frame may keep. Idle current cannot be dimmed. */
export function affordableShare(frame: Frame, maxMilliamps: number): number {
  let levels = 0;
  for (const rgb of frame) levels += (rgb >> 16) + ((rgb >> 8) & 0xff) + (rgb & 0xff);
  const spare = maxMilliamps - frame.length * IDLE_MILLIAMPS;
  return Math.min(1, spare / (levels * MILLIAMPS_PER_LEVEL));
}

/** Dims all LEDs alike. It rounds down, so that the limit holds. */
export function limited(frame: Uint32Array, maxMilliamps: number): Uint32Array {
  const share = affordableShare(frame, maxMilliamps);
  if (share === 1) return frame;
  return frame.map((rgb) => {
    const channel = (shift: number): number => Math.floor(((rgb >> shift) & 0xff) * share) << shift;
    return channel(16) | channel(8) | channel(0);
  });
}
