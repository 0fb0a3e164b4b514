import type { PlannedModule, PlannedResource } from "./plan.js";

/** A working implementation that keeps its values in memory. It holds no text from the DDF. */
export function emitStub(
  { exportName, fileName, resources }: PlannedModule,
  language: "ts" | "js" | "mjs" = "ts",
): string {
  const javascript = language !== "ts";
  const name = `${exportName.charAt(0).toLowerCase()}${exportName.slice(1)}Impl`;
  const stored = resources.filter(({ operations }) => operations !== "E");
  const readable = stored.filter(({ operations }) => operations !== "W");
  const executable = resources.filter(({ operations }) => operations === "E");
  const valueLines = stored.map((resource) => entry(resource, initialValue(resource, javascript)));
  const readers = readable.map((resource) => entry(resource, `() => values.${resource.key}`));
  const executors = executable.map((resource) =>
    entry(resource, `(call) => console.log("${resource.key} was executed", call.arguments)`),
  );
  return [
    "// A starter for you to edit: windstrip never overwrites this file.",
    `// Serve it with client.add(${name}), and remove the optional resources that you lack.`,
    'import { implement } from "windstrip/lwm2m";',
    `import { ${exportName} } from "./${fileName}.${javascript ? language : "js"}";`,
    "",
    ...(stored.length > 0
      ? [
          `// Placeholders. After changing one yourself, call ${name}.changed(key).`,
          ...block("const values = {", valueLines, "};"),
          "",
        ]
      : []),
    ...block(
      `export const ${name} = implement(${exportName}, {`,
      [
        ...block("read: {", readers, "},"),
        ...block("write: {", writeLines(stored), "},"),
        ...block("execute: {", executors, "},"),
      ],
      "});",
    ),
    "",
  ].join("\n");
}

/** Nothing, if the body is empty. */
function block(open: string, body: readonly string[], close: string): string[] {
  return body.length === 0 ? [] : [open, ...body.map((line) => `  ${line}`), close];
}

function entry({ key, mandatory }: PlannedResource, value: string): string {
  return `${key}: ${value},${mandatory ? " // mandatory" : ""}`;
}

function writeLines(stored: readonly PlannedResource[]): string[] {
  const writable = stored.filter(({ operations }) => operations !== "R");
  if (writable.length === 0) return [];
  const hint = "// Types and ranges are already checked. Add validate(next) to refuse more.";
  if (writable.every(({ operations }) => operations !== "W")) {
    return [hint, ...block("commit(next) {", ["Object.assign(values, next);"], "},")];
  }
  // A resource without a reader must be listed, and is in `next` only when it is being written.
  const keys = writable.map(({ key }) => `"${key}",`);
  const copy = "for (const key of written) Object.assign(values, { [key]: next[key] });";
  return [
    ...block("resources: [", keys, "],"),
    hint,
    ...block("commit(next, { written }) {", [copy], "},"),
  ];
}

function initialValue(resource: PlannedResource, javascript: boolean): string {
  const value = initialScalar(resource, javascript);
  return resource.multiple ? `new Map([[0, ${value}]])` : value;
}

function initialScalar(
  { type, range, length, operations }: PlannedResource,
  javascript: boolean,
): string {
  const bytes = length?.min ?? 0;
  switch (type) {
    case "integer":
    case "unsigned":
    case "float":
      if (range) return String(Math.min(Math.max(0, range.min), range.max));
      if (type === "float" || operations === "R") return "0";
      return javascript ? "/** @type {number | bigint} */ (0)" : "0 as number | bigint";
    case "boolean":
      return "false";
    case "opaque":
      return `new Uint8Array(${bytes})`;
    case "time":
      return "new Date(0)";
    case "objlnk":
      return "{ objectId: 65535, instanceId: 65535 }";
    default:
      return bytes > 0 ? `"-".repeat(${bytes})` : '""';
  }
}
