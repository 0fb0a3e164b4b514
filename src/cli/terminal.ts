import type { Picture } from "../agent/index.js";
import { cannotWrite, reportFailure } from "./failure.js";

export function print(...lines: string[]): void {
  process.stdout.write(lines.map((line) => `${line}\n`).join(""), (error) => {
    // A reader that has seen enough, such as `head`, is no failure. A full disk is.
    if (!error || (error as NodeJS.ErrnoException).code === "EPIPE") return;
    process.exitCode = reportFailure(cannotWrite("the output", error));
  });
}

function usesColour(): boolean {
  return process.stdout.isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb";
}

export const LEGEND = "● lit  ◐ blinking  · dark";

export function drawPicture(picture: Picture): string {
  const inColour = usesColour();
  const leds = picture.map(({ colour, blinkSeconds }) => {
    if (colour === "#000000") return "·";
    const glyph = blinkSeconds === undefined ? "●" : "◐";
    if (!inColour) return glyph;
    const rgb = [1, 3, 5].map((at) => Number.parseInt(colour.slice(at, at + 2), 16));
    return `\x1b[38;2;${rgb.join(";")}m${glyph}\x1b[39m`;
  });
  return leds.join(picture.length <= 32 ? " " : "");
}
