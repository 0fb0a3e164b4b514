import { isDeepStrictEqual } from "node:util";
import type { Tuning } from "../../../wind/index.js";
import type { Checked, Config, Display, LoadedConfig } from "../../config/index.js";
import { unpatched, withDisplay, withSent, type Patched } from "../../config/remote/index.js";
import type { Trial } from "./trial.js";

export interface Light {
  readonly on: boolean;
  /** Per cent. */
  readonly dimmer: number;
}

export const FULL_LIGHT: Light = { on: true, dimmer: 100 };

/**
 * What single resources show and change, under the name of the file's block that it belongs to. The
 * layout, the strip's dimmer and the tuning are keys of the configuration; the rest is kept here.
 */
export interface Settings {
  readonly display: {
    readonly layout: Display;
    /** By segment ID. A segment not listed is fully on. */
    readonly lights: Readonly<Record<number, Light>>;
  };
  /** `colour` is empty unless it overrides the meter. */
  readonly strip: Light & { readonly colour: string };
  readonly wind: Tuning;
  readonly link: { readonly collectionPeriodSeconds: number };
  /** Application Types, by a path such as `3346/0`. */
  readonly labels: Readonly<Record<string, string>>;
}

/** The file, and all that servers have made of it. */
export interface State {
  readonly patched: Patched;
  readonly settings: Settings;
  readonly trial?: Trial;
  /** Why the last patch was undone. */
  readonly reason?: string;
}

export function fileSettings({ display, strip, wind }: Config): Settings {
  const { pollIntervalSeconds, ageLimitSeconds, stationCode } = wind;
  return {
    display: { layout: display, lights: {} },
    strip: { on: true, dimmer: Math.round(strip.brightness), colour: "" },
    wind: { pollIntervalSeconds, ageLimitSeconds, stationCode },
    link: { collectionPeriodSeconds: 0 },
    labels: {},
  };
}

export function fileState(file: LoadedConfig): State {
  return { patched: unpatched(file), settings: fileSettings(file.config) };
}

/** `own` with the keys of a configuration. Blocks that stay as in `before` stay the same objects. */
export function settingsOf(config: Config, own: Settings, before = own): Settings {
  const keys = fileSettings(config);
  const lights = config.display.segments.flatMap(({ id }) => {
    const light = own.display.lights[id];
    return light && !isDeepStrictEqual(light, FULL_LIGHT) ? [[id, light] as const] : [];
  });
  const kept = <B extends keyof Settings>(block: B, value: Settings[B]): Settings[B] =>
    isDeepStrictEqual(value, before[block]) ? before[block] : value;
  return {
    display: kept("display", { layout: config.display, lights: Object.fromEntries(lights) }),
    strip: kept("strip", { ...own.strip, dimmer: keys.strip.dimmer }),
    wind: kept("wind", keys.wind),
    link: kept("link", own.link),
    labels: kept("labels", own.labels),
  };
}

/** Keys of the configuration, as single resources set them. */
export interface Edits {
  readonly layout?: Display;
  readonly dimmer?: number;
  readonly tuning: Partial<Tuning>;
}

/** A value that is the file's own goes back to following the file. */
export function withEdits(patched: Patched, { layout, dimmer, tuning }: Edits): Checked<Patched> {
  const { strip, wind } = patched.file.config;
  const isFileSource = patched.config.wind.source === wind.source;
  const keys = Object.entries(tuning).map(([key, value]): [string, unknown] => [
    key,
    // The age limit that the file leaves out moves with the poll interval, so this one must be kept.
    isFileSource && key !== "ageLimitSeconds" && value === wind[key as keyof Tuning] ? null : value,
  ]);
  const sent = {
    ...(dimmer !== undefined && {
      strip: { brightness: dimmer === strip.brightness ? null : dimmer },
    }),
    ...(keys.length > 0 && { wind: Object.fromEntries(keys) }),
  };
  const tuned = Object.keys(sent).length > 0 ? withSent(patched, sent) : undefined;
  if (tuned?.ok === false) return tuned;
  const next = tuned?.value ?? patched;
  if (!layout) return { ok: true, value: next };
  const laid = withDisplay(next, layout);
  return laid.ok ? { ok: true, value: { ...laid.value, warnings: next.warnings } } : laid;
}
