// The LEDs and wind sources that `setup` offers, and what it asks about each.
type Question = readonly [key: string, text: string, fallback?: string];
export type Choices = Readonly<Record<string, { about: string; asks?: readonly Question[] }>>;

const PIXELS: Question = ["pixels", "How many LEDs", "16"];
export const DRIVERS: Choices = {
  neopixel: {
    about: "a WS2812, WS2812B or SK6812 strip",
    asks: [PIXELS, ["gpio", "The data wire's GPIO (header pin 19 is GPIO 10)", "10"]],
  },
  ddp: {
    about: "a WLED controller on the network",
    asks: [PIXELS, ["host", "Its name or address"]],
  },
  i2c: { about: "single LEDs on an MCP23016", asks: [PIXELS] },
  gpio: { about: "one LED a pin", asks: [["leds", "Their names in /sys/class/leds, with commas"]] },
  virtual: { about: "none yet", asks: [PIXELS] },
};

export const SOURCES: Choices = {
  "open-meteo": {
    about: "a forecast for your place; needs no station",
    asks: [
      ["latitude", "Latitude"],
      ["longitude", "Longitude"],
    ],
  },
  weatherlink: { about: "a Davis WeatherLink Live", asks: [["host", "Its name or address"]] },
  vantage: {
    about: "a Davis Vantage console",
    asks: [["address", "Its device, or the name or address of its logger"]],
  },
  ecowitt: { about: "an Ecowitt gateway", asks: [["host", "Its name or address"]] },
  tempest: { about: "a Tempest hub on this network" },
  cumulus: {
    about: "Cumulus or WeeWX",
    asks: [["url", "The URL of realtimegauges.txt, gauge-data.txt or weewx_data.json"]],
  },
  holfuy: {
    about: "a Holfuy station",
    asks: [
      ["stationCode", "Its number"],
      ["apiKey", "Its API key"],
    ],
  },
  nmea: {
    about: "NMEA 0183",
    asks: [["address", "Its device, tcp://host:port or udp://address:port"]],
  },
  mqtt: {
    about: "an MQTT topic",
    asks: [
      ["url", "The broker's URL"],
      ["topic", "The topic"],
    ],
  },
  http: {
    about: "any JSON over HTTP",
    asks: [
      ["url", "Its URL"],
      ["speed.pointer", "The speed's JSON Pointer"],
      ["speed.unit", "The speed's unit", "kn"],
    ],
  },
  push: { about: "written by the LwM2M server" },
  simulated: { about: "made up, to try things out" },
};

/** By its number, its name, or a word that only its description has, such as WLED. */
export function choiceNamed(typed: string, choices: Choices): string {
  const answer = typed.trim().toLowerCase();
  const names = Object.keys(choices);
  if (names.includes(answer)) return answer;
  const [only, other] = names.filter((name) =>
    choices[name]?.about
      .toLowerCase()
      .split(/[ ,;]+/)
      .includes(answer),
  );
  return names[Number(answer) - 1] ?? (only && !other ? only : answer);
}
