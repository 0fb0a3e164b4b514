import { readFileSync } from "node:fs";
import path from "node:path";
import { nativeDir } from "../../src/dtls/module-location.js";

interface Recipe {
  readonly version: string;
  /** Of the release's tar.bz2. */
  readonly sha256: string;
  readonly flags: readonly string[];
  /** The files of Mbed TLS's library folder that config.h needs. */
  readonly library: readonly string[];
}

/** It lives beside the C code because everything in that folder is part of the cache's key. */
export const recipe = JSON.parse(
  readFileSync(path.join(nativeDir, "recipe.json"), "utf8"),
) as Recipe;

/** Standard output belongs to `npm pack`, whose callers parse it. */
export function report(message: string): void {
  process.stderr.write(`mbedtls-wasm: ${message}\n`);
}
