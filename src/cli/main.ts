// dist/command.cjs: all of the command, which bin.ts loads.
import type { Launch } from "../firmware/index.js";
import { guardSlot, launchAgent } from "../launcher/index.js";
import { chosenFile, withConfigFlag } from "./config/choice.js";
import { reportFailure } from "./failure.js";
import { readRunFlags } from "./run-flags.js";

export { admitSlot } from "../launcher/index.js";

/** Runs a command line, given as `process.argv` gives it, in this very version. */
async function dispatch(argv: string[], launch?: Launch): Promise<void> {
  // As in `windstrip preview | head`.
  process.stdout.on("error", () => undefined);
  try {
    const options = argv[2] === "run" ? readRunFlags(argv.slice(3)) : undefined;
    if (!options) return await (await import("./program.js")).dispatch(argv, launch);
    const config = chosenFile(undefined, options.config);
    await (await import("./commands/run.js")).run({ ...options, config }, launch);
  } catch (error) {
    process.exitCode = reportFailure(error);
  }
}

/** How a launcher starts this version in a slot. */
export function start(argv: string[], launch?: Launch): Promise<void> {
  return launch ? guardSlot(dispatch, argv, launch) : dispatch(argv);
}

/** Runs the process's command line. `run` goes to whichever version is due. */
export async function main(): Promise<void> {
  const [command, ...options] = process.argv.slice(2);
  if (command === "run" && !options.some((option) => /^(-h|--help|-V|--version)$/.test(option))) {
    process.argv = withConfigFlag(process.argv);
    await launchAgent(dispatch);
  } else {
    await dispatch(process.argv);
  }
}
