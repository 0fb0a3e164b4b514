import { limited } from "./current.js";
import type { Frame } from "./driver.js";
import type { Picture, Pixel } from "./picture.js";

/** Faster blinking is not seen, and would only burn the processor. */
const MIN_INTERVAL_MS = 10;
/** Keeps every delay within what setTimeout takes. */
const MAX_INTERVAL_MS = 2 ** 30;
/** A timer may fire this much before the monotonic clock agrees that it is due. */
const TIMER_SLACK_MS = 0.999;

/** LEDs with the same interval, which blink in step. */
interface Rhythm {
  sinceMs: number;
  readonly leds: number[];
}

/** A picture laid out in time: which frame is due at any moment, and when the next one is. */
export class Animation {
  readonly #picture: Picture;
  readonly #allOn: Uint32Array;
  readonly #rhythms = new Map<number, Rhythm>();

  /**
   * A rhythm carries on from `previous`, unless one of its LEDs starts a blink, which starts on.
   * The current is limited by the brightest phase, or steady LEDs would pulse with the blink.
   */
  constructor(picture: Picture, nowMs: number, maxMilliamps: number, previous?: Animation) {
    this.#picture = picture;
    this.#allOn = limited(brightestFrame(picture), maxMilliamps);
    picture.forEach((pixel, led) => {
      if (pixel.blinkSeconds === undefined || this.#allOn[led] === 0) return;
      const wantedMs = Math.round(pixel.blinkSeconds * 1000);
      const intervalMs = Math.min(MAX_INTERVAL_MS, Math.max(MIN_INTERVAL_MS, wantedMs));
      let rhythm = this.#rhythms.get(intervalMs);
      if (!rhythm) {
        const sinceMs = previous ? previous.#rhythms.get(intervalMs)?.sinceMs : undefined;
        rhythm = { sinceMs: sinceMs ?? nowMs, leds: [] };
        this.#rhythms.set(intervalMs, rhythm);
      }
      if (!previous || !previous.#blinksAs(led, pixel)) rhythm.sinceMs = nowMs;
      rhythm.leds.push(led);
    });
  }

  /** `nextInMs` is absent when no other frame will ever be due. */
  at(nowMs: number): { frame: Frame; nextInMs?: number } {
    if (this.#rhythms.size === 0) return { frame: this.#allOn };
    const frame = this.#allOn.slice();
    let nextInMs = Infinity;
    for (const [intervalMs, { sinceMs, leds }] of this.#rhythms) {
      const elapsedMs = nowMs - sinceMs;
      const step = Math.floor((elapsedMs + TIMER_SLACK_MS) / intervalMs);
      if (step % 2 === 1) for (const led of leds) frame[led] = 0;
      nextInMs = Math.min(nextInMs, (step + 1) * intervalMs - elapsedMs);
    }
    return { frame, nextInMs: Math.ceil(nextInMs) };
  }

  #blinksAs(led: number, { colour, blinkSeconds }: Pixel): boolean {
    const own = this.#picture[led];
    return this.#allOn[led] !== 0 && own?.colour === colour && own.blinkSeconds === blinkSeconds;
  }
}

/** The picture with every blinking LED on. */
export function brightestFrame(picture: Picture): Uint32Array {
  return Uint32Array.from(picture, dimmed);
}

/** Only brightness 0 puts a channel out, so LEDs that are just on or off survive any dimming. */
function dimmed({ colour, brightness }: Pixel): number {
  if (brightness === 0) return 0;
  const rgb = parseInt(colour.slice(1), 16);
  const channel = (shift: number): number => {
    const level = (rgb >> shift) & 0xff;
    return level === 0 ? 0 : Math.max(1, Math.round(level * brightness)) << shift;
  };
  return channel(16) | channel(8) | channel(0);
}
