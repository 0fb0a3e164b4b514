#!/usr/bin/env node
// dist/windstrip.js, the file that the launch contract names (docs/firmware.md).
import { createRequire } from "node:module";
import path from "node:path";
import { fileURLToPath } from "node:url";

const require = createRequire(import.meta.url);
const bin = require("./windstrip.cjs") as typeof import("./bin.js");
const { admitSlot } = require("./command.cjs") as typeof import("./main.js");

/** Runs this very version, and resolves when it has stopped. A launcher calls it in a slot. */
export const { start } = bin;

// A launcher imports this file with a query. Without one, it is the command itself.
if (new URL(import.meta.url).search === "") await bin.main();
else await admitSlot(path.basename(fileURLToPath(new URL("..", import.meta.url))));
