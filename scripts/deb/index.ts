// npm run deb -- [--suite trixie] [ARCHITECTURE...] [--out FOLDER]: Debian packages of dist.
import { spawnSync } from "node:child_process";
import fs from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { parseArgs } from "node:util";
import { messageOf } from "../../src/base/index.js";
import { distDir } from "../bundle.js";
import { run } from "./run.js";
import { runtimeFor } from "./runtime.js";
import { layOut } from "./source-tree.js";
import { ARCHITECTURES, type Target, targetsOf } from "./targets.js";

function checkTools(targets: readonly Target[]): void {
  const tools: [command: string, debianPackage: string][] = [
    ["dh", "debhelper"],
    ["python3", "python3"],
    ...targets.map(({ architecture }): [string, string] => {
      const { triplet, nodeArch } = ARCHITECTURES[architecture];
      const compiler = nodeArch === process.arch ? "g++" : `g++-${triplet.replace("_", "-")}`;
      return [`${triplet}-g++`, compiler];
    }),
  ];
  const missing = tools.filter(([command]) => spawnSync("which", [command]).status !== 0);
  if (missing.length === 0) return;
  throw new Error(`first run: sudo apt install ${missing.map(([, name]) => name).join(" ")}`);
}

function build(target: Target, out: string): string {
  const work = fs.mkdtempSync(path.join(tmpdir(), "windstrip-deb-"));
  try {
    const source = path.join(work, "windstrip");
    layOut(source, target, runtimeFor(target));
    const options = ["--build=binary", "--no-sign", "--no-check-builddeps", "--no-pre-clean"];
    run(["dpkg-buildpackage", ...options, `--host-arch=${target.architecture}`], source, {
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
    options: { out: { type: "string" }, suite: { type: "string", default: "bookworm" } },
    allowPositionals: true,
  });
  const targets = targetsOf(values.suite, positionals);
  checkTools(targets);
  if (!fs.existsSync(path.join(distDir, "mbedtls.wasm"))) {
    throw new Error('dist has no DTLS module: run "npm run build", and see what it says');
  }
  for (const target of targets) console.log(build(target, values.out ?? "."));
} catch (error) {
  console.error(`No package: ${messageOf(error)}`);
  process.exitCode = 1;
}
