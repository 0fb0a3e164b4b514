// The files of one module: its entry, and all that it refers to. Nothing else is packed, since a
// key or a configuration may well lie beside it.
import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { isBuiltin } from "node:module";
import path from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { isRecord, messageOf, parseJson } from "../../base/index.js";
import { UsageError } from "../failure.js";
import { readScript, type ModuleKind, type Reference } from "./references.js";

/** A slot's package.json exports it, and it imports nothing. */
export const INTERFACE = "windstrip/module";
export const SCRIPT = /\.[cm]?js$/;
const RELATIVE = /^\.\.?(\/|$)/;
const REQUIRE_ENDINGS = ["", ".js", ".json", "/index.js"];
const PRIVATE_KEY = /-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----(\s|\\n){1,9}[\w+/]{20}/;
const MAX_FILE_BYTES = 64 * 2 ** 20;

export interface TracedFile {
  readonly content: Buffer;
  readonly kind?: ModuleKind;
  readonly usesInterface?: boolean;
}

/** @returns Each file by its absolute path. */
export function traceModule(entry: string): Map<string, TracedFile> {
  const files = new Map<string, TracedFile>();
  const waiting = new Set([entry]);
  for (const file of waiting) {
    const content = contentOf(file);
    const { kind, references = [] } = SCRIPT.test(file) ? scriptOf(file, content) : {};
    const usesInterface = references.some(({ target }) => target === INTERFACE);
    files.set(file, { content, kind, usesInterface });
    for (const reference of references) {
      const needed = fileOf(reference, file);
      if (needed !== undefined) waiting.add(needed);
    }
  }
  return files;
}

export function isFile(file: string): boolean {
  return existsSync(file) && statSync(file).isFile();
}

export function packageJsonIn(folder: string): Record<string, unknown> | undefined {
  const file = path.join(folder, "package.json");
  const found = isFile(file) ? parseJson(readFileSync(file, "utf8")) : undefined;
  return isRecord(found) ? found : undefined;
}

function contentOf(file: string): Buffer {
  if (statSync(file).size > MAX_FILE_BYTES) throw new UsageError(`${file} is larger than 64 MiB`);
  if (realpathSync(file) !== file) {
    throw new UsageError(`${file} is reached through a symbolic link: put a copy in its place`);
  }
  const content = readFileSync(file);
  if (PRIVATE_KEY.test(content.toString("latin1"))) {
    throw new UsageError(`${file} holds a private key, and a package is not secret`);
  }
  return content;
}

function scriptOf(file: string, content: Buffer): ReturnType<typeof readScript> {
  try {
    return readScript(content.toString(), declaredKind(file));
  } catch (error) {
    throw new UsageError(`${file} is not valid JavaScript: ${messageOf(error)}`);
  }
}

function declaredKind(file: string): ModuleKind | undefined {
  if (!file.endsWith(".js")) return file.endsWith(".mjs") ? "module" : "commonjs";
  for (let folder = path.dirname(file); ; folder = path.dirname(folder)) {
    const found = packageJsonIn(folder);
    if (found?.type === "module" || found?.type === "commonjs") return found.type;
    if (found || folder === path.dirname(folder)) return undefined;
  }
}

/** Undefined for what a unit has by itself. */
function fileOf({ by, target, isComputed }: Reference, from: string): string | undefined {
  const refusal = (reason: string): UsageError =>
    new UsageError(`${from} needs ${JSON.stringify(target)}, ${reason}`);
  const isRelative = RELATIVE.test(target);
  if (isComputed) {
    if (isRelative) throw refusal("and computes the rest of that path: name each file in full");
    return undefined;
  }
  if (path.isAbsolute(target) || URL.canParse(target)) return undefined;
  if (!isRelative && by !== "url") {
    if (isBuiltin(target) || target === INTERFACE) return undefined;
    throw refusal("and a package has no node_modules: bundle it into the module first");
  }
  const candidates =
    by === "import" || by === "url"
      ? [fileURLToPath(new URL(target, pathToFileURL(from)))]
      : REQUIRE_ENDINGS.map((ending) => path.resolve(path.dirname(from), target + ending));
  const file = candidates.find(isFile);
  if (file === undefined) throw refusal("which is no file");
  if (by === "import" && !SCRIPT.test(file) && !file.endsWith(".json")) {
    throw refusal("which is not JavaScript: compile it first");
  }
  return file;
}
