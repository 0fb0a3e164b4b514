import { mkdir, readFile, writeFile } from "node:fs/promises";
import path from "node:path";
import { messageOf } from "../base/index.js";
import { emitDefinition, generatedMark } from "./emit-definition.js";
import { emitStub } from "./emit-stub.js";
import { DdfError } from "./errors.js";
import { planModules } from "./plan.js";

export interface GenerateOptions {
  /** DDF files, each with one or more objects. */
  readonly files: readonly string[];
  /** Created if need be. */
  readonly outDir: string;
  /** Also write a starter implementation of each object, as `<name>.impl.ts`. */
  readonly stub?: boolean | undefined;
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
  const { files, outDir, stub = false } = options;
  // Loaded late, so that a program which only imports this layer does not pay for an XML parser.
  const { readObjects } = await import("./parse.js");
  const modules = planModules(await readObjects(files)).map((module) => ({
    module,
    file: path.join(outDir, `${module.fileName}.ts`),
    stubFile: path.join(outDir, `${module.fileName}.impl.ts`),
  }));
  for (const { file } of modules) await checkReplaceable(file);

  const result: GenerateResult = { written: [], kept: [] };
  await mkdir(outDir, { recursive: true }).catch(cannotWrite(outDir));
  for (const { module, file, stubFile } of modules) {
    await writeFile(file, emitDefinition(module)).catch(cannotWrite(file));
    result.written.push(file);
    if (!stub) continue;
    const created = await createOnce(stubFile, emitStub(module));
    (created ? result.written : result.kept).push(stubFile);
  }
  return result;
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
