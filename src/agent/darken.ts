// LEDs keep their last frame for as long as they have power, so after a crash they would show old
// wind as current. The agent notes which strip it drives, and another process can then darken it.
import path from "node:path";
import { ignore, parseJson, Serial, systemClock, within, type Cancel } from "../base/index.js";
import { diskDeadline, Log, queryStatus, readTextNow, writeFileAtomic } from "../host/index.js";
import { checkStrip, isBuiltInDriver, loadDriver, type StripConfig } from "./drivers/keys.js";
import { loadForStart } from "./settings/file/last-good.js";
import { stateDirsOf } from "./settings/file/locations.js";
import type { ConfigSources } from "./settings/file/types.js";
import { modulePartsOf, type ModuleParts } from "./unit/module-parts.js";
import type { Unit } from "./unit/unit.js";

const FILE = "strip.json";
const TIMEOUT_MS = 5000;

/** Keeps the note up to date, also when a server changes the strip. Returns what ends that. */
export function noteStrip(unit: Unit): Cancel {
  const { clock, files } = unit.world;
  const file = path.join(unit.config.stateDir, FILE);
  const writes = new Serial(diskDeadline(clock, file));
  let noted = readTextNow(file);
  const follow = (): void => {
    const { strip } = unit.config;
    const text = JSON.stringify({ ...strip, brightness: undefined });
    if (text === noted || (noted === undefined && strip.driver === "virtual")) return;
    noted = text;
    // Without the note, the file's strip is darkened. The next change of any setting tries again.
    writes.run(() => writeFileAtomic(file, text, files)).catch(() => (noted = ""));
  };
  follow();
  return unit.on("settings", follow);
}

export interface DarkenOptions {
  /** Where the native drivers are installed. */
  readonly resolveFrom?: string;
  /** Leaves alone a strip that no agent of this state folder has lit. */
  readonly onlyNoted?: boolean;
}

/** A module's driver gets the file's keys, since a server's are stored where only an agent reads them. */
async function moduleParts(sources: ConfigSources): Promise<ModuleParts> {
  const log = new Log({ clock: systemClock, sink: ignore });
  return modulePartsOf((await loadForStart(sources)).loaded, { clock: systemClock, log });
}

/** Darkens the strip, unless an agent runs. It needs no valid file. */
export async function darken(sources: ConfigSources, options: DarkenOptions = {}): Promise<void> {
  let strip: StripConfig | undefined;
  for (const stateDir of stateDirsOf(sources)) {
    if (await queryStatus(stateDir).then(Boolean, () => true)) return;
    strip ??= checkStrip(parseJson(readTextNow(path.join(stateDir, FILE)) ?? ""));
  }
  if (!options.onlyNoted) strip ??= (await import("./settings/file/load.js")).loadStrip(sources);
  const parts = strip && !isBuiltInDriver(strip.driver) ? await moduleParts(sources) : {};
  const driver = strip && (await loadDriver(strip, { resolveFrom: options.resolveFrom, ...parts }));
  if (!strip || !driver) return;
  const { pixels } = strip;
  const blank = async (): Promise<void> => {
    await driver.open(pixels);
    try {
      await driver.write(new Uint32Array(pixels));
    } finally {
      await driver.close();
    }
  };
  await within(systemClock, TIMEOUT_MS, "darkening the strip", blank());
}
