import { once } from "node:events";
import { createServer } from "node:http";
import { onTestFinished } from "vitest";

const LETTERS = {
  "#000000": ".",
  "#0000ff": "B",
  "#00ff00": "G",
  "#ff8000": "O",
  "#ff0000": "R",
  "#ffffff": "W",
};

/** A pixel line in short: Blue, Green, Orange, Red, White or ?, in lower case where it blinks. */
export function letters(pixelLine: string) {
  const letterOf = (pixel) => LETTERS[pixel.slice(0, 7)] ?? "?";
  return pixelLine
    .split(" ")
    .map((pixel) => (pixel.endsWith("*") ? letterOf(pixel).toLowerCase() : letterOf(pixel)))
    .join("");
}

export const shown = async (rig) => letters(await rig.read("/26241/0/1"));
export const modeOf = (rig) => rig.read("/26241/0/0");
export const isDark = (rig) =>
  rig.driver.frame.length > 0 && rig.driver.frame.every((rgb) => rgb === 0);

/** Nothing blinks, so that hours pass with few timers. */
export const STILL = {
  segments: [{ windMin: 0, windMax: 32, firstLed: 0, lastLed: 15, colour: "#00ff00" }],
  states: { noConnection: { colour: "#ff0000" }, error: { colour: "#ff8000" } },
};

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;

/** A source that listens on a port of its own, to which nothing is ever sent. */
export const SILENT_SOURCE = { source: "nmea", address: "udp://127.0.0.1:0" };

/** The host and port of a web server that answers 503 until the test ends. */
export async function brokenHost() {
  const server = createServer((_, response) => response.writeHead(503).end()).listen(
    0,
    "127.0.0.1",
  );
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server, "listening");
  return `127.0.0.1:${server.address().port}`;
}
