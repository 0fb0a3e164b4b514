import { existsSync } from "node:fs";
import { readFile } from "node:fs/promises";
import path from "node:path";
import { runCommand } from "../../../host/index.js";

const DTLS_MODULE = "mbedtls.wasm";
const TIMEOUT_MS = 120_000;
const PAGE_FOLDER = "assets/page";
/** How the page names a file beside it: in an attribute, or in a module's import. */
const PAGE_REFERENCE = /(?:(?:src|href)="|from "\.\/)([\w-]+\.(?:css|js|svg))"/g;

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
  await runCommand(command, { timeoutMs: TIMEOUT_MS, signal }).catch((cause: Error) => {
    const reason = cause.message.replace(process.execPath, "the check");
    throw new Error(`not all of its files load: ${reason}`, { cause });
  });
}

/** Throws unless the status page has every file that it names, if the version before had a page. */
export async function provePage(root: string, before: string): Promise<void> {
  if (!existsSync(path.join(before, PAGE_FOLDER))) return;
  const names = new Set(["index.html"]);
  for (const name of names) {
    const text = await readFile(path.join(root, PAGE_FOLDER, name), "utf8").catch(() => "");
    if (text === "") throw new Error(`its status page lacks ${PAGE_FOLDER}/${name}`);
    for (const [, next = ""] of text.matchAll(PAGE_REFERENCE)) names.add(next);
  }
}
