// What a test waits for while its virtual clock stands still.
// Not the global timers, which a test runner's fake ones replace.
import { setImmediate, setTimeout as sleep } from "node:timers/promises";

const DISK_TIMEOUT_SECONDS = 10;

function isDiskBusy(): boolean {
  return process.getActiveResourcesInfo().some((kind) => /^(FSReq|Close)/.test(kind));
}

/** Otherwise a virtual time-out would overtake every real read and write. */
export async function settleWithDisk(): Promise<void> {
  const end = process.uptime() + DISK_TIMEOUT_SECONDS;
  do {
    await setImmediate();
    if (process.uptime() > end) {
      throw new Error(`a file has been read or written for ${DISK_TIMEOUT_SECONDS} s without end`);
    }
  } while (isDiskBusy());
}

/** Waits until `isDone` says so, or the seconds are over. Resolves to its last answer. */
export async function waitFor(seconds: number, isDone: () => Promise<boolean>): Promise<boolean> {
  const end = process.uptime() + seconds;
  while (!(await isDone())) {
    if (process.uptime() > end) return false;
    await sleep(1);
  }
  return true;
}
