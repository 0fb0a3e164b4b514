// dist/command.cjs: all of the command, which bin.ts loads.
import type { Launch } from "../firmware/index.js";
import { reportFailure } from "./failure.js";
import { launchAgent } from "./launcher.js";
import { plainRunFlags } from "./run-options.js";

/** What code that came from the cache cannot do for itself. */
export interface Loader {
  readonly importModule: (url: string) => Promise<unknown>;
  /** Keeps the functions compiled so far for the next start, unless that has been done. */
  readonly saveCode: () => void;
}

/** Runs a command line, given as `process.argv` gives it, in this very version. */
export async function start(argv: string[], loader: Loader, launch?: Launch): Promise<void> {
  const run = async (flags: object): Promise<void> =>
    (await import("./commands/run.js")).run(flags, loader, launch);
  // As in `windstrip preview | head`.
  process.stdout.on("error", () => undefined);
  try {
    const flags = plainRunFlags(argv.slice(2));
    if (flags) await run(flags);
    else await (await import("./program.js")).dispatch(argv, run);
  } catch (error) {
    process.exitCode = reportFailure(error);
  }
}

/** Runs the process's command line. `run` goes to whichever version is due. */
export async function main(loader: Loader): Promise<void> {
  const [command, ...options] = process.argv.slice(2);
  if (command === "run" && !options.some((option) => /^(-h|--help|-V|--version)$/.test(option))) {
    await launchAgent((argv, launch) => start(argv, loader, launch), loader);
  } else {
    await start(process.argv, loader);
  }
}
