// docs/objects.md: what the agent serves, in the definitions' names and with the meaning here.
import { format } from "prettier";
import { describeRange } from "../../src/ddf/emit-definition.js";
import { newestFirst, type PlannedModule, type PlannedResource } from "../../src/ddf/plan.js";
import { oneLine } from "../../src/ddf/source-text.js";
import { ADDITIONS, OBJECTS, RESOURCES } from "./meanings.js";
import { askAgent } from "./served.js";

const INTRODUCTION = `<!-- Generated from the running agent by "npm run generate". Do not edit. -->

# Objects

What a unit serves. R is read, W write and E execute; \`[]\` marks a multiple resource.

A resource with no true value is absent: its instance omits it, a Read gets 4.04, and its observation ends. Observe the instance to follow one that comes and goes.`;

function exportsSection(modules: readonly PlannedModule[]): string {
  const names = modules.map(({ exportName, version }) =>
    /V\d+_\d+$/.test(exportName) || version === "1.0"
      ? `\`${exportName}\``
      : `\`${exportName}\` (${version})`,
  );
  return `## Definitions for your own client

\`windstrip/objects\` exports these whole, in version 1.0 unless marked: ${names.join(", ")}.`;
}

function table(heads: readonly string[], rows: readonly (readonly string[])[]): string {
  return [heads, heads.map(() => "---"), ...rows]
    .map((row) => `| ${row.map((cell) => oneLine(cell).replaceAll("|", "\\|")).join(" | ")} |`)
    .join("\n");
}

function resourceRow(objectId: number, resource: PlannedResource, access: string): string[] {
  const key = `${objectId}/${resource.id}`;
  const type = resource.type === "none" ? "" : resource.type + (resource.multiple ? "[]" : "");
  const words = (...parts: (string | undefined)[]): string => parts.filter(Boolean).join(" ");
  return [
    words(String(resource.id), resource.name),
    words(
      access,
      type,
      (resource.range ?? resource.length) && describeRange(resource),
      resource.units,
    ),
    words(RESOURCES[key] ?? resource.description, ADDITIONS[key]),
  ];
}

function section(module: PlannedModule, access: ReadonlyMap<number, string>): string {
  const rows = module.resources.flatMap((resource) => {
    const allowed = access.get(resource.id);
    return allowed ? [resourceRow(module.id, resource, allowed)] : [];
  });
  return [
    `## ${module.id} ${module.name}`,
    OBJECTS[module.id] ?? module.description,
    table(["Resource", "Access, type", "Meaning"], rows),
  ].join("\n\n");
}

export async function objectsPage(planned: readonly PlannedModule[]): Promise<string> {
  const served = await askAgent();
  for (const key of Object.keys({ ...RESOURCES, ...ADDITIONS })) {
    const [objectId = -1, resourceId = -1] = key.split("/").map(Number);
    if (!served.get(objectId)?.has(resourceId)) throw new Error(`the agent does not serve ${key}`);
  }
  const modules = planned.toSorted((a, b) => a.id - b.id || newestFirst(a, b));
  const newest = modules.filter((module, index) => module.id !== modules[index - 1]?.id);
  const sections = newest.flatMap((module) => {
    const access = served.get(module.id);
    return access ? [section(module, access)] : [];
  });
  const page = [INTRODUCTION, ...sections, exportsSection(modules)];
  return format(page.join("\n\n"), { parser: "markdown" });
}
