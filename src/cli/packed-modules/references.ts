// What a JavaScript file needs beside itself, read from its text without running it.
import { parse, type AnyNode, type Program } from "acorn";
import { isRecord } from "../../base/index.js";

export type ModuleKind = "module" | "commonjs";

export interface Reference {
  /** `url` is `new URL("./table.csv", import.meta.url)`, and `resolve` is `require.resolve`. */
  readonly by: "import" | "require" | "resolve" | "url";
  /** Of a path that is computed, only its start. */
  readonly target: string;
  readonly isComputed: boolean;
}

/**
 * @param kind Without it, the syntax decides, as it does in Node.
 * @throws SyntaxError
 */
export function readScript(
  text: string,
  kind?: ModuleKind,
): { kind: ModuleKind; references: Reference[] } {
  if (kind === undefined) {
    try {
      return readScript(text, "commonjs");
    } catch {
      return readScript(text, "module");
    }
  }
  const program: Program = parse(text, { ecmaVersion: "latest", sourceType: kind });
  return { kind, references: [...nodesOf(program)].flatMap((node) => referenceOf(node) ?? []) };
}

function* nodesOf(root: AnyNode): Generator<AnyNode> {
  const waiting: unknown[] = [root];
  for (const value of waiting) {
    if (!isRecord(value) && !Array.isArray(value)) continue;
    if ("type" in value) yield value as unknown as AnyNode;
    for (const child of Object.values(value)) waiting.push(child);
  }
}

function referenceOf(node: AnyNode): Reference | undefined {
  switch (node.type) {
    case "ImportDeclaration":
    case "ImportExpression":
    case "ExportAllDeclaration":
    case "ExportNamedDeclaration":
      return referenceTo(node.source, "import");
    case "CallExpression":
      if (nameOf(node.callee) === "require") return referenceTo(node.arguments[0], "require");
      if (nameOf(node.callee) !== "require.resolve") return undefined;
      return referenceTo(node.arguments[0], "resolve");
    case "NewExpression":
      if (nameOf(node.callee) !== "URL") return undefined;
      if (nameOf(node.arguments[1]) !== "import.meta.url") return undefined;
      return referenceTo(node.arguments[0], "url");
    default:
      return undefined;
  }
}

function referenceTo(node: AnyNode | null | undefined, by: Reference["by"]): Reference | undefined {
  if (node?.type === "Literal") return { by, target: String(node.value), isComputed: false };
  if (node?.type === "TemplateLiteral") {
    const target = node.quasis[0]?.value.cooked ?? "";
    return { by, target, isComputed: node.expressions.length > 0 };
  }
  const start = node?.type === "BinaryExpression" ? referenceTo(node.left, by) : undefined;
  return start && { ...start, isComputed: true };
}

function nameOf(node: AnyNode | undefined): string | undefined {
  if (node?.type === "Identifier") return node.name;
  if (node?.type === "MetaProperty") return `${node.meta.name}.${node.property.name}`;
  if (node?.type !== "MemberExpression") return undefined;
  return `${nameOf(node.object)}.${nameOf(node.property)}`;
}
