#!/usr/bin/env node
// dist/windstrip.cjs, which loads the command's code through the cache. It is CommonJS because
// Node's loader of ES modules takes a fifth as long to set up as all the rest of Node.
import { readFileSync } from "node:fs";
import path from "node:path";
import { Script } from "node:vm";
import type { Launch } from "../firmware/index.js";
import { CAN_CACHE, CodeCache } from "./code-cache.js";
import type { Loader } from "./main.js";

type Command = typeof import("./main.js");
type ModuleWrapper = (module: object, require: NodeJS.Require, filename: string) => void;

const FILE = path.join(__dirname, "command.cjs");

const importModule: Loader["importModule"] = (url) => import(url);

function loadThroughCache(): { command: Command; loader: Loader } {
  // Joined as bytes: to join strings would copy the source once more within V8's heap.
  const source = Buffer.concat([
    Buffer.from("(function (module, require, __filename) {"),
    readFileSync(FILE),
    Buffer.from("\n})"),
  ]);
  const cache = new CodeCache(source, process.env);
  const cachedData = cache.read();
  const script = new Script(source.toString(), { filename: FILE, cachedData });
  const loaded = { exports: {} };
  (script.runInThisContext() as ModuleWrapper)(loaded, require, FILE);

  let isSaved = cachedData !== undefined && !script.cachedDataRejected;
  const saveCode = (): void => {
    if (!isSaved) cache.write(script.createCachedData());
    isSaved = true;
  };
  return { command: loaded.exports as Command, loader: { importModule, saveCode } };
}

function loadPlainly(): { command: Command; loader: Loader } {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- this file is CommonJS
  return { command: require(FILE) as Command, loader: { importModule, saveCode: () => undefined } };
}

// Node applies source maps only to files that it has loaded itself.
const { command, loader } =
  !CAN_CACHE || process.env.NODE_DISABLE_COMPILE_CACHE || process.sourceMapsEnabled
    ? loadPlainly()
    : loadThroughCache();

export const main = (): Promise<void> => command.main(loader);

export const start = (argv: string[], launch?: Launch): Promise<void> =>
  command.start(argv, loader, launch);

if (require.main === module) {
  // The agent logs a stray rejection and runs on, which this one must not.
  main().catch((error: unknown) =>
    process.nextTick(() => {
      throw error;
    }),
  );
}
