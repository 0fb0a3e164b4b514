import fs from "node:fs/promises";
import { within, type FileSystem, type Timers } from "../../../base/index.js";
import { DISK_TIMEOUT_MS, DurableQueue, HostError, type Logger } from "../../../host/index.js";

/**
 * The outbox's files, or undefined if readings must stay in memory. A backlog is never a reason
 * not to start: one that cannot be read is set aside, and a later version's is left to that version.
 */
export async function openDisk<T>(
  folder: string,
  capacity: number,
  log: Logger,
  clock: Timers,
  files: FileSystem = fs,
): Promise<DurableQueue<T> | undefined> {
  const open = (): Promise<DurableQueue<T>> =>
    DurableQueue.open(folder, { capacity, clock, files, onDamage: (message) => log.warn(message) });
  try {
    return await open().catch(async (error: unknown) => {
      if (!(error instanceof HostError && error.code === "unreadable")) throw error;
      const aside = `${folder}.damaged`;
      log.error(`${error.message}; setting it aside as ${aside}`);
      const moving = files
        .rm(aside, { force: true, recursive: true })
        .then(() => files.rename(folder, aside));
      await within(clock, DISK_TIMEOUT_MS, `moving ${folder}`, moving);
      return open();
    });
  } catch (error) {
    log.error(`readings are kept in memory only: ${(error as Error).message}`);
    return undefined;
  }
}
