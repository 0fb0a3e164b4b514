import { mkdir, open, rename, rm } from "node:fs/promises";
import path from "node:path";

/** Ends the name of a file that is still being written, or was when the power went. */
export const UNFINISHED_SUFFIX = ".tmp";

export const PRIVATE_DIRECTORY_MODE = 0o700;
const PRIVATE_FILE_MODE = 0o600;

/**
 * Replaces a file with one that only its owner can read. After a power cut it holds the old data or
 * the new, and the new once this has resolved. Calls for one file must not overlap.
 */
export async function writeFileAtomically(file: string, data: Uint8Array | string): Promise<void> {
  const unfinished = file + UNFINISHED_SUFFIX;
  // A leftover is not reused: it would keep its mode, or be a link to somewhere else.
  await rm(unfinished, { force: true });
  const handle = await open(unfinished, "wx", PRIVATE_FILE_MODE);
  try {
    try {
      await handle.writeFile(data);
      await handle.sync();
    } finally {
      await handle.close();
    }
    await rename(unfinished, file);
  } catch (error) {
    await rm(unfinished, { force: true }).catch(() => undefined);
    throw error;
  }
  await syncDirectory(path.dirname(file));
}

/** Makes a folder and its missing parents, durably and for the owner alone. */
export async function makeDirectory(directory: string): Promise<void> {
  const deepest = path.resolve(directory);
  const first = await mkdir(deepest, { recursive: true, mode: PRIVATE_DIRECTORY_MODE });
  if (first === undefined) return;
  for (let made = deepest; made.length >= first.length; made = path.dirname(made)) {
    await syncDirectory(path.dirname(made));
  }
}

/** A new, renamed or removed name survives a power cut only once its folder is synced. */
export async function syncDirectory(directory: string): Promise<void> {
  // Windows cannot sync a folder.
  if (process.platform === "win32") return;
  const handle = await open(directory, "r");
  try {
    await handle.sync();
  } finally {
    await handle.close();
  }
}

export function isMissingFile(error: unknown): boolean {
  return error instanceof Error && "code" in error && error.code === "ENOENT";
}
