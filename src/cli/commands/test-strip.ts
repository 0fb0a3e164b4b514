import { existsSync } from "node:fs";
import {
  isBuiltInDriver,
  loadAppearance,
  loadDriver,
  loadStateDir,
  modulePartsOf,
  thisInstallation,
  type StripConfig,
} from "../../agent/index.js";
import { systemClock, type Timers } from "../../base/index.js";
import { Log, printable } from "../../host/index.js";
import {
  createDriver,
  ledRange,
  Overlay,
  Segment,
  solid,
  Strip,
  VirtualDriver,
} from "../../strip/index.js";
import type { Driver } from "../../strip/index.js";
import { SERVICE_FILE, SERVICE_STATE_DIR } from "../config/choice.js";
import { loadWithModules } from "../config/with-modules.js";
import { numberFlag, UsageError } from "../failure.js";
import { findAgent } from "../running.js";
import { print, untilInterrupted, warn } from "../terminal.js";

/** Bright enough to judge colours by, and gentle on a supply that is still in doubt. */
const MAX_BRIGHTNESS = 0.2;
const MAX_RUN_STEPS = 60;

/** The LEDs that each colour lights. */
type Lighting = Readonly<Record<string, readonly number[]>>;

interface Pattern {
  readonly says: string;
  /** They share the pattern's time. */
  readonly steps: readonly Lighting[];
}

function patternsFor(pixels: number): Pattern[] {
  const all = ledRange(0, pixels - 1);
  const steps = Math.min(pixels, MAX_RUN_STEPS);
  const run = Array.from({ length: steps }, (_, step) => ({
    "#ffffff": all.slice(0, Math.ceil(((step + 1) * pixels) / steps)),
  }));
  const tenths = all.filter((led) => led % 10 === 9);
  return [
    {
      says: "Red. If it is green, set strip.colourOrder to rgb; if the colours are mixed, to grbw.",
      steps: [{ "#ff0000": all }],
    },
    { says: "Green.", steps: [{ "#00ff00": all }] },
    { says: "Blue.", steps: [{ "#0000ff": all }] },
    {
      says: "Filling from the calm end. If that is the wrong end, change strip.reversed.",
      steps: run,
    },
    {
      says: `${pixels} LEDs: the first green, each tenth white, the last red. If the red one is not at the end, change strip.pixels.`,
      steps: [{ "#0000ff": all, "#ffffff": tenths, "#00ff00": [0], "#ff0000": [pixels - 1] }],
    },
  ];
}

export async function testStrip(options: { config?: string; seconds: string }): Promise<void> {
  const { env } = process;
  const seconds = numberFlag("--seconds", options.seconds, 0.01, 3600);
  const file = options.config ?? SERVICE_FILE;
  if (file === SERVICE_FILE && !existsSync(file)) {
    throw new UsageError(`${file} does not exist: name a file, or run: sudo windstrip setup`);
  }
  const { strip } = loadAppearance({ file, env });
  const virtual = new VirtualDriver();
  let driver: Driver = virtual;
  if (strip.driver !== "virtual") {
    const agent = await findAgent([SERVICE_STATE_DIR, loadStateDir({ file, env })]);
    if (agent) {
      const remedy =
        agent.stateDir === SERVICE_STATE_DIR
          ? "sudo systemctl stop windstrip"
          : `its process is ${agent.pid}`;
      throw new Error(`an agent is using the LEDs. Stop it first: ${remedy}`);
    }
    driver = isBuiltInDriver(strip.driver)
      ? createDriver(strip, { resolveFrom: thisInstallation().root })
      : ((await moduleDriver(file)) ?? virtual);
  }
  const say = (line: string): void => {
    virtual.erase();
    print(line);
  };
  await showPatterns(strip, driver, {
    seconds,
    say,
    clock: systemClock,
    signal: untilInterrupted().signal,
  });
}

async function moduleDriver(file: string): Promise<Driver | undefined> {
  const loaded = await loadWithModules({ file, env: process.env, checking: true });
  const log = new Log({ clock: systemClock, sink: ({ message }) => warn(message) });
  const parts = modulePartsOf(loaded, { clock: systemClock, log });
  return loadDriver(loaded.config.strip, parts);
}

/** Leaves the LEDs dark. Rejects at the driver's first failure. */
export async function showPatterns(
  settings: StripConfig,
  driver: Driver,
  options: { seconds: number; clock: Timers; say: (line: string) => void; signal: AbortSignal },
): Promise<void> {
  const { seconds, clock, say, signal } = options;
  let failure: Error | undefined;
  let wake = (): void => undefined;
  signal.addEventListener("abort", () => wake());
  const strip = new Strip({
    ...settings,
    brightness: Math.min(MAX_BRIGHTNESS, settings.brightness / 100 || MAX_BRIGHTNESS),
    driver,
    clock,
    onFailure(error) {
      failure ??= error;
      wake();
    },
  });
  strip.start();
  for (const { says, steps } of patternsFor(settings.pixels)) {
    if (!failure && !signal.aborted) say(says);
    for (const step of steps) {
      if (failure || signal.aborted) break;
      const segments = Object.entries(step)
        .filter(([, leds]) => leds.length > 0)
        .map(([colour, leds]) => new Segment({ leds, action: solid(colour) }));
      const overlay = new Overlay(segments);
      overlay.activate();
      strip.show(overlay);
      await new Promise<void>((resolve) => {
        const cancel = clock.after((seconds * 1000) / steps.length, resolve);
        wake = () => (cancel(), resolve());
      });
    }
  }
  await strip.stop();
  if (failure) throw new Error(printable(failure.message), { cause: failure });
}
