// What the machine that runs the tests does to make a guest.
import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { promisify } from "node:util";
import { cacheHome } from "../../src/base/index.js";

export const host = async (command: string, ...args: string[]) =>
  (await promisify(execFile)(command, args, { timeout: 60 * 60_000, maxBuffer: 2 ** 26 })).stdout;

export const writeScript = (file: string, text: string) =>
  fs.writeFileSync(file, `#!/bin/sh -e\n${text}\n`, { mode: 0o755 });

export const packInitramfs = (folder: string, file: string) =>
  host("sh", "-c", 'cd "$0" && find . | cpio -o -H newc >"$1"', folder, file);

/** A folder of the cache, which `make` fills once for each recipe. */
export async function cachedFolder(
  name: string,
  recipe: string[],
  make: (result: string, work: string) => Promise<unknown>,
) {
  const hash = createHash("sha256").update(recipe.join()).digest("hex");
  const cached = path.join(cacheHome(), `${name}-${hash.slice(0, 20)}`);
  if (fs.existsSync(cached)) return cached;
  fs.mkdirSync(cacheHome(), { recursive: true });
  const work = fs.mkdtempSync(path.join(cacheHome(), "work-"));
  try {
    fs.mkdirSync(`${work}/result`);
    await make(`${work}/result`, work);
    fs.renameSync(`${work}/result`, cached);
  } finally {
    // A failed debootstrap may have left the host's /proc mounted in there.
    await host("rm", "-rf", "--one-file-system", work);
  }
  return cached;
}
