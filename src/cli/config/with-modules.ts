// For the commands that run users' modules in their own process.
import { loadConfigToRun, type LoadedConfig } from "../../agent/index.js";
import { ExitCode } from "../failure.js";
import { warn } from "../terminal.js";

/** A module's file is imported with a query, which no other file in a stack has. */
const MODULE_IN_STACK = /file:\/\/([^\s?]{1,4096})\?/;

/** A module that calls `process.exit(0)` must not pass for a success. */
function onExit(): void {
  const file = MODULE_IN_STACK.exec(new Error().stack ?? "")?.[1];
  warn(`${file ? decodeURIComponent(file) : "a module"} has ended the process while it was loaded`);
  process.exitCode = ExitCode.failed;
}

/** As `loadConfig`, and imports the modules' files. It starts no module. */
export async function loadWithModules(
  sources: Parameters<typeof loadConfigToRun>[0],
): Promise<LoadedConfig> {
  process.once("exit", onExit);
  try {
    return await loadConfigToRun(sources);
  } finally {
    process.off("exit", onExit);
  }
}
