import { type FileHandle, open, readFile, rm } from "node:fs/promises";
import { DeadlineError, errnoOf, ignore, systemClock, within } from "../base/index.js";
import { DISK_TIMEOUT_MS } from "../host/index.js";

const CHUNK_BYTES = 64 * 1024;
const READ_TRIES = 3;
const READ_PAUSE_MS = 200;

/** Errors that say what is, or is not, on the disk. Any other may be gone at the next try. */
const LASTING_ERRORS: readonly unknown[] = ["ENOENT", "ENOTDIR", "EISDIR"];

/** A system call has hung, or failed for a reason that says nothing of the file: EIO, EMFILE, ENOMEM... */
export function isTransient(error: unknown): boolean {
  if (error instanceof DeadlineError) return true;
  const code = errnoOf(error);
  return typeof code === "string" && /^E[A-Z]+$/.test(code) && !LASTING_ERRORS.includes(code);
}

/** Tries a read again while its error may pass. One that hangs has cost one of Node's four threads. */
export async function withRetries<T>(read: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await read();
    } catch (error) {
      if (tries === READ_TRIES || !isTransient(error) || error instanceof DeadlineError)
        throw error;
      await new Promise((resolve) => setTimeout(resolve, READ_PAUSE_MS));
    }
  }
}

/** Rejects with a DeadlineError if the disk does not answer. */
export function inTime<T>(file: string, work: Promise<T>): Promise<T> {
  return within(systemClock, DISK_TIMEOUT_MS, `the disk's work on ${file}`, work);
}

export function readText(file: string): Promise<string> {
  return withRetries(() => inTime(file, readFile(file, "utf8")));
}

/** Reads a file through one buffer, so each chunk is good only until the next is asked for. */
export async function* chunksOf(file: string, start = 0): AsyncGenerator<Buffer> {
  const handle = await inTime(file, open(file, "r"));
  try {
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    for (let position = start; ;) {
      const { bytesRead } = await inTime(file, handle.read(buffer, 0, buffer.length, position));
      if (bytesRead === 0) return;
      position += bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    // Closing would wait for a read that hangs.
    handle.close().catch(ignore);
  }
}

/** Unlike one `write`, this cannot stop short without an error. */
export async function writeAll(handle: FileHandle, bytes: Uint8Array): Promise<void> {
  for (let done = 0; done < bytes.length;) done += (await handle.write(bytes, done)).bytesWritten;
}

export interface Digest {
  readonly size: number;
  readonly sha256: string;
}

export async function digestOf(
  chunks: AsyncIterable<Uint8Array>,
  onChunk?: (chunk: Uint8Array) => Promise<void>,
): Promise<Digest> {
  const hash = (await import("node:crypto")).createHash("sha256");
  let size = 0;
  for await (const chunk of chunks) {
    hash.update(chunk);
    size += chunk.length;
    await onChunk?.(chunk);
  }
  return { size, sha256: hash.digest("hex") };
}

/** Writes a file that must not exist yet, and syncs it. Syncing its folder is left to the caller. */
export async function writeNewFile(
  file: string,
  chunks: AsyncIterable<Uint8Array>,
  mode = 0o600,
): Promise<Digest> {
  const handle = await open(file, "wx", mode);
  try {
    const digest = await digestOf(chunks, (chunk) => writeAll(handle, chunk));
    await handle.sync();
    return digest;
  } finally {
    await handle.close();
  }
}

export function remove(fileOrFolder: string): Promise<void> {
  return rm(fileOrFolder, { recursive: true, force: true });
}
