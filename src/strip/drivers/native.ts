import type { Driver } from "../driver.js";
import { DriverError, loadModule, REPAINT_MS, summaryOf, type Platform } from "./platform.js";
import type { ColourOrder } from "./settings.js";

interface Ws281xModule {
  init(options: {
    dma: number;
    freq: number;
    channels: { count: number; gpio: number; brightness?: number; stripType?: string }[];
  }): { array: Uint32Array | null }[];
  render(): void;
  finalize(): void;
}

/** The module's own default, 5, corrupts the file system of a Pi 3. */
const DMA_CHANNEL = 10;
const FIRST_CHANNEL_PINS = [10, 12, 18, 21];
const SECOND_CHANNEL_PINS = [13, 19];
/** GPIO 0 tells rpi_ws281x to leave a channel's pin alone. */
const UNUSED_CHANNEL = { count: 0, gpio: 0 };
const USE_SPI = 'move the data wire to GPIO 10 (header pin 19) and set "gpio": 10, "via": "spi"';

/** WS2812 LEDs through rpi-ws281x-native. */
export function nativeDriver(gpio: number, order: ColourOrder, platform: Platform): Driver {
  let opened: { ws281x: Ws281xModule; leds: Uint32Array } | undefined;
  return {
    repaintMs: REPAINT_MS,
    async open(pixels) {
      const index = channelOf(gpio);
      // Without root the module would load as a stub that takes every frame and shows none.
      if (!platform.isRoot) {
        throw new DriverError(
          "rights",
          "rpi-ws281x-native needs root: give windstrip.service the User=root drop-in from " +
            `docs/wiring.md, or ${USE_SPI}`,
        );
      }
      const ws281x = await loadModule<Ws281xModule>(platform, "rpi-ws281x-native");
      const stripType = `${order.length === 4 ? "sk6812" : "ws2811"}-${order}`;
      const used = { count: pixels, gpio, brightness: 255, stripType };
      const channels = index === 0 ? [used, UNUSED_CHANNEL] : [UNUSED_CHANNEL, used];
      try {
        const leds = ws281x.init({ dma: DMA_CHANNEL, freq: 800_000, channels })[index]?.array;
        if (!leds) throw new Error("it gave no LED buffer");
        opened = { ws281x, leds };
      } catch (error) {
        throw explained(error);
      }
    },
    write(frame) {
      try {
        if (!opened) throw new Error("it is not open");
        opened.leds.set(frame);
        opened.ws281x.render();
      } catch (error) {
        throw explained(error);
      }
    },
    close() {
      // finalize() crashes the process unless it follows a good init(), and only once.
      const closing = opened;
      opened = undefined;
      closing?.ws281x.finalize();
    },
  };
}

function channelOf(gpio: number): 0 | 1 {
  if (FIRST_CHANNEL_PINS.includes(gpio)) return 0;
  if (SECOND_CHANNEL_PINS.includes(gpio)) return 1;
  throw new DriverError(
    "settings",
    `GPIO ${gpio} cannot drive WS2812 LEDs: use GPIO 10, 12, 13, 18, 19 or 21`,
  );
}

function explained(error: unknown): DriverError {
  const summary = summaryOf(error);
  if (/revision is not supported/i.test(summary)) {
    const fault = "rpi-ws281x-native does not know this board (such as a Pi 5 or Zero 2 W)";
    return new DriverError("board", `${fault}: ${USE_SPI}`, error);
  }
  return new DriverError(
    "device",
    `rpi-ws281x-native failed (${summary}): check that the board has this pin, that onboard ` +
      `audio is off and that the service may open /dev/mem and /dev/vcio, or ${USE_SPI}`,
    error,
  );
}
