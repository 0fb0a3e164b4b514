import type { SerialOptions, Timers } from "../../base/index.js";

/** A worn SD card may stall for seconds. This is still within a server's time-out. */
export const DISK_TIMEOUT_MS = 20_000;

/** For the work on one file, which must never overlap: while a job hangs, the rest fail at once. */
export function diskDeadline(clock: Timers, file: string): SerialOptions {
  return {
    clock,
    deadline: { ms: DISK_TIMEOUT_MS, what: `the disk's work on ${file}`, others: "refuse" },
  };
}
