/** The order in which an LED takes its colours. With a "w" it has a white channel too. */
export type ColourOrder = "grb" | "rgb" | "rbg" | "gbr" | "brg" | "bgr" | "grbw" | "rgbw";

export interface NeopixelSettings {
  readonly driver: "neopixel";
  /** BCM number: 10 (SPI), 12, 18, 21, 13 or 19. */
  readonly gpio: number;
  /** Default: "spi" on GPIO 10, else "native" (rpi-ws281x-native). */
  readonly via?: "spi" | "native";
  /** Default: "grb". */
  readonly colourOrder?: ColourOrder;
}

/** An MCP23016 port expander. */
export interface I2cSettings {
  readonly driver: "i2c";
  /** Default: 1. */
  readonly bus?: number;
  /** Default: 0x20. */
  readonly address?: number;
}

/** One LED a pin, through the kernel's LED class. */
export interface GpioSettings {
  readonly driver: "gpio";
  /** Names under /sys/class/leds, from the first LED up. */
  readonly leds: readonly string[];
}

/** A WLED controller on the network, through the Distributed Display Protocol. */
export interface DdpSettings {
  readonly driver: "ddp";
  readonly host: string;
  /** Default: 4048. */
  readonly port?: number;
  /** Where WLED's web server shows that the controller is there. 0: do not ask. Default: 80. */
  readonly httpPort?: number;
}

export type HardwareSettings = NeopixelSettings | I2cSettings | GpioSettings | DdpSettings;
