import fs from "node:fs/promises";
import path from "node:path";
import { errnoOf, ignore } from "./errors.js";

/** The part of `node:fs/promises` that stored files go through. Tests pass one that fails. */
export type FileSystem = Pick<
  typeof fs,
  "mkdir" | "open" | "readFile" | "readdir" | "rename" | "rm"
>;

export const systemFiles: FileSystem = fs;

export const PRIVATE_FOLDER_MODE = 0o700;

/** Ends the name of a file that is still being written, or was when the power went. */
export const STAGED_SUFFIX = ".tmp";

/** Once a sync has had its say, closing has nothing to report, so nobody need wait for it. */
function release(handle: fs.FileHandle): void {
  handle.close().catch(ignore);
}

/** Makes the creations, renames and removals in a folder survive a power cut. */
export async function syncFolder(folder: string, files = systemFiles): Promise<void> {
  // Windows cannot sync a folder.
  if (process.platform === "win32") return;
  const handle = await files.open(folder, "r");
  try {
    await handle.sync();
  } catch (error) {
    // Some shared and FUSE file systems cannot sync a folder, and say so.
    if (errnoOf(error) !== "EINVAL" && errnoOf(error) !== "ENOTSUP") throw error;
  } finally {
    release(handle);
  }
}

/** Creates a folder and its missing parents, for the owner alone (0700) and durably. */
export async function makePrivateFolder(folder: string, files = systemFiles): Promise<void> {
  const target = path.resolve(folder);
  const first = await files.mkdir(target, { recursive: true, mode: PRIVATE_FOLDER_MODE });
  if (first === undefined) return;
  for (let made = target; made.length >= first.length; made = path.dirname(made)) {
    await syncFolder(path.dirname(made), files);
  }
}

/** The name is fixed so that crashes cannot pile such files up. */
export function stagedName(file: string): string {
  return file + STAGED_SUFFIX;
}

/** Clears the way only if it has to, since each call waits twice for a thread to wake. */
async function createStaged(file: string, files: FileSystem): Promise<fs.FileHandle> {
  const create = (): Promise<fs.FileHandle> => files.open(stagedName(file), "wx", 0o600);
  try {
    return await create();
  } catch (error) {
    // A leftover would keep its own mode and owner, or be a link to somewhere else.
    if (errnoOf(error) === "EEXIST") await unstage(file, files);
    else if (errnoOf(error) === "ENOENT") await makePrivateFolder(path.dirname(file), files);
    else throw error;
    return create();
  }
}

/** Puts a file's next content on disk beside it, ready to be renamed into place. */
export async function stage(
  file: string,
  data: string | Uint8Array,
  files: FileSystem,
): Promise<void> {
  const handle = await createStaged(file, files);
  try {
    await handle.writeFile(data);
    await handle.sync();
  } finally {
    release(handle);
  }
}

export function unstage(file: string, files: FileSystem): Promise<void> {
  return files.rm(stagedName(file), { force: true }).catch(ignore);
}

/**
 * Replaces a file, whole or not at all, and resolves once it would survive a power cut. The file
 * gets mode 0600, and missing folders 0700. Writes to one file must not overlap.
 */
export async function replaceFile(
  file: string,
  data: string | Uint8Array,
  files = systemFiles,
): Promise<void> {
  try {
    await stage(file, data, files);
    await files.rename(stagedName(file), file);
    await syncFolder(path.dirname(file), files);
  } catch (error) {
    await unstage(file, files);
    throw error;
  }
}
