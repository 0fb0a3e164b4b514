import { existsSync } from "node:fs";
import { lstat, mkdir, mkdtemp, readlink, rename, rm, symlink } from "node:fs/promises";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { cacheHome } from "../../base/index.js";

const LOCK_POLL_MS = 200;
const LOCK_STALE_MS = 5 * 60_000;

export function cacheFolder(env: NodeJS.ProcessEnv): string {
  return path.join(cacheHome(env), "leshan");
}

/** Makes `entry` appear whole or not at all. When several fill it at once, the first one stays. */
export async function fillEntry(
  entry: string,
  fill: (folder: string) => Promise<void>,
): Promise<void> {
  const draft = await mkdtemp(`${entry}.draft-`);
  try {
    await fill(draft);
    await rename(draft, entry).catch((error: unknown) => {
      if (!existsSync(entry)) throw error;
    });
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

/**
 * Takes turns with other processes, so that they neither repeat the work nor run Maven on its local
 * repository together. The lock is a link to its holder's process id. Two may both break an
 * abandoned one, which `fillEntry` makes harmless.
 */
export async function inTurn<T>(
  cache: string,
  signal: AbortSignal | undefined,
  work: () => Promise<T>,
): Promise<T> {
  const lock = path.join(cache, "lock");
  await mkdir(cache, { recursive: true });
  while (!(await claim(lock))) await sleep(LOCK_POLL_MS, undefined, { signal });
  try {
    return await work();
  } finally {
    await rm(lock, { force: true });
  }
}

async function claim(lock: string): Promise<boolean> {
  try {
    await symlink(String(process.pid), lock);
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
    if (await isAbandoned(lock)) await rm(lock, { force: true });
    return false;
  }
}

async function isAbandoned(lock: string): Promise<boolean> {
  try {
    process.kill(Number(await readlink(lock)), 0);
    // The holder's id may since have gone to another process.
    return Date.now() - (await lstat(lock)).mtimeMs > LOCK_STALE_MS;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== "ENOENT";
  }
}
