// The part of the package that is made for one target: the LED drivers, and bookworm's Node.
import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { cacheHome } from "../../src/base/index.js";
import { projectRoot } from "../bundle.js";
import { fetchNode } from "./node.js";
import { run } from "./run.js";
import { type Architecture, ARCHITECTURES, type Target } from "./targets.js";

const DRIVERS = ["spi-device", "i2c-bus", "rpi-ws281x-native"];
/** The drivers, and what they load. */
export const SHIPPED_MODULES = [...DRIVERS, "bindings", "file-uri-to-path"];
const MODULES = [...SHIPPED_MODULES, "nan"];
const NEEDED_TO_RUN =
  /^(package\.json|LICENSE(\.md)?|(lib\/)?[\w-]+\.js|build\/Release\/\w+\.node)$/;

function installed(module: string): string {
  const folder = path.join(projectRoot, "node_modules", module);
  if (fs.existsSync(folder)) return folder;
  throw new Error(`${module} is missing: install build-essential and python3, then run "npm ci"`);
}

function compileDrivers(architecture: Architecture, nodeFolder: string, work: string): void {
  const { nodeArch, triplet } = ARCHITECTURES[architecture];
  for (const module of MODULES) {
    const copy = path.join(work, "node_modules", module);
    fs.cpSync(installed(module), copy, { recursive: true });
    fs.rmSync(path.join(copy, "build"), { recursive: true, force: true });
  }
  for (const driver of DRIVERS) {
    const gyp = `node-gyp rebuild --jobs=max --arch=${nodeArch} --nodedir="$NODE_FOLDER"`;
    // `npm exec` puts npm's own node-gyp on the path.
    run(["npm", "exec", "--offline", "-c", gyp], path.join(work, "node_modules", driver), {
      NODE_FOLDER: nodeFolder,
      npm_config_nodedir: nodeFolder,
      CC: `${triplet}-gcc`,
      CXX: `${triplet}-g++`,
      AR: `${triplet}-ar`,
      // Trixie's 32-bit libraries have a 64-bit time_t, which bookworm's compiler must be told.
      ...(architecture === "armhf" && { CPPFLAGS: "-D_FILE_OFFSET_BITS=64 -D_TIME_BITS=64" }),
      LDFLAGS: "-Wl,-z,relro,-z,now",
    });
  }
}

function build(target: Target, work: string): string {
  const nodeFolder = fetchNode(target, work);
  compileDrivers(target.architecture, nodeFolder, work);
  const runtime = path.join(work, "runtime");
  for (const module of SHIPPED_MODULES) {
    const from = path.join(work, "node_modules", module);
    for (const file of fs.readdirSync(from, { recursive: true, encoding: "utf8" })) {
      if (!NEEDED_TO_RUN.test(file)) continue;
      fs.cpSync(path.join(from, file), path.join(runtime, "node_modules", module, file));
    }
  }
  if (target.suite === "bookworm") {
    fs.cpSync(path.join(nodeFolder, "bin/node"), path.join(runtime, "node"));
    fs.cpSync(path.join(nodeFolder, "LICENSE"), path.join(runtime, "LICENSE"));
  }
  return runtime;
}

/** A folder of the cache with `node_modules`, and for bookworm `node` and its `LICENSE`. */
export function runtimeFor(target: Target): string {
  const recipe = createHash("sha256");
  for (const script of ["runtime.ts", "node.ts"]) {
    recipe.update(fs.readFileSync(path.join(import.meta.dirname, script)));
  }
  for (const module of MODULES) recipe.update(fs.readFileSync(`${installed(module)}/package.json`));
  const name = `deb-runtime-${target.suite}-${target.architecture}-${recipe.digest("hex").slice(0, 20)}`;
  const cached = path.join(cacheHome(), name);
  if (fs.existsSync(cached)) return cached;
  fs.mkdirSync(cacheHome(), { recursive: true });
  const work = fs.mkdtempSync(path.join(cacheHome(), "work-"));
  try {
    fs.renameSync(build(target, work), cached);
  } catch (error) {
    // Another build may have been quicker.
    if (!fs.existsSync(cached)) throw error;
  } finally {
    fs.rmSync(work, { recursive: true, force: true });
  }
  return cached;
}
