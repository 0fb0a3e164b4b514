// npm run deb -- [arm64] [amd64] [--out FOLDER]: the Debian package of what is in dist.
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { parseArgs } from "node:util";
import { messageOf } from "../../src/base/index.js";
import { distDir } from "../bundle.js";
import { run } from "./run.js";
import { type Architecture, ARCHITECTURES, runtimeFor } from "./runtime.js";
import { layOut } from "./source-tree.js";

function architectureOf(name: string): Architecture {
  if (Object.hasOwn(ARCHITECTURES, name)) return name as Architecture;
  throw new Error(`there is a package for arm64 and amd64, not for ${name}`);
}

function checkTools(architectures: readonly Architecture[]): void {
  const tools: [command: string, debianPackage: string][] = [
    ["dh", "debhelper"],
    ["python3", "python3"],
    ...architectures.map((each): [string, string] => {
      const { triplet, nodeArch } = ARCHITECTURES[each];
      const compiler = nodeArch === process.arch ? "g++" : `g++-${triplet.replace("_", "-")}`;
      return [`${triplet}-g++`, compiler];
    }),
  ];
  const missing = tools.filter(([command]) => spawnSync("which", [command]).status !== 0);
  if (missing.length === 0) return;
  throw new Error(`first run: sudo apt install ${missing.map(([, name]) => name).join(" ")}`);
}

function build(architecture: Architecture, out: string): string {
  const work = fs.mkdtempSync(path.join(tmpdir(), "windstrip-deb-"));
  try {
    const source = path.join(work, "windstrip");
    layOut(source, runtimeFor(architecture));
    const options = ["--build=binary", "--no-sign", "--no-check-builddeps", "--no-pre-clean"];
    run(["dpkg-buildpackage", ...options, `--host-arch=${architecture}`], source, {
      DEB_BUILD_OPTIONS: "nocheck",
    });
    const name = fs.readdirSync(work).find((file) => file.endsWith(".deb"));
    if (!name) throw new Error("dpkg-buildpackage made no package");
    fs.cpSync(path.join(work, name), path.join(out, name));
    return path.join(out, name);
  } finally {
    fs.rmSync(work, { recursive: true, force: true });
  }
}

try {
  const { values, positionals } = parseArgs({
    options: { out: { type: "string" } },
    allowPositionals: true,
  });
  const names = positionals.length > 0 ? positionals : Object.keys(ARCHITECTURES);
  const architectures = names.map(architectureOf);
  checkTools(architectures);
  if (!fs.existsSync(path.join(distDir, "mbedtls.wasm"))) {
    throw new Error('dist has no DTLS module: run "npm run build", and see what it says');
  }
  for (const architecture of architectures) console.log(build(architecture, values.out ?? "."));
} catch (error) {
  console.error(`No package: ${messageOf(error)}`);
  process.exitCode = 1;
}
