// The Debian packages that the guests install: this checkout's, and the last release's.
import fs from "node:fs";
import path from "node:path";
import { cachedFolder, host } from "./host.js";

const ROOT = path.resolve(import.meta.dirname, "../..");
/** Version 0.2.0, the first with a package. */
const RELEASE = "ab5296d";

/** Resolves with the package's file. */
export async function buildPackage({ suite, architecture }, out: string) {
  const script = `${ROOT}/scripts/deb/index.ts`;
  return (await host("npx", "tsx", script, "--suite", suite, architecture, "--out", out)).trim();
}

/** It is built once, from the repository's history, by that release's own scripts. */
export async function releasedPackage(architecture: string) {
  const folder = await cachedFolder(
    `released-deb-${architecture}`,
    [RELEASE],
    async (out, work) => {
      await host("git", "-C", ROOT, "archive", "--output", `${work}/sources.tar`, RELEASE);
      const steps = `mkdir sources; cd sources; tar -xf ../sources.tar
      npm ci; npm run deb -- ${architecture} --out "$1"`;
      await host("sh", "-ec", `cd "$0"; ${steps}`, work, out);
    },
  );
  return path.join(folder, fs.readdirSync(folder)[0]);
}
