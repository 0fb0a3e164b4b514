import { closeSync, openSync, readSync } from "node:fs";

const POOL_NUMBERS = 64;

function fill(pool: Uint32Array, device: string): boolean {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(device, "r");
    return readSync(descriptor, pool) === pool.byteLength;
  } catch {
    return false;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/**
 * Numbers from 0 up to but excluding 1, for tokens and jitter. They come straight from the kernel,
 * which spares a start the loading of node:crypto, and from `fallback` while that cannot be read.
 */
export function kernelRandom(fallback: () => number, device = "/dev/urandom"): () => number {
  const pool = new Uint32Array(POOL_NUMBERS);
  let left = 0;
  return () => {
    if (left === 0 && fill(pool, device)) left = pool.length;
    return left > 0 ? (pool[--left] ?? 0) / 2 ** 32 : fallback();
  };
}
