import { mkdir, readFile, writeFile } from "node:fs/promises";
import path from "node:path";
import { messageOf } from "../base/index.js";
import {
  emitDeclarations,
  emitDefinition,
  emitJavaScript,
  generatedMark,
} from "./emit-definition.js";
import { emitStub } from "./emit-stub.js";
import { DdfError } from "./errors.js";
import { planModules, type PlannedModule } from "./plan.js";

export interface GenerateOptions {
  /** DDF files, each with one or more objects. */
  readonly files: readonly string[];
  /** Created if need be. */
  readonly outDir: string;
  /** Also write a starter implementation of each object, as `<name>.impl.ts`. */
  readonly stub?: boolean | undefined;
  /**
   * Write ES modules as `<name>.js` with `<name>.d.ts`, and starters as `<name>.impl.js`. In a
   * CommonJS package, which could not load those, they end in `.mjs` and `.d.mts`.
   */
  readonly javascript?: boolean | undefined;
}

/** Paths that start with `outDir`. */
export interface GenerateResult {
  written: string[];
  /** Starters that were there already, and are untouched. */
  kept: string[];
}

/**
 * Writes one module for each object. Nothing is written unless every file is good, and no file is
 * replaced that the generator did not write.
 *
 * @throws DdfError
 */
export async function generateModules(options: GenerateOptions): Promise<GenerateResult> {
  const { files, outDir, stub = false, javascript = false } = options;
  // Loaded late, so that a program which only imports this layer does not pay for an XML parser.
  const { readObjects } = await import("./parse.js");
  const modules = planModules(await readObjects(files)).map((module) => ({
    module,
    base: path.join(outDir, module.fileName),
  }));
  const m = javascript && (await isInCommonJs(path.resolve(outDir))) ? "m" : "";
  const emitters = Object.entries<(module: PlannedModule) => string>(
    javascript
      ? { [`.${m}js`]: emitJavaScript, [`.d.${m}ts`]: emitDeclarations }
      : { ".ts": emitDefinition },
  );
  for (const { base } of modules) {
    for (const [extension] of emitters) await checkReplaceable(base + extension);
  }

  const result: GenerateResult = { written: [], kept: [] };
  await mkdir(outDir, { recursive: true }).catch(cannotWrite(outDir));
  for (const { module, base } of modules) {
    for (const [extension, emit] of emitters) {
      const file = base + extension;
      await writeFile(file, emit(module)).catch(cannotWrite(file));
      result.written.push(file);
    }
    if (!stub) continue;
    const language = javascript ? (`${m}js` as const) : "ts";
    const stubFile = `${base}.impl.${language}`;
    const created = await createOnce(stubFile, emitStub(module, language));
    (created ? result.written : result.kept).push(stubFile);
  }
  return result;
}

/** By the nearest package.json. Where it names no type, Node goes by each file's syntax. */
async function isInCommonJs(folder: string): Promise<boolean> {
  const text = await readFile(path.join(folder, "package.json"), "utf8").catch(() => undefined);
  if (text !== undefined) return /"type"\s*:\s*"commonjs"/.test(text);
  return path.dirname(folder) !== folder && isInCommonJs(path.dirname(folder));
}

async function checkReplaceable(file: string): Promise<void> {
  const text = await readFile(file, "utf8").catch((error: NodeJS.ErrnoException) =>
    error.code === "ENOENT" ? "" : cannotWrite(file)(error),
  );
  if (text !== "" && !text.includes(generatedMark)) {
    throw new DdfError(
      file,
      "would be replaced, but is not generated; move it or use another folder",
    );
  }
}

async function createOnce(file: string, text: string): Promise<boolean> {
  try {
    await writeFile(file, text, { flag: "wx" });
    return true;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === "EEXIST" ? false : cannotWrite(file)(error);
  }
}

function cannotWrite(file: string): (cause: unknown) => never {
  return (cause) => {
    throw new DdfError(file, `cannot be written: ${messageOf(cause)}`, { cause });
  };
}
