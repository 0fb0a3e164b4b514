import { once } from "node:events";
import { formatFaults, type Fault, type Picture } from "../agent/index.js";
import { printable } from "../host/index.js";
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

export function warn(message: string): void {
  process.stderr.write(`windstrip: ${printable(message)}\n`);
}

export function tellWarnings(warnings: readonly Fault[]): void {
  if (warnings.length > 0) process.stderr.write(`${formatFaults(warnings)}\n`);
}

/** JSON escapes only some of what can steer a terminal. */
export function printJson(value: unknown): void {
  print(...JSON.stringify(value, undefined, 2).split("\n").map(printable));
}

/** Lines in aligned columns. Each cell stays text. */
export function table(rows: readonly (readonly string[])[]): string[] {
  const safe = rows.map((cells) => cells.map(printable));
  const widths = (safe[0] ?? []).map((_, column) =>
    safe.reduce((widest, cells) => Math.max(widest, cells[column]?.length ?? 0), 0),
  );
  // One long cell must not push every row off the screen.
  const padded = (cell: string, column: number): string =>
    cell.padEnd(Math.min(40, widths[column] ?? 0));
  return safe.map((cells) => cells.map(padded).join("  ").trimEnd());
}

/** From now on, Ctrl-C and its kin leave it to the caller to tidy up and end. */
export function untilInterrupted(): { signal: AbortSignal; ended: Promise<unknown> } {
  const controller = new AbortController();
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(name, () => controller.abort());
  return { signal: controller.signal, ended: once(controller.signal, "abort") };
}
