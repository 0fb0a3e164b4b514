import { createHash } from "node:crypto";
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import path from "node:path";
import { cacheHome } from "../../src/base/index.js";
import { debianMirrors, downloadFromDebian } from "./debian.js";
import { recipe } from "./recipe.js";

/** Mbed TLS's source is not to be had here, which an install survives. */
export class NoSourceError extends Error {}

const tarballName = `mbedtls-${recipe.version}.tar.bz2`;

function isPinned(file: string): boolean {
  return createHash("sha256").update(readFileSync(file)).digest("hex") === recipe.sha256;
}

function fromDebian(mirror: string, dir: string, signed: boolean): string {
  const { file, version } = downloadFromDebian(mirror, dir, signed);
  if (isPinned(file)) return file;
  throw new Error(`its ${version} is not the pinned ${recipe.version}`);
}

async function fromGitHub(dir: string): Promise<string> {
  const release = `https://github.com/Mbed-TLS/mbedtls/releases/download/mbedtls-${recipe.version}`;
  const response = await fetch(`${release}/${tarballName}`, {
    signal: AbortSignal.timeout(120_000),
  });
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  const file = path.join(dir, tarballName);
  writeFileSync(file, new Uint8Array(await response.arrayBuffer()));
  if (!isPinned(file)) throw new Error("the download has the wrong SHA-256");
  return file;
}

async function download(workDir: string, lastResort: typeof fromGitHub): Promise<string> {
  const failures: string[] = [];
  async function attempt<T>(name: string, run: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return await run();
    } catch (error) {
      failures.push(`${name}: ${(error as Error).message}`);
      return undefined;
    }
  }

  const mirrors = await attempt("apt", debianMirrors);
  if (mirrors?.length === 0) failures.push("apt: no Debian mirror is configured");
  // An old keyring may not know the suite's key. The pinned hash then has to vouch alone.
  for (const signed of [true, false]) {
    for (const [index, mirror] of (mirrors ?? []).entries()) {
      const dir = path.join(workDir, `apt-${index}-${signed}`);
      const source = await attempt("Debian", () => fromDebian(mirror, dir, signed));
      if (source) return source;
    }
  }
  const source = await attempt("GitHub", () => lastResort(workDir));
  if (source) return source;
  throw new NoSourceError(
    `Mbed TLS's source cannot be reached (${[...new Set(failures)].join("; ")}). ` +
      `Set MBEDTLS_TARBALL to a copy of ${tarballName} and run "npm run build".`,
  );
}

/**
 * The tarball from MBEDTLS_TARBALL, the cache, Debian or GitHub. Only the pinned release will do,
 * since the shim reads private fields. `workDir` is inside the cache.
 */
export async function findSource(workDir: string, lastResort = fromGitHub): Promise<string> {
  const given = process.env.MBEDTLS_TARBALL;
  if (given) {
    if (!existsSync(given)) throw new Error(`MBEDTLS_TARBALL: ${given} does not exist`);
    if (!isPinned(given)) {
      throw new Error(`MBEDTLS_TARBALL: ${given} is not ${tarballName} (SHA-256 ${recipe.sha256})`);
    }
    return path.resolve(given);
  }
  const cached = path.join(cacheHome(), tarballName);
  if (!existsSync(cached) || !isPinned(cached)) {
    renameSync(await download(workDir, lastResort), cached);
  }
  return cached;
}
