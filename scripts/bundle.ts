import { rm } from "node:fs/promises";
import path from "node:path";
import { build, type Metafile, type Plugin } from "esbuild";

export const projectRoot = path.resolve(import.meta.dirname, "..");
export const distDir = path.join(projectRoot, "dist");

const commands = { windstrip: "src/cli/main.ts", "trial-guard": "src/cli/launcher-guard.ts" };
/** What the package exports, by name. */
export const libraries = {
  lwm2m: "src/lwm2m/index.ts",
  strip: "src/strip/index.ts",
  objects: "generated/index.ts",
};

/**
 * An `import` of one of Node's own modules reads all its exports, and so loads what Node would have
 * left until it was used: file streams, Web Crypto, the argument parser and more. A `require` does not.
 */
const requireBuiltIns: Plugin = {
  name: "require-built-ins",
  setup(bundler) {
    const namespace = "built-in";
    // The suffix gives each importer a copy of its own, since a shared one would be one more chunk.
    bundler.onResolve({ filter: /^node:/ }, ({ path, kind, importer }) =>
      kind === "import-statement" ? { path, namespace, suffix: `?${importer}` } : undefined,
    );
    bundler.onLoad({ filter: /^/, namespace }, async ({ path }) => {
      const { default: whole } = (await import(path)) as { default: object };
      const lazily = (member: string): string =>
        `/* @__PURE__ */ (() => require("${path}")${member})()`;
      const members = Object.keys(whole).map(
        (name) => `export const ${name} = ${lazily(`.${name}`)};`,
      );
      return { contents: [`export default ${lazily("")};`, ...members].join("\n") };
    });
  },
};

async function bundleEntries(
  entryPoints: Record<string, string>,
  splitting: boolean,
): Promise<Metafile> {
  const { metafile } = await build({
    absWorkingDir: projectRoot,
    entryPoints,
    outdir: distDir,
    bundle: true,
    splitting,
    format: "esm",
    platform: "node",
    target: "node20",
    mainFields: ["module", "main"],
    sourcemap: true,
    // V8 keeps the source in memory. `node --enable-source-maps` gives the names back.
    minify: true,
    // Node prints the whole line of an uncaught error.
    lineLimit: 500,
    metafile: true,
    plugins: [requireBuiltIns],
    logLevel: "warning",
    external: ["rpi-ws281x-native", "spi-device", "i2c-bus"],
    // Bundled CommonJS dependencies call require() for Node's own modules.
    banner: {
      js: 'import { createRequire as __createRequire } from "node:module"; const require = __createRequire(import.meta.url);',
    },
  });
  return metafile;
}

/**
 * Bundles the command and the libraries, with their dependencies, into a flat dist folder. A
 * firmware package is then complete without node_modules. The command is one file, in which each
 * part still runs only once it is imported: linking thirty chunks is no quicker, and works Node's
 * loader hard enough to wake the optimising compiler, which costs 3.5 MiB. The libraries share chunks.
 */
export async function bundle(): Promise<Metafile> {
  await rm(distDir, { recursive: true, force: true });
  const [whole, split] = await Promise.all([
    bundleEntries(commands, false),
    bundleEntries(libraries, true),
  ]);
  return {
    inputs: { ...whole.inputs, ...split.inputs },
    outputs: { ...whole.outputs, ...split.outputs },
  };
}
