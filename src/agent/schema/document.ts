import { statSync } from "node:fs";
import {
  createScanner,
  parse,
  parseTree,
  printParseErrorCode,
  type Node,
  type ParseError,
} from "jsonc-parser";
import { decodeText } from "../../host/index.js";
import { Findings, spellPath, type Fault, type FaultLocation, type KeyPath } from "./faults.js";
import { diskReader, MAX_FILE_BYTES } from "./files.js";

const MAX_NESTING = 16;

const SYNTAX_FAULTS: Readonly<Record<string, readonly [cause: string, remedy: string]>> = {
  CommaExpected: ["a comma is missing", "Put a comma after the value before this one."],
  ColonExpected: ["a colon is missing", "Put a colon between the key and its value."],
  ValueExpected: ["a value is missing", "Add the value, or remove the stray comma."],
  CloseBraceExpected: ["a } is missing", "Close every {. Is the file cut short?"],
  CloseBracketExpected: ["a ] is missing", "Close every [. Is the file cut short?"],
  EndOfFileExpected: ["text follows the end", "Remove it, or the } that comes too early."],
  UnexpectedEndOfString: ["a closing quote is missing", 'End the text with " on the same line.'],
  UnexpectedEndOfComment: ["a comment has no end", "End it with */."],
  InvalidEscapeCharacter: ["a backslash stands alone", "Write \\\\ for a backslash."],
};
const OTHER_SYNTAX_FAULT = [
  "this is not JSON",
  'Put keys and text in straight double quotes ("), and start comments with //.',
] as const;

/** JSON with comments, which remembers where each key stands. */
export class Document {
  constructor(
    private readonly text: string,
    private readonly root: Node,
    readonly value: unknown,
    private readonly duplicates: readonly { path: KeyPath; offset: number }[],
    private readonly file: string | undefined,
  ) {}

  /** The line of `path`, or of the nearest key above it. A flag or variable has none. */
  locate(path: KeyPath): FaultLocation {
    const [first] = path;
    const nodes = this.nodesAlong(path);
    if (nodes.length === 0 && typeof first === "string" && /^(--|WINDSTRIP_)/.test(first)) {
      return { path: first };
    }
    const node = nodes.at(-1) ?? this.root;
    const { offset } = node.parent?.type === "property" ? node.parent : node;
    return placeOf(spellPath(path), this.file, lineAt(this.text, offset));
  }

  /** In the order of the text, which an object loses for keys that look like numbers. */
  keysAt(path: KeyPath): string[] {
    const node = path.length === 0 ? this.root : this.nodesAlong(path)[path.length - 1];
    return node?.type === "object" ? [...new Set(node.children?.map(keyOf))] : [];
  }

  reportDuplicates(findings: Findings, severityOf: (path: KeyPath) => Fault["severity"]): void {
    for (const { path, offset } of this.duplicates.slice(0, 100)) {
      findings.add({
        severity: severityOf(path),
        ...placeOf(spellPath(path), this.file, lineAt(this.text, offset)),
        cause: "this key appears twice",
        remedy: "Remove or rename one of them.",
      });
    }
  }

  private nodesAlong(path: KeyPath): Node[] {
    const nodes: Node[] = [];
    for (const key of path) {
      const { type, children = [] } = nodes.at(-1) ?? this.root;
      const child =
        type === "object"
          ? children.findLast((property) => keyOf(property) === key)?.children?.[1]
          : children[Number(key)];
      if (!child) break;
      nodes.push(child);
    }
    return nodes;
  }
}

export function readDocument(
  file: string,
  findings: Findings,
  files = diskReader,
): Document | undefined {
  const bytes = files.read(file);
  if (typeof bytes === "string") {
    const remedy = 'Check the path, or write a new file with "windstrip init".';
    findings.add({ severity: "error", path: "", file, cause: `the file ${bytes}`, remedy });
    return undefined;
  }
  const { text, guessedAt } = decodeText(bytes);
  if (guessedAt !== undefined) {
    findings.add({
      severity: "warning",
      ...placeOf("", file, lineAt(text, guessedAt)),
      cause: "the file is not UTF-8, and is read as Windows-1252",
      remedy: "Save it as UTF-8 if accented letters come out wrong.",
    });
  }
  return parseDocument(text, findings, file);
}

/**
 * A patch's value, with no check of its keys.
 * @throws ConfigError for its syntax, or a key that it repeats.
 */
export function readPatchText(text: string, file?: string): unknown {
  const findings = new Findings();
  const document = parseDocument(text, findings, file);
  document?.reportDuplicates(findings, () => "error");
  return findings.valueOrThrow(document).value;
}

/** As much of a file's value as can be made out. A pipe is left alone: it can be read only once. */
export function glanceAt(file: string): unknown {
  const bytes = diskReader.exists(file) && statSync(file).isFile() ? diskReader.read(file) : "";
  const text = typeof bytes === "string" ? "" : withoutMarks(decodeText(bytes).text);
  return offsetPastNestingLimit(text) === undefined ? parse(text) : undefined;
}

/** From here on, `findings` names lines of this text. */
export function parseDocument(
  source: string,
  findings: Findings,
  file?: string,
): Document | undefined {
  const refuse = (cause: string, remedy: string, line?: number): undefined => {
    findings.add({ severity: "error", ...placeOf("", file, line), cause, remedy });
    return undefined;
  };
  if (source.length > MAX_FILE_BYTES) return refuse("the text is larger than 1 MiB", "Shorten it.");
  const text = withoutMarks(source);
  const tooDeep = offsetPastNestingLimit(text);
  if (tooDeep !== undefined) {
    const cause = `the text is nested more than ${MAX_NESTING} deep`;
    return refuse(cause, "Check its brackets.", lineAt(text, tooDeep));
  }
  const errors: ParseError[] = [];
  const root = parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  // Later syntax errors mostly follow from the first.
  const [error] = errors;
  if (error) {
    const [cause, remedy] =
      typedFault(text, error.offset) ??
      SYNTAX_FAULTS[printParseErrorCode(error.error)] ??
      OTHER_SYNTAX_FAULT;
    return refuse(cause, remedy, lineAt(text, error.offset));
  }
  if (!root) return refuse("the text is empty", "Write {} to get the defaults.");

  const duplicates: { path: KeyPath; offset: number }[] = [];
  const value = valueOf(root, [], duplicates);
  const document = new Document(text, root, value, duplicates, file);
  findings.locate = (path) => document.locate(path);
  return document;
}

/** A value as people type it, which JSON takes only with a point or in quotes. */
function typedFault(text: string, offset: number): readonly [string, string] | undefined {
  const before = text.slice(Math.max(0, offset - 40), offset);
  const next = text.charAt(offset);
  if (/:\s*-?\d+,$/.test(before) && /\d/.test(next)) {
    return ["a number has a decimal comma", "Write a decimal point, as in 54.43."];
  }
  if (/:\s*-?[\d.]+ ?$/.test(before) && /[%°A-Za-z]/.test(next)) {
    return [
      "a number is followed by a unit or a letter",
      'Put the whole value in quotes, as in "30%".',
    ];
  }
  return undefined;
}

/** Drops byte-order marks and DOS's end-of-file mark. */
function withoutMarks(text: string): string {
  const trimmed = text.replace(/^\ufeff+/, "").trimEnd();
  return trimmed.endsWith("\x1a") ? trimmed.slice(0, -1) : trimmed;
}

/** The parser recurses, so depth is measured before it runs. */
function offsetPastNestingLimit(text: string): number | undefined {
  const scanner = createScanner(text, true);
  const awaited: string[] = [];
  while (scanner.getPosition() < text.length) {
    scanner.scan();
    const first = text.charAt(scanner.getTokenOffset());
    if (first === "{" || first === "[") awaited.push(first === "{" ? "}" : "]");
    else if (first === awaited.at(-1)) awaited.pop();
    if (awaited.length > MAX_NESTING) return scanner.getTokenOffset();
  }
  return undefined;
}

function valueOf(
  node: Node,
  path: KeyPath,
  duplicates: { path: KeyPath; offset: number }[],
): unknown {
  const { type, children = [] } = node;
  if (type === "array") return children.map((item, i) => valueOf(item, [...path, i], duplicates));
  if (type !== "object") return node.value;
  const entries = new Map<string, unknown>();
  for (const property of children) {
    const key = keyOf(property);
    const child = property.children?.[1];
    if (entries.has(key)) duplicates.push({ path: [...path, key], offset: property.offset });
    entries.set(key, child && valueOf(child, [...path, key], duplicates));
  }
  return Object.fromEntries(entries);
}

function keyOf(property: Node): string {
  return String(property.children?.[0]?.value);
}

function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let i = 0; i < offset; i++) {
    if (text[i] === "\n" || (text[i] === "\r" && text[i + 1] !== "\n")) line++;
  }
  return line;
}

function placeOf(path: string, file: string | undefined, line: number | undefined): FaultLocation {
  return { path, ...(file !== undefined && { file }), ...(line !== undefined && { line }) };
}
