import { rm } from "node:fs/promises";
import path from "node:path";
import { build, type BuildOptions, type Metafile } from "esbuild";
import { lateEntries, lateLibraries } from "./bundle-plugins.js";

export const projectRoot = path.resolve(import.meta.dirname, "..");
export const distDir = path.join(projectRoot, "dist");

/** What the package exports, by name. */
export const libraries = {
  lwm2m: "src/lwm2m/index.ts",
  strip: "src/strip/index.ts",
  objects: "generated/index.ts",
};

const COMMON: BuildOptions = {
  absWorkingDir: projectRoot,
  outdir: distDir,
  bundle: true,
  platform: "node",
  target: "node20",
  mainFields: ["module", "main"],
  sourcemap: true,
  // V8 keeps the source in memory. `node --enable-source-maps` gives the names back.
  minify: true,
  // Node prints the whole line of an uncaught error.
  lineLimit: 500,
  logLevel: "warning",
  external: ["rpi-ws281x-native", "spi-device", "i2c-bus"],
};

const COMMON_JS: BuildOptions = { format: "cjs", outExtension: { ".js": ".cjs" } };

/** docs/architecture.md says how the command's files start each other. */
const BUNDLES: readonly BuildOptions[] = [
  {
    ...COMMON_JS,
    entryPoints: { windstrip: "src/cli/bin.ts" },
    target: "node10",
    external: ["./command.cjs"],
  },
  {
    ...COMMON_JS,
    entryPoints: { command: "src/cli/main.ts" },
    plugins: [lateLibraries],
    // CommonJS has no import.meta.
    define: { "import.meta.url": "__url" },
    banner: {
      js: '"use strict"; const __url = require("node:url").pathToFileURL(__filename).href;',
    },
  },
  { ...COMMON_JS, entryPoints: lateEntries },
  {
    format: "esm",
    entryPoints: { windstrip: "src/cli/slot-entry.ts", "trial-guard": "src/launcher/guard.ts" },
  },
  {
    format: "esm",
    entryPoints: libraries,
    splitting: true,
    // Bundled CommonJS dependencies call require() for Node's own modules.
    banner: {
      js: 'import { createRequire as __createRequire } from "node:module"; const require = __createRequire(import.meta.url);',
    },
  },
];

/**
 * Bundles the command and the libraries, with their dependencies, into a flat dist folder. A
 * firmware package is then complete without node_modules. The command's own code is one file, in
 * which each part still runs only once it is imported: linking thirty chunks is no quicker, and works
 * Node's loader hard enough to wake the optimising compiler, which costs 3.5 MiB.
 */
export async function bundle(): Promise<Metafile> {
  await rm(distDir, { recursive: true, force: true });
  const built = await Promise.all(
    BUNDLES.map((options) => build({ ...COMMON, ...options, metafile: true })),
  );
  return {
    inputs: Object.fromEntries(built.flatMap(({ metafile }) => Object.entries(metafile.inputs))),
    outputs: Object.fromEntries(built.flatMap(({ metafile }) => Object.entries(metafile.outputs))),
  };
}
