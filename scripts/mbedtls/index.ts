import { execFileSync } from "node:child_process";
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import path from "node:path";
import { cacheHome, messageOf } from "../../src/base/index.js";
import { cachedBuildDir, moduleName } from "../../src/dtls/module-location.js";
import { withLock } from "./lock.js";
import { recipe, report } from "./recipe.js";
import { findSource, NoSourceError } from "./source.js";

const licenceName = "mbedtls-LICENSE.txt";

async function compile(sourceDir: string): Promise<Uint8Array> {
  return (await import("./compile.js")).compile(sourceDir);
}

/** The tests prove the pinned release. Any other has to prove itself here. */
async function proven(sourceDir: string, version: string): Promise<Uint8Array> {
  const { prove } = await import("./proof.js");
  const candidate = path.join(sourceDir, "candidate.wasm");
  try {
    const wasm = await compile(sourceDir);
    writeFileSync(candidate, wasm);
    await prove(candidate);
    return wasm;
  } catch (error) {
    throw new NoSourceError(`Mbed TLS ${version} is not shown to fit (${messageOf(error)})`);
  }
}

async function buildInto(target: string): Promise<void> {
  const workDir = mkdtempSync(path.join(cacheHome(), "work-"));
  try {
    const { file, version } = await findSource(workDir);
    report(`compiling Mbed TLS ${version}, once; this takes about a minute`);
    execFileSync("tar", ["-xf", file, "-C", workDir, "--strip-components=1", "--no-same-owner"]);
    const wasm = await (version === recipe.version ? compile(workDir) : proven(workDir, version));
    const licence = readFileSync(path.join(workDir, "LICENSE"), "utf8");

    mkdirSync(target, { recursive: true });
    // The module comes last, so whoever sees it finds both files whole.
    for (const [name, content] of [
      [
        licenceName,
        `${moduleName} contains Mbed TLS ${version}, used under Apache-2.0.\n\n${licence}`,
      ],
      [moduleName, wasm],
    ] as const) {
      writeFileSync(path.join(workDir, name), content, { flush: true });
      renameSync(path.join(workDir, name), path.join(target, name));
    }
  } finally {
    rmSync(workDir, { recursive: true, force: true });
  }
}

/** Builds the module unless the cache has it. DTLS then also works when run from source. */
export async function ensureModule(): Promise<string> {
  const dir = cachedBuildDir();
  const built = (): boolean => existsSync(path.join(dir, moduleName));
  if (!built()) {
    mkdirSync(cacheHome(), { recursive: true });
    await withLock(`${dir}.lock`, async () => {
      if (!built()) await buildInto(dir);
    });
  }
  return dir;
}

/**
 * A tarball or a CI run without DTLS would pass for a whole one. An install from a git URL packs
 * too, but npm's command is then still "install".
 */
function isRequired(env: NodeJS.ProcessEnv): boolean {
  return Boolean(env.CI) || env.npm_command === "pack" || env.npm_command === "publish";
}

/** Puts the module and its licence into `distDir`. */
export async function installModule(distDir: string, ensure = ensureModule): Promise<void> {
  try {
    const dir = await ensure();
    for (const name of [moduleName, licenceName]) {
      copyFileSync(path.join(dir, name), path.join(distDir, name));
    }
  } catch (error) {
    if (!(error instanceof NoSourceError) || isRequired(process.env)) throw error;
    report(`WARNING: coaps:// will not work. ${error.message}`);
  }
}
