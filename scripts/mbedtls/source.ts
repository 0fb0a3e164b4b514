import { createHash } from "node:crypto";
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import path from "node:path";
import { cacheHome } from "../../src/base/index.js";
import { debianMirrors, downloadFromDebian } from "./debian.js";
import { recipe, report } from "./recipe.js";

interface Source {
  readonly file: string;
  readonly version: string;
}

const tarballName = `mbedtls-${recipe.version}.tar.bz2`;

/** No fit source of Mbed TLS is to be had here, which an install survives. */
export class NoSourceError extends Error {
  constructor(reason: string) {
    super(`${reason}. Set MBEDTLS_TARBALL to a copy of ${tarballName} and run "npm run build".`);
  }
}

function isPinned(file: string): boolean {
  return createHash("sha256").update(readFileSync(file)).digest("hex") === recipe.sha256;
}

/** Whether `version` is a later release of the pinned long-term branch. */
function isLaterPatch(version: string): boolean {
  const branch = recipe.version.replace(/\d+$/, "");
  const patch = (text: string): number => Number(text.slice(branch.length));
  return version.startsWith(branch) && patch(version) > patch(recipe.version);
}

function fromDebian(mirror: string, dir: string, signed: boolean): Source {
  const source = downloadFromDebian(mirror, dir, signed);
  if (isPinned(source.file)) return source;
  if (!signed || !isLaterPatch(source.version)) {
    throw new Error(`its ${source.version} is not the pinned ${recipe.version}`);
  }
  report(`using Mbed TLS ${source.version}, which Debian's signed index vouches for`);
  return source;
}

async function fromGitHub(dir: string): Promise<Source> {
  const release = `https://github.com/Mbed-TLS/mbedtls/releases/download/mbedtls-${recipe.version}`;
  const response = await fetch(`${release}/${tarballName}`, {
    signal: AbortSignal.timeout(120_000),
  });
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  const file = path.join(dir, tarballName);
  writeFileSync(file, new Uint8Array(await response.arrayBuffer()));
  if (!isPinned(file)) throw new Error("the download has the wrong SHA-256");
  return { file, version: recipe.version };
}

async function download(workDir: string, lastResort: typeof fromGitHub): Promise<Source> {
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
    `Mbed TLS's source cannot be reached (${[...new Set(failures)].join("; ")})`,
  );
}

/** The tarball from MBEDTLS_TARBALL, the cache, Debian or GitHub. `workDir` is inside the cache. */
export async function findSource(workDir: string, lastResort = fromGitHub): Promise<Source> {
  const given = process.env.MBEDTLS_TARBALL;
  if (given) {
    if (!existsSync(given)) throw new Error(`MBEDTLS_TARBALL: ${given} does not exist`);
    if (!isPinned(given)) {
      throw new Error(`MBEDTLS_TARBALL: ${given} is not ${tarballName} (SHA-256 ${recipe.sha256})`);
    }
    return { file: path.resolve(given), version: recipe.version };
  }
  const cached = { file: path.join(cacheHome(), tarballName), version: recipe.version };
  if (existsSync(cached.file) && isPinned(cached.file)) return cached;

  const source = await download(workDir, lastResort);
  if (!isPinned(source.file)) return source;
  renameSync(source.file, cached.file);
  return cached;
}
