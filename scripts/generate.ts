import { mkdir, readdir, readFile, rm, writeFile } from "node:fs/promises";
import path from "node:path";
import { parseArgs } from "node:util";
import { emitDefinition, generatedMark, typeNameOf } from "../src/ddf/emit-definition.js";
import { DdfError } from "../src/ddf/errors.js";
import { readObjects } from "../src/ddf/parse.js";
import { planModules, type PlannedModule } from "../src/ddf/plan.js";

const { values: options } = parseArgs({
  options: {
    check: { type: "boolean", default: false },
    root: { type: "string", default: path.resolve(import.meta.dirname, "..") },
  },
});
const inRoot = (file: string): string => path.join(options.root, file);

/** An export that has been released keeps its version. A later one gains a suffix: `DeviceV1_2`. */
const RELEASED_VERSIONS = { 0: "1.1", 1: "1.1", 2: "1.0", 3: "1.1", 4: "1.2", 5: "1.0" };

function emitIndex(modules: readonly PlannedModule[]): string {
  const exports = modules.map(
    (module) =>
      `export { ${module.exportName}, type ${typeNameOf(module)} } from "./${module.fileName}.js";\n`,
  );
  return `${generatedMark} from objects-ddf. Do not edit: run "npm run generate".\n\n${exports.join("")}`;
}

async function filesIn(folder: string, extension: string): Promise<string[]> {
  const names = await readdir(inRoot(folder), { recursive: true }).catch(() => []);
  return names.filter((name) => name.endsWith(extension)).map((name) => `${folder}/${name}`);
}

/** What each generated module should hold; undefined for one that should be gone. */
async function wantedModules(
  modules: readonly PlannedModule[],
): Promise<Map<string, string | undefined>> {
  const wanted = new Map<string, string | undefined>();
  for (const file of await filesIn("generated", ".ts")) wanted.set(file, undefined);
  for (const module of modules) {
    wanted.set(`generated/${module.fileName}.ts`, emitDefinition(module));
  }
  return wanted.set("generated/index.ts", emitIndex(modules));
}

async function renew(wanted: Iterable<[string, string | undefined]>): Promise<void> {
  for (const [file, text] of wanted) {
    const target = inRoot(file);
    if (text === (await readFile(target, "utf8").catch(() => undefined))) continue;
    if (options.check) {
      console.error(`${file} is stale: run "npm run generate"`);
      process.exitCode = 1;
    } else if (text === undefined) {
      await rm(target);
      console.log(`removed ${file}`);
    } else {
      await mkdir(path.dirname(target), { recursive: true });
      await writeFile(target, text);
      console.log(`wrote ${file}`);
    }
  }
}

async function main(): Promise<void> {
  const ddfs = await filesIn("objects-ddf", ".xml");
  if (ddfs.length === 0) throw new DdfError(inRoot("objects-ddf"), "no DDF files here");
  const modules = planModules(await readObjects(ddfs.map(inRoot)), RELEASED_VERSIONS);
  await renew(await wantedModules(modules));
  // Only now, since the agent imports the modules that were just written.
  const { objectsPage } = await import("./objects-page/page.js");
  await renew([["docs/objects.md", await objectsPage(modules)]]);
}

try {
  await main();
} catch (error) {
  if (!(error instanceof DdfError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
