import type { Unit } from "../unit.js";

/** What the strip shows and why, in words. They change only when the matter does, not with the wind. */
export interface StripExplanation {
  /** Such as "the wind" or "nothing". */
  readonly shows: string;
  readonly because: string;
}

const SIGNALS = { noConnection: "the signal for no connection", error: "the signal for an error" };

export function explainStrip(unit: Unit): StripExplanation {
  const { strip, wind, config } = unit;
  const nothing = (because: string): StripExplanation => ({ shows: "nothing", because });
  if (strip.fault !== undefined && !strip.works) {
    return { shows: "an unknown picture", because: `its LEDs do not work: ${strip.fault}` };
  }
  if (strip.isIdentifying)
    return { shows: "white flashes", because: "a server has executed Identify" };
  if (!config.controls.on) return nothing("it is switched off");
  if (strip.mode === "off")
    return nothing(`it is outside its schedule, ${config.display.schedule}`);
  if (config.strip.brightness === 0) return nothing("its brightness is 0");
  if (strip.night && config.display.night?.brightness === 0) {
    return nothing("its brightness at night is 0");
  }
  const isDark = strip.picture.every(
    ({ colour, brightness }) => colour === "#000000" || !brightness,
  );
  switch (strip.mode) {
    case "manual":
      return {
        shows: isDark ? "nothing" : "one colour",
        because: `it has been set to ${config.controls.colour} in place of the wind`,
      };
    case "meter":
      if (isDark) return nothing("the wind reaches no segment that is switched on");
      return { shows: "the wind", because: originOf(unit) };
    case "blank":
      return {
        shows: isDark ? "nothing" : "the signal for no reading yet",
        because: `it waits for a reading from ${wind.source?.label ?? "a server"}`,
      };
    default:
      return {
        shows: isDark ? "nothing" : SIGNALS[strip.mode],
        because: wind.fault ?? "the last reading is too old",
      };
  }
}

function originOf({ wind }: Unit): string {
  if (wind.current?.nature === "pushed") return "a server has written it";
  const origin = `it has a current reading from ${wind.shownSource?.label}`;
  return wind.fallbackFor === undefined ? origin : `${origin}, in place of ${wind.fallbackFor}`;
}
