import { existsSync } from "node:fs";
import path from "node:path";
import { runCommand } from "../../../host/index.js";

const DTLS_MODULE = "mbedtls.wasm";
const PATIENCE_MS = 120_000;

/** Loads what the build lists in parts.json, and the further files that it is given. */
const LOAD_ALL = `
  const [dist, ...more] = process.argv.slice(1);
  let name = "parts.json";
  try {
    for (name of [...require(dist + "/" + name), ...more]) {
      const bytes = require("node:fs").readFileSync(dist + "/" + name);
      if (bytes.length === 0) throw new Error("it is empty");
      if (name.endsWith(".wasm")) new WebAssembly.Module(bytes);
      else require(dist + "/" + name);
    }
    process.exit(0);
  } catch (error) {
    const text = String(error.message).split("\\n")[0].replaceAll(dist, "dist");
    console.error("dist/" + name + ": " + (error.code === "ENOENT" ? "it is missing" : text));
    process.exit(1);
  }`;

/**
 * Throws unless every file that this version may come to load is there and loads. That is done in
 * another process, so that what the unit does not use stays out of its memory.
 */
export async function proveParts(root: string, before: string, signal: AbortSignal): Promise<void> {
  // A build made without the source of Mbed TLS has no DTLS, which is a fault only if it is a loss.
  const more = [DTLS_MODULE].filter((name) => existsSync(path.join(before, "dist", name)));
  const command = [process.execPath, "--eval", LOAD_ALL, path.join(root, "dist"), ...more];
  await runCommand(command, { timeoutMs: PATIENCE_MS, signal }).catch((cause: Error) => {
    const reason = cause.message.replace(process.execPath, "the check");
    throw new Error(`not all of its files load: ${reason}`, { cause });
  });
}
