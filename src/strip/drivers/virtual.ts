import type { Driver, Frame } from "../driver.js";

export interface VirtualDriverOptions {
  /** Default: standard output. Nothing is written unless it is a terminal. */
  readonly output?: { isTTY?: boolean; columns?: number; write(text: string): unknown };
  /** Where `NO_COLOR` and `TERM` are looked up. Default: the process's environment. */
  readonly env?: Readonly<Record<string, string | undefined>>;
}

const ERASE_LINE = "\r\x1b[2K";

/** Draws the strip on the last line of a terminal. */
export class VirtualDriver implements Driver {
  readonly #options: VirtualDriverOptions;
  #frame: Frame | undefined;

  constructor(options: VirtualDriverOptions = {}) {
    this.#options = options;
  }

  open(): void {}

  write(frame: Frame): void {
    this.#frame = frame;
    this.redraw();
  }

  close(): void {
    this.erase();
    this.#frame = undefined;
  }

  /** Takes the strip off its line. A logger calls this, prints whole lines, then calls `redraw`. */
  erase(): void {
    if (this.#frame) this.#terminal()?.write(ERASE_LINE);
  }

  redraw(): void {
    const terminal = this.#terminal();
    if (!terminal || !this.#frame) return;
    const { env = process.env } = this.#options;
    // A line that reached the last column would wrap, and could no longer be erased.
    const width = Math.max(1, (terminal.columns || 80) - 1);
    const leds = fitted(this.#frame, width).map((rgb) => glyph(rgb, !env.NO_COLOR));
    terminal.write(ERASE_LINE + leds.join(leds.length * 2 <= width ? " " : ""));
  }

  #terminal(): VirtualDriverOptions["output"] {
    const { output = process.stdout, env = process.env } = this.#options;
    return output.isTTY && env.TERM !== "dumb" ? output : undefined;
  }
}

/** Where LEDs must share a column, the last lit one stands for them. */
function fitted(frame: Frame, width: number): number[] {
  const columns = new Array<number>(Math.min(width, frame.length)).fill(0);
  frame.forEach((rgb, led) => {
    if (rgb !== 0) columns[Math.floor((led * columns.length) / frame.length)] = rgb;
  });
  return columns;
}

function glyph(rgb: number, inColour: boolean): string {
  if (rgb === 0) return "·";
  return inColour ? `\x1b[38;2;${rgb >> 16};${(rgb >> 8) & 0xff};${rgb & 0xff}m●\x1b[39m` : "●";
}
