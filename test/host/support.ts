import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import fs from "node:fs/promises";
import { tmpdir } from "node:os";
import path from "node:path";
import { buildSync } from "esbuild";
import { onTestFinished } from "vitest";

export const patiently = { timeout: 30_000, interval: 10 };

/** A folder that lasts for one test, holding the given files. */
export function tree(files: Record<string, string> = {}) {
  const root = mkdtempSync(path.join(tmpdir(), "windstrip-host-"));
  onTestFinished(() => rmSync(root, { recursive: true, force: true }));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    writeFileSync(path.join(root, name), text);
  }
  return root;
}

export function contentsOf(folder: string) {
  return Object.fromEntries(
    readdirSync(folder).map((name) => [name, readFileSync(path.join(folder, name), "utf8")]),
  );
}

/** The real file system, which lists each step that changes it and fails those it is told to. */
export function faultyDisk() {
  const disk = { steps: [], fails: (index: number) => index < 0, code: "ENOSPC", files: undefined };
  const step = async (name, run, partly?) => {
    if (!disk.fails(disk.steps.push(name) - 1)) return run();
    await partly?.();
    throw Object.assign(new Error(`${disk.code}: injected at ${name}`), { code: disk.code });
  };
  disk.files = {
    readFile: fs.readFile,
    readdir: fs.readdir,
    mkdir: (file, options) => step("mkdir", () => fs.mkdir(file, options)),
    rm: (file, options) => step("rm", () => fs.rm(file, options)),
    rename: (from, to) => step("rename", () => fs.rename(from, to)),
    async open(file, flags, mode) {
      const handle = await step("open", () => fs.open(file, flags, mode));
      return {
        stat: () => handle.stat(),
        close: () => handle.close(),
        truncate: (size) => step("truncate", () => handle.truncate(size)),
        sync: () => step(flags === "r" ? "sync folder" : "sync file", () => handle.sync()),
        writeFile: (data) =>
          step(
            "write",
            () => handle.writeFile(data),
            () => handle.writeFile(data.slice(0, data.length * 0.7)),
          ),
      };
    },
  };
  return disk;
}

/** Bundles a script that has the host layer as `host`, and returns a way to start it. */
export function program(source: string) {
  const outdir = tree({ "package.json": '{"type":"module"}' });
  buildSync({
    stdin: {
      contents: `import * as host from "../../src/host/index.js";\n${source}`,
      resolveDir: import.meta.dirname,
    },
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    outdir,
    banner: {
      js: 'import { createRequire } from "node:module"; const require = createRequire(import.meta.url);',
    },
  });
  return (args: string[] = [], env = {}) => {
    const child = spawn(process.execPath, [path.join(outdir, "stdin.js"), ...args], {
      env: { ...process.env, ...env },
    });
    const running = { child, output: "", ended: once(child, "close") };
    child.stdout.on("data", (chunk) => (running.output += chunk));
    onTestFinished(() => void child.kill("SIGKILL"));
    return running;
  };
}
