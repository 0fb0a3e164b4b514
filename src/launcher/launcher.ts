import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { type Launch, LAUNCH_CONTRACT, layoutOf } from "../firmware/index.js";
import { awaitPredecessor, replaceProcess, restartsAfresh } from "./process.js";
import { type Ending, type LaunchOrigin, runToEnd, type Start } from "./run.js";
import { findLogFormat, findStateDir } from "./settings.js";

/** Runs whichever version is due, in this process, and again each time that it asks. */
export async function launchAgent(startInstalled: Start): Promise<never> {
  const installation: LaunchOrigin = {
    contract: LAUNCH_CONTRACT,
    installRoot: fileURLToPath(new URL("../", import.meta.url)),
    installedVersion: readInstalledVersion(),
  };
  const run = (start: Start, trial?: Launch["trial"]): Promise<Ending> =>
    runToEnd(start, process.argv, { ...installation, keepsProbation: true, trial });

  await awaitPredecessor();
  for (let restarts = 0; ; restarts++) {
    const stateDir = findStateDir(process.argv, process.env);
    let ending: Ending | undefined;
    const { record, recordCopy } = layoutOf(stateDir);
    if (existsSync(record) || existsSync(recordCopy)) {
      const { runSlot } = await import("./slot.js");
      const logFormat = findLogFormat(process.argv, process.env);
      const restarted = restarts > 0;
      ending = await runSlot({ stateDir, logFormat, installation, run, restarted });
    }
    ending ??= await run(startInstalled);
    // A driver or a socket that is stuck must not keep a stopped agent alive.
    if (ending === "stopped") process.exit();
    // After an npm install, the files that this process has yet to load are gone.
    const outdated = readInstalledVersion() !== installation.installedVersion;
    if (ending === "unclean" || outdated || restartsAfresh()) await replaceProcess();
    process.exitCode = undefined;
  }
}

function readInstalledVersion(): string {
  const text = readFileSync(new URL("../package.json", import.meta.url), "utf8");
  return (JSON.parse(text) as { version: string }).version;
}
