#!/usr/bin/env node
// dist/windstrip.cjs, the `bin`. It is built for any Node, so that an old one can be told so.
import nodeModule from "node:module";

const OLDEST_NODE = 20;

if (parseInt(process.versions.node, 10) < OLDEST_NODE) {
  console.error(`windstrip needs Node ${OLDEST_NODE} or later, and this is ${process.version}.`);
  process.exit(1);
}

// From Node 22.8. It serves only the files that are loaded after it.
(nodeModule as { enableCompileCache?: () => unknown }).enableCompileCache?.();

// eslint-disable-next-line @typescript-eslint/no-require-imports -- this file is CommonJS
export const { main, start } = require("./command.cjs") as typeof import("./main.js");

if (require.main === module) {
  // The agent logs a stray rejection and runs on, which this one must not.
  main().catch((error: unknown) =>
    process.nextTick(() => {
      throw error;
    }),
  );
}
