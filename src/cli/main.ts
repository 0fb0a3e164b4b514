#!/usr/bin/env node
import type { Launch } from "../firmware/index.js";
import { launchAgent } from "./launcher.js";

/** Runs this very version, and resolves when it has stopped. A launcher calls it in a slot. */
export async function start(argv: string[], launch?: Launch): Promise<void> {
  const { main } = await import("./program.js");
  await main(argv, launch);
}

// A launcher imports this file with a query. Without one, it is the command itself.
if (new URL(import.meta.url).search === "") {
  const [command, ...options] = process.argv.slice(2);
  if (command === "run" && !options.some((option) => /^(-h|--help|-V|--version)$/.test(option))) {
    await launchAgent(start);
  } else {
    await start(process.argv);
  }
}
