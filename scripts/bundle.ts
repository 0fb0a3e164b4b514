import { rm, writeFile } from "node:fs/promises";
import path from "node:path";
import { build, type OutputChunk, type OutputOptions, type Plugin } from "rolldown";

export const projectRoot = path.resolve(import.meta.dirname, "..");
export const distDir = path.join(projectRoot, "dist");

/** What the package exports, by name. */
export const libraries = {
  lwm2m: "src/lwm2m/index.ts",
  strip: "src/strip/index.ts",
  testing: "src/agent/testing/index.ts",
  objects: "generated/index.ts",
  module: "src/agent/module.ts",
};

interface Bundle {
  readonly input: Readonly<Record<string, string>>;
  readonly output: OutputOptions;
  readonly target?: string;
}

const EXTERNAL = [
  "rpi-ws281x-native",
  "spi-device",
  "i2c-bus",
  // What the WebSocket library inside MQTT.js would use if it were there.
  "bufferutil",
  "utf-8-validate",
  "./command.cjs",
];

/** `testModule` takes the agent from the command's parts, so that dist holds it only once. */
const SHARED_AGENT: Plugin = {
  name: "shared-agent",
  resolveId: (id) => (id === "./test-agent.js" ? { id: "./test-agent.cjs", external: true } : null),
};

const OWN_SOURCE = /^(?!.*node_modules).*\/(src|generated)\/.*\.ts$/;

const COMMON_JS: OutputOptions = {
  format: "cjs",
  strict: true,
  entryFileNames: "[name].cjs",
  // With its hash, so that a process that outlives an upgrade never loads another version's part.
  chunkFileNames: "part-[name]-[hash].cjs",
};

/** Read at start, so that a unit whose disk has failed since still answers. CBOR is too large. */
const FORMATS = /src\/lwm2m\/formats\/(?!.*(cbor|etch))/;

/**
 * Each with all that it imports and no earlier one has. Many small files take longer to load, and
 * the memory that V8 needs to compile a very large one is never given back.
 */
const GROUPS = [
  { name: "launcher", test: /src\/cli\/main\.ts$/ },
  {
    name: "client",
    test: (file: string) => file.endsWith("src/lwm2m/client.ts") || FORMATS.test(file),
  },
  { name: "settings", test: /src\/agent\/settings\/store\.ts$/ },
  { name: "agent", test: /src\/cli\/commands\/run\.ts$/ },
];

const COMMAND: Bundle = {
  input: { command: "src/cli/main.ts", "test-agent": "src/agent/testing/test-agent.ts" },
  output: { ...COMMON_JS, codeSplitting: { groups: GROUPS } },
};

/** docs/architecture.md says how the command's files start each other. */
const OTHERS: readonly Bundle[] = [
  { input: { windstrip: "src/cli/bin.ts" }, output: COMMON_JS, target: "es2018" },
  {
    input: { windstrip: "src/cli/slot-entry.ts", "trial-guard": "src/launcher/trial/guard.ts" },
    output: { format: "esm", chunkFileNames: "part-[name]-[hash].js" },
  },
  {
    input: libraries,
    // Node prints an error with its class's name and, if it is uncaught, with the line that threw it.
    output: {
      format: "esm",
      chunkFileNames: "library-[name]-[hash].js",
      minify: false,
      comments: false,
    },
  },
];

async function write({ input, output, target = "node20" }: Bundle): Promise<OutputChunk[]> {
  const written = await build({
    cwd: projectRoot,
    input,
    platform: "node",
    external: EXTERNAL,
    plugins: [SHARED_AGENT],
    resolve: { mainFields: ["module", "main"] },
    transform: { target },
    // Importing a file of ours does nothing by itself, so an index brings along only what is used.
    treeshake: { moduleSideEffects: [{ test: OWN_SOURCE, sideEffects: false }] },
    // Commands load at once what a running unit loads only if it needs it.
    checks: { ineffectiveDynamicImport: false },
    // V8 keeps the source in memory. `node --enable-source-maps` gives the names back.
    output: { dir: distDir, minify: true, sourcemap: true, ...output },
  });
  return written.output.filter((file) => file.type === "chunk");
}

/**
 * Bundles the command and the libraries, with their dependencies, into a flat dist folder. A
 * firmware package is then complete without node_modules. What the source imports with `import()`
 * becomes a part that is read on first use.
 */
export async function bundle(): Promise<OutputChunk[]> {
  await rm(distDir, { recursive: true, force: true });
  const [command, others] = await Promise.all([write(COMMAND), Promise.all(OTHERS.map(write))]);
  // A trial loads each of these, and a firmware package goes without what only developers use.
  const parts = command
    .map(({ fileName }) => fileName)
    .filter((name) => name !== "test-agent.cjs" && !name.startsWith("part-gather-modules-"))
    .sort();
  await writeFile(path.join(distDir, "parts.json"), `${JSON.stringify(parts)}\n`);
  return [...command, ...others.flat()];
}
