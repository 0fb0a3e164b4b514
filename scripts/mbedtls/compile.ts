import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { commands, type Tree } from "@yowasp/clang";
import { nativeDir } from "../../src/dtls/module-location.js";
import { recipe } from "./recipe.js";

function readTree(dir: string): Tree {
  const tree: Tree = {};
  for (const entry of readdirSync(dir, { withFileTypes: true })) {
    const file = path.join(dir, entry.name);
    tree[entry.name] = entry.isDirectory() ? readTree(file) : readFileSync(file);
  }
  return tree;
}

/** Compiles our shim with the Mbed TLS that is unpacked in `sourceDir`. */
export async function compile(sourceDir: string): Promise<Uint8Array> {
  const files = {
    include: readTree(path.join(sourceDir, "include")),
    library: readTree(path.join(sourceDir, "library")),
    native: readTree(nativeDir),
  };
  const inputs = [
    ...Object.keys(files.native)
      .filter((name) => name.endsWith(".c"))
      .map((name) => `native/${name}`),
    ...recipe.library.map((name) => `library/${name}.c`),
  ];
  const args = [...recipe.flags, "-Inative", "-Iinclude", "-Ilibrary", ...inputs, "-o", "out"];
  let diagnostics = "";
  const collect = (bytes: Uint8Array | null): void => {
    if (bytes) diagnostics += Buffer.from(bytes).toString();
  };
  const options = { stdout: collect, stderr: collect, decodeASCII: false, fetchProgress: () => {} };
  // Loading the compiler apart keeps its progress report off standard output.
  await commands.clang(undefined, {}, options);
  // The compiler's error holds every input file, so only its message may go any further.
  const output = await Promise.resolve(commands.clang(args, files, options)).catch(
    (error: Error) => {
      diagnostics += error.message;
    },
  );
  if (output?.out instanceof Uint8Array) return output.out;
  throw new Error(`Mbed TLS did not compile:\n${diagnostics}`);
}
