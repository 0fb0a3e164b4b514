import { writeFileSync } from "node:fs";

/** Fails a trial durably, from any thread and with no event loop. The first reason stands. */
export function writeVerdict(file: string, reason: string): void {
  try {
    writeFileSync(file, reason, { flag: "wx", mode: 0o600, flush: true });
  } catch {
    // If the disk refuses it, the launcher's count of starts ends the trial.
  }
}
