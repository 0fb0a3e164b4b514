import path from "node:path";
import ts from "typescript";
import { root } from "./support.js";

/** The compiler's complaints about these files, under the project's own strict settings. */
export function typeErrors(files: string[], overrides: ts.CompilerOptions = {}) {
  const { config } = ts.readConfigFile(path.join(root, "tsconfig.json"), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, root);
  const program = ts.createProgram(files, {
    ...options,
    ...overrides,
    rootDir: undefined,
    typeRoots: [path.join(root, "node_modules/@types")],
    paths: {
      "windstrip/lwm2m": [path.join(root, "src/lwm2m/index.ts")],
      "windstrip/objects": [path.join(root, "generated/index.ts")],
    },
  });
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
