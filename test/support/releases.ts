// The releases, whose launchers units keep for ever, built from the repository's history.
//
//   const root = await builtRelease("0.1.0");   // holds package.json and dist; do not change it
//
// Each is built once, in a few seconds, and kept in the user's cache. It has no DTLS, since compiling
// its Mbed TLS would take a minute.
import { execFile } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync } from "node:fs";
import path from "node:path";
import { promisify } from "node:util";
import { cacheHome } from "../../src/base/index.js";

const COMMITS = { "0.1.0": "14654f8", "0.2.0": "ab5296d" };
const ROOT = path.resolve(import.meta.dirname, "../..");
const SOURCES = ["package.json", "tsconfig.json", "src", "generated", "scripts"];
const run = promisify(execFile);

export async function builtRelease(version: keyof typeof COMMITS) {
  const commit = COMMITS[version];
  const release = path.join(cacheHome(), `release-${commit}`);
  if (existsSync(path.join(release, "dist/windstrip.js"))) return release;
  mkdirSync(cacheHome(), { recursive: true });
  const cwd = mkdtempSync(`${release}-`);
  try {
    const archive = path.join(cwd, "sources.tar");
    await run("git", ["archive", "--output", archive, commit, ...SOURCES], { cwd: ROOT }).catch(
      (cause) => {
        throw new Error(`the history lacks ${commit}: run "git fetch --unshallow"`, { cause });
      },
    );
    await run("tar", ["-xf", archive], { cwd });
    symlinkSync(path.join(ROOT, "node_modules"), path.join(cwd, "node_modules"));
    const bundle = 'await (await import("./scripts/bundle.ts")).bundle()';
    await run(process.execPath, ["--import=tsx", "--input-type=module", "--eval", bundle], { cwd });

    const built = path.join(cwd, "built");
    mkdirSync(built);
    for (const name of ["package.json", "dist"]) {
      renameSync(path.join(cwd, name), path.join(built, name));
    }
    try {
      renameSync(built, release);
    } catch (error) {
      // Another test file may have been quicker.
      if (!existsSync(path.join(release, "dist/windstrip.js"))) throw error;
    }
    return release;
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}
