import fs from "node:fs/promises";
import type { FileSystem } from "../../../base/index.js";
import { DurableQueue, HostError, type Logger } from "../../../host/index.js";
import type { StoredReading } from "./outbox.js";

/**
 * The outbox's files, or undefined if readings must stay in memory. A backlog is never a reason
 * not to start: one that cannot be read is set aside, and a later version's is left to that version.
 */
export async function openDisk(
  folder: string,
  capacity: number,
  log: Logger,
  files: FileSystem = fs,
): Promise<DurableQueue<StoredReading> | undefined> {
  const open = (): Promise<DurableQueue<StoredReading>> =>
    DurableQueue.open(folder, { capacity, files, onDamage: (message) => log.warn(message) });
  try {
    return await open().catch(async (error: unknown) => {
      if (!(error instanceof HostError && error.code === "unreadable")) throw error;
      const aside = `${folder}.damaged`;
      log.error(`${error.message}; setting it aside as ${aside}`);
      await files.rm(aside, { force: true, recursive: true });
      await files.rename(folder, aside);
      return open();
    });
  } catch (error) {
    log.error(`readings are kept in memory only: ${(error as Error).message}`);
    return undefined;
  }
}
