import path from "node:path";
import ts from "typescript";
import { root } from "./support.js";

function compilerOptions(overrides: ts.CompilerOptions): ts.CompilerOptions {
  const { config } = ts.readConfigFile(path.join(root, "tsconfig.json"), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, root);
  return {
    ...options,
    ...overrides,
    rootDir: undefined,
    typeRoots: [path.join(root, "node_modules/@types")],
    paths: {
      "windstrip/lwm2m": [path.join(root, "src/lwm2m/index.ts")],
      "windstrip/objects": [path.join(root, "generated/index.ts")],
    },
  };
}

/** What an editor would show for these programs, which are given by name and held in memory. */
export function editor(programs: Record<string, string>) {
  const fileOf = (name: string) => path.join(root, "test/ddf", `${name}.virtual.ts`);
  const texts = new Map(Object.entries(programs).map(([name, text]) => [fileOf(name), text]));
  const readFile = (file: string) => texts.get(file) ?? ts.sys.readFile(file);
  const options = compilerOptions({
    noImplicitReturns: false,
    noUnusedLocals: false,
    noUnusedParameters: false,
  });
  const service = ts.createLanguageService({
    getCompilationSettings: () => options,
    getScriptFileNames: () => [...texts.keys()],
    getScriptVersion: () => "1",
    getScriptSnapshot: (file) => ts.ScriptSnapshot.fromString(readFile(file) ?? ""),
    getCurrentDirectory: () => root,
    getDefaultLibFileName: ts.getDefaultLibFilePath,
    fileExists: (file) => texts.has(file) || ts.sys.fileExists(file),
    readFile,
  });
  const hoverAt = (name: string, position: number) => {
    const info = service.getQuickInfoAtPosition(fileOf(name), position);
    return {
      type: ts.displayPartsToString(info?.displayParts),
      text: ts.displayPartsToString(info?.documentation),
    };
  };
  return {
    hoverAt,
    hover: (name: string, words: string) => hoverAt(name, programs[name].indexOf(words)),
    errors: (name: string) =>
      service
        .getSemanticDiagnostics(fileOf(name))
        .map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n")),
  };
}

/** The compiler's complaints about these files, under the project's own strict settings. */
export function typeErrors(files: string[], overrides: ts.CompilerOptions = {}) {
  const program = ts.createProgram(files, compilerOptions(overrides));
  return files.flatMap((file) => {
    const source = program.getSourceFile(file);
    if (!source) throw new Error(`${file} was not compiled`);
    return [
      ...program.getSyntacticDiagnostics(source),
      ...program.getSemanticDiagnostics(source),
    ].map(({ start = 0, messageText }) => {
      const line = source.getLineAndCharacterOfPosition(start).line + 1;
      return `${path.basename(file)}:${line}: ${ts.flattenDiagnosticMessageText(messageText, "\n")}`;
    });
  });
}
