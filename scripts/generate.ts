import { mkdir, readdir, readFile, rm, writeFile } from "node:fs/promises";
import path from "node:path";
import { parseArgs } from "node:util";
import { format } from "prettier";
import {
  describeRange,
  emitDefinition,
  generatedMark,
  typeNameOf,
} from "../src/ddf/emit-definition.js";
import { DdfError } from "../src/ddf/errors.js";
import { readObjects } from "../src/ddf/parse.js";
import {
  newestFirst,
  planModules,
  type PlannedModule,
  type PlannedResource,
} from "../src/ddf/plan.js";
import { oneLine } from "../src/ddf/source-text.js";

const { values: options } = parseArgs({
  options: {
    check: { type: "boolean", default: false },
    root: { type: "string", default: path.resolve(import.meta.dirname, "..") },
  },
});
const inRoot = (file: string): string => path.join(options.root, file);

/** An export that has been released keeps its version. A later one gains a suffix: `DeviceV1_2`. */
const RELEASED_VERSIONS = { 0: "1.1", 1: "1.1", 2: "1.0", 3: "1.1", 4: "1.2", 5: "1.0" };

const introduction = `<!-- Generated from objects-ddf by "npm run generate". Do not edit. -->

# Objects

These are the objects that \`windstrip/objects\` exports. Give your LwM2M server the files in \`objects-ddf/custom\`; the other objects come from the OMA registry. The agent leaves out an optional resource that has no true value on its machine.

A key is the name that handlers use. Access is R (read), W (write), E (execute), or "bootstrap" where only a bootstrap server has any. A type with \`[]\` is a multiple resource, and a name in bold is mandatory.`;

function emitIndex(modules: readonly PlannedModule[]): string {
  const exports = modules.map(
    (module) =>
      `export { ${module.exportName}, type ${typeNameOf(module)} } from "./${module.fileName}.js";\n`,
  );
  return `${generatedMark} from objects-ddf. Do not edit: run "npm run generate".\n\n${exports.join("")}`;
}

function table(heads: readonly string[], rows: readonly (readonly string[])[]): string {
  return [heads, heads.map(() => "---"), ...rows]
    .map((row) => `| ${row.map((cell) => oneLine(cell).replaceAll("|", "\\|")).join(" | ")} |`)
    .join("\n");
}

function resourceRow(resource: PlannedResource): string[] {
  const limits = [describeRange(resource), resource.units].filter(Boolean).join(" ");
  const type = resource.type === "none" ? "" : resource.type + (resource.multiple ? "[]" : "");
  return [
    String(resource.id),
    resource.mandatory ? `**${resource.name}**` : resource.name,
    `\`${resource.key}\``,
    resource.operations || "bootstrap",
    type,
    limits,
    resource.description,
  ];
}

function section(module: PlannedModule, older: readonly PlannedModule[]): string {
  const heads = ["ID", "Name", "Key", "Access", "Type", "Range, units", "Meaning"];
  const versions = older.map(
    ({ version, exportName, resources }) =>
      `Version ${version} (\`${exportName}\`) has resources ${resources.map(({ id }) => id).join(", ")}.`,
  );
  return [
    `## ${module.id} ${module.name}`,
    module.description,
    table(heads, module.resources.map(resourceRow)),
    ...versions,
  ].join("\n\n");
}

function emitReference(planned: readonly PlannedModule[]): Promise<string> {
  const modules = planned.toSorted((a, b) => a.id - b.id || newestFirst(a, b));
  const newest = modules.filter((module, index) => module.id !== modules[index - 1]?.id);
  const overview = newest.map(({ id, name, multiple }) => [
    String(id),
    `[${name}](#${id}-${name.toLowerCase().replaceAll(" ", "-")})`,
    multiple ? "multiple" : "single",
    modules
      .filter((module) => module.id === id)
      .map(({ version, exportName }) => `${version} \`${exportName}\``)
      .join(", "),
  ]);
  const sections = newest.map((module) =>
    section(module, modules.filter(({ id }) => id === module.id).slice(1)),
  );
  const heads = ["ID", "Object", "Instances", "Versions and their exports"];
  const page = [introduction, table(heads, overview), ...sections].join("\n\n");
  return format(page, { parser: "markdown" });
}

async function filesIn(folder: string, extension: string): Promise<string[]> {
  const names = await readdir(inRoot(folder), { recursive: true }).catch(() => []);
  return names.filter((name) => name.endsWith(extension)).map((name) => `${folder}/${name}`);
}

/** What each generated file should hold; undefined for one that should be gone. */
async function wantedFiles(): Promise<Map<string, string | undefined>> {
  const ddfs = await filesIn("objects-ddf", ".xml");
  if (ddfs.length === 0) throw new DdfError(inRoot("objects-ddf"), "no DDF files here");
  const modules = planModules(await readObjects(ddfs.map(inRoot)), RELEASED_VERSIONS);
  const wanted = new Map<string, string | undefined>();
  for (const file of await filesIn("generated", ".ts")) wanted.set(file, undefined);
  for (const module of modules) {
    wanted.set(`generated/${module.fileName}.ts`, emitDefinition(module));
  }
  wanted.set("generated/index.ts", emitIndex(modules));
  return wanted.set("docs/objects.md", await emitReference(modules));
}

async function main(): Promise<void> {
  for (const [file, text] of await wantedFiles()) {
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

try {
  await main();
} catch (error) {
  if (!(error instanceof DdfError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
