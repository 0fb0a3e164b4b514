import { rm } from "node:fs/promises";
import path from "node:path";
import { build, type Metafile } from "esbuild";

export const projectRoot = path.resolve(import.meta.dirname, "..");
export const distDir = path.join(projectRoot, "dist");

const entryPoints = {
  windstrip: "src/cli/main.ts",
  "trial-guard": "src/cli/launcher-guard.ts",
  lwm2m: "src/lwm2m/index.ts",
  strip: "src/strip/index.ts",
  objects: "generated/index.ts",
};

/**
 * Bundles the command and the libraries, with their dependencies, into a flat dist folder. A
 * firmware package is then complete without node_modules, and a start reads only a few files.
 */
export async function bundle(): Promise<Metafile> {
  await rm(distDir, { recursive: true, force: true });
  const { metafile } = await build({
    absWorkingDir: projectRoot,
    entryPoints,
    outdir: distDir,
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node20",
    mainFields: ["module", "main"],
    sourcemap: true,
    metafile: true,
    logLevel: "warning",
    external: ["rpi-ws281x-native", "spi-device", "i2c-bus"],
    // Bundled CommonJS dependencies call require() for Node's own modules.
    banner: {
      js: 'import { createRequire as __createRequire } from "node:module"; const require = __createRequire(import.meta.url);',
    },
  });
  return metafile;
}
