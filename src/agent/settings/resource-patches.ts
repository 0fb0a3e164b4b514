// The patches for values that are set outright. One that is the file's own goes back to following it.
import type { Tuning } from "../../wind/index.js";
import { difference } from "../schema/merge.js";
import { recordOf } from "../schema/values.js";
import type { Display } from "../unit/display/types.js";
import type { SentPatch } from "./blocks.js";
import type { Patched } from "./patched.js";

export function dimmerPatch({ file }: Patched, dimmer: number): SentPatch {
  return { strip: { brightness: dimmer === file.config.strip.brightness ? null : dimmer } };
}

export function tuningPatch({ file, config }: Patched, tuning: Partial<Tuning>): SentPatch {
  const { wind } = file.config;
  const keys = Object.entries(tuning).map(([key, value]): [string, unknown] => {
    // The age limit that the file leaves out moves with the poll interval, so this one must be kept.
    const isFiles =
      config.wind.source === wind.source &&
      key !== "ageLimitSeconds" &&
      value === wind[key as keyof Tuning];
    return [key, isFiles ? null : value];
  });
  return keys.length > 0 ? { wind: Object.fromEntries(keys) } : {};
}

/** For a whole display that has been checked. */
export function displayPatch({ config }: Patched, display: Display): SentPatch {
  const keys = recordOf(difference(config.display, display));
  // Segments that nobody has written follow the unit and the direction's LEDs.
  if ("unit" in keys || "direction" in keys) keys.segments = display.segments;
  return Object.keys(keys).length > 0 ? { display: keys } : {};
}
