import { runCommand } from "../../host/index.js";
import type { SlotChoice } from "../choice.js";

const MAX_PROBE_SECONDS = 30;

/**
 * Asks a version for its `--version`, in a process of its own. Whatever it then does at import
 * (exit, abort, spin) cannot take the launcher with it. Gives the reason if it fails.
 */
export async function probe(
  slot: SlotChoice,
  trialSeconds = MAX_PROBE_SECONDS,
): Promise<string | undefined> {
  const seconds = Math.min(trialSeconds, MAX_PROBE_SECONDS);
  try {
    const { stdout } = await runCommand(
      [process.execPath, "--import", preload(), slot.entry, "--version"],
      { timeoutMs: seconds * 1000 },
    );
    return stdout.includes(slot.version) ? undefined : "it ends at start without a word";
  } catch (error) {
    const reason = (error as Error).message.replace(process.execPath, "it");
    return `at start, ${reason}`;
  }
}

/** Makes a crash one line, and has a thread end a spinning probe if the launcher is killed. */
function preload(): string {
  const tether = `setInterval(() => process.ppid === ${process.pid} || process.kill(process.pid, "SIGKILL"), 200)`;
  const source = `
    import { Worker } from "node:worker_threads";
    new Worker(${JSON.stringify(tether)}, { eval: true, execArgv: [] }).unref();
    process.on("uncaughtException", (error) => { console.error(String(error)); process.exit(1); });`;
  return `data:text/javascript,${encodeURIComponent(source)}`;
}
