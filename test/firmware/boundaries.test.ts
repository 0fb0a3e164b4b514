import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import ts from "typescript";
import { describe, expect, it } from "vitest";

const SRC = path.resolve(import.meta.dirname, "../../src");
const UPDATER = path.join(SRC, "lwm2m/firmware");

const sourcesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith(".ts"))
    .map((name) => path.join(folder, name));

/** The checks of its arguments are held to the same rule as the updater's own folder. */
const UPDATER_SOURCES = [
  ...sourcesIn(UPDATER),
  ...["firmware.ts", "shape.ts", "usage.ts"].map((name) => path.join(SRC, "lwm2m/checks", name)),
];

function nodesOf(file) {
  const nodes = [];
  const visit = (node) => (nodes.push(node), ts.forEachChild(node, (child) => void visit(child)));
  visit(ts.createSourceFile(file, readFileSync(file, "utf8"), ts.ScriptTarget.Latest, true));
  return nodes;
}

/** Static and dynamic, of types too. A dynamic one takes every name. */
function importsOf(file) {
  return nodesOf(file).flatMap((node) => {
    const isDynamic = node.expression?.kind === ts.SyntaxKind.ImportKeyword;
    const specifier = (isDynamic ? node.arguments[0] : node.moduleSpecifier)?.text;
    if (!specifier?.startsWith(".")) return [];
    const named = (node.importClause?.namedBindings ?? node.exportClause)?.elements;
    const names = named?.map((each) => (each.propertyName ?? each.name).text) ?? ["*"];
    return { names, from: path.resolve(path.dirname(file), specifier.replace(/js$/, "ts")) };
  });
}

describe("FirmwareUpdater needs nothing that a user of the library could not reach", () => {
  it("imports only what the package exports, and base, which knows no client", () => {
    const exported = importsOf(path.join(SRC, "lwm2m/index.ts")).flatMap(({ names }) => names);
    const isOpen = (from) =>
      UPDATER_SOURCES.includes(from) ||
      [path.join(SRC, "base"), path.join(SRC, "../generated")].some((folder) =>
        from.startsWith(folder + path.sep),
      );
    const names = UPDATER_SOURCES.flatMap(importsOf).flatMap(({ from, names }) =>
      isOpen(from) ? [] : names,
    );
    expect(names).toContain("Client");
    expect(names.filter((name) => !exported.includes(name))).toEqual([]);
  });

  it("uses no member that is marked internal", () => {
    const hidden = ["client.ts", "model/handlers.ts", "model/implement.ts", "errors.ts"]
      .flatMap((name) => nodesOf(path.join(SRC, "lwm2m", name)))
      .filter((node) => ts.isClassElement(node) || ts.isTypeElement(node))
      .filter((node) => ts.getJSDocTags(node).some(({ tagName }) => tagName.text === "internal"))
      .flatMap((node) => node.name?.text ?? []);
    expect(hidden).toContain("context");
    // The updater has things of its own by these two names, so their owner counts.
    const isOwn = (node) =>
      ["handlers", "listeners"].includes(node.text) && !/object/i.test(node.parent.getText());
    const used = UPDATER_SOURCES.flatMap(nodesOf)
      .filter((node) => ts.isIdentifier(node) && hidden.includes(node.text))
      .filter((node) => !ts.isParameter(node.parent) && !ts.isCallExpression(node.parent))
      .filter((node) => !isOwn(node));
    expect(used.map((node) => node.parent.getText())).toEqual([]);
  });
});

it.each(["launcher", "firmware"])("src/%s has no circle of imports, not even of types", (room) => {
  const files = sourcesIn(path.join(SRC, room));
  const left = new Map(files.map((file) => [file, importsOf(file).map(({ from }) => from)]));
  expect([...left.values()].flat().some((from) => left.has(from))).toBe(true);
  for (let size = 0; size !== left.size;) {
    size = left.size;
    for (const [file, imports] of left) if (!imports.some((to) => left.has(to))) left.delete(file);
  }
  expect([...left.keys()]).toEqual([]);
});
