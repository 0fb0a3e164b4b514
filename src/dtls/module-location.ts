import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { cacheHome } from "../base/index.js";

export const moduleName = "mbedtls.wasm";

const here = path.dirname(fileURLToPath(import.meta.url));
export const nativeDir = path.join(here, "native");

/** The folder of the cache that holds the module for this C code, recipe and compiler. */
export function cachedBuildDir(): string {
  const compiler = createRequire(import.meta.url).resolve("@yowasp/clang");
  const hash = createHash("sha256").update(readFileSync(path.join(compiler, "../../package.json")));
  for (const name of readdirSync(nativeDir).sort()) {
    hash.update(`\0${name}\0`).update(readFileSync(path.join(nativeDir, name)));
  }
  return path.join(cacheHome(), `mbedtls-wasm-${hash.digest("hex").slice(0, 20)}`);
}

/** Beside the bundle, or in the cache when this runs from source. */
export function modulePath(): string {
  return path.join(existsSync(nativeDir) ? cachedBuildDir() : here, moduleName);
}
