import type { Driver } from "../driver.js";
import { DdpDriver } from "./ddp.js";
import { gpioDriver } from "./gpio.js";
import { i2cDriver } from "./i2c.js";
import { nativeDriver } from "./native.js";
import { DriverError, platformOf, type DriverOptions, type Platform } from "./platform.js";
import type { HardwareSettings, NeopixelSettings } from "./settings.js";
import { spiDriver } from "./spi.js";

const SPI_GPIO = 10;

/** A driver for real LEDs. Nothing is loaded or touched, and nothing fails, until it opens. */
export function createDriver(settings: HardwareSettings, options: DriverOptions = {}): Driver {
  const platform = platformOf(options);
  switch (settings.driver) {
    case "neopixel":
      return neopixelDriver(settings, platform);
    case "i2c":
      return i2cDriver(settings, platform);
    case "gpio":
      return gpioDriver(settings.leds, platform);
    case "ddp":
      return new DdpDriver(settings, platform);
    default:
      return refusal('the driver is unknown: set "driver" to "neopixel", "i2c", "gpio" or "ddp"');
  }
}

function neopixelDriver(settings: NeopixelSettings, platform: Platform): Driver {
  const { gpio, via = gpio === SPI_GPIO ? "spi" : "native", colourOrder = "grb" } = settings;
  if (via === "native") return nativeDriver(gpio, colourOrder, platform);
  if (gpio === SPI_GPIO) return spiDriver(colourOrder, platform);
  return refusal(`SPI does not come out on GPIO ${gpio}: set "gpio": 10, or "via": "native"`);
}

function refusal(message: string): Driver {
  const refuse = (): Promise<void> => Promise.reject(new DriverError("settings", message));
  return { open: refuse, write: refuse, close() {} };
}
