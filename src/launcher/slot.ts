import { pathToFileURL } from "node:url";
import { type Launch, layoutOf } from "../firmware/index.js";
import { type Logger, printable, streamSink } from "../host/index.js";
import { chooseVersion, type SlotChoice } from "./choice.js";
import { ProbationWatch } from "./probation/probation-watch.js";
import type { Ending, LaunchOrigin, Start } from "./run.js";

export interface SlotRun {
  readonly stateDir: string;
  readonly logFormat: "text" | "json";
  readonly installation: LaunchOrigin;
  readonly run: (start: Start, trial?: Launch["trial"]) => Promise<Ending>;
  /** Whether a version has run in this process before. */
  readonly restarted: boolean;
}

/** Runs the slot that is due. Undefined if that is the installed version. */
export async function runSlot(options: SlotRun): Promise<Ending | undefined> {
  const { stateDir, installation, run, restarted } = options;
  const log = launcherLog(options.logFormat);
  const choice = await chooseVersion({
    stateDir,
    installedVersion: installation.installedVersion,
    log,
    load,
    probe: async (slot, seconds) => (await import("./trial/probe.js")).probe(slot, seconds),
  });
  if (choice.kind === "installed") return undefined;
  if (choice.kind === "busy") {
    if (restarted) return "unclean";
    log.error(choice.message);
    process.exitCode = 1;
    return "stopped";
  }
  const runWatched = (trial?: Launch["trial"]): Promise<Ending> =>
    new ProbationWatch(layoutOf(stateDir)).run(choice.probation, trial, async (watched) =>
      run(await load(choice), watched),
    );
  if (!choice.trial) return runWatched();

  log.info(`version ${choice.version} is on trial, and has ${choice.trial.seconds} s to register`);
  const { TrialWatch } = await import("./trial/trial.js");
  return new TrialWatch(choice.trial, log).watch(runWatched);
}

async function load({ entry }: SlotChoice): Promise<Start> {
  const { start } = (await import(`${pathToFileURL(entry).href}?slot`)) as { start?: Start };
  if (typeof start !== "function") throw new Error(`${entry} exports no start function`);
  return start;
}

/** The agent's own log does not exist yet, or belongs to the version that is failing. */
function launcherLog(format: SlotRun["logFormat"]): Logger {
  const sink = streamSink({ format });
  const at = (level: "info" | "warn" | "error") => (message: string) =>
    sink({ timeMs: Date.now(), level, part: "launcher", message: printable(message) });
  const log: Logger = {
    debug: () => undefined,
    info: at("info"),
    warn: at("warn"),
    error: at("error"),
    part: () => log,
  };
  return log;
}
