import { readFileSync } from "node:fs";
import path from "node:path";
import ts from "typescript";
import { distDir, libraries, projectRoot } from "./bundle.js";

export const EXPORTS = Object.keys(libraries);

export function reportFile(name: string): string {
  return path.join(projectRoot, "api", `${name}.txt`);
}

function nameOf(statement: ts.Statement): string {
  const declaration = ts.isVariableStatement(statement)
    ? statement.declarationList.declarations[0]
    : (statement as ts.DeclarationStatement);
  return declaration?.name && ts.isIdentifier(declaration.name) ? declaration.name.text : "";
}

/** "export type" where only the type of a class or a constant can be imported. */
function exportKeywords(source: ts.SourceFile): Map<string, string> {
  const keywords = new Map<string, string>();
  for (const { exportClause, isTypeOnly } of source.statements.filter(ts.isExportDeclaration)) {
    if (!exportClause || !ts.isNamedExports(exportClause)) continue;
    for (const each of exportClause.elements) {
      const keyword = isTypeOnly || each.isTypeOnly ? "export type" : "export";
      keywords.set((each.propertyName ?? each.name).text, `// ${keyword} ${each.name.text}`);
    }
  }
  return keywords;
}

/** Puts each resource of a generated definition on one line. */
function compact(text: string): string {
  return text.replace(/^( {8})readonly \w+: \{\n[^]*?^\1\};/gm, (resource, indent: string) => {
    return indent + resource.replace(/\s+(readonly )?/g, " ").trim();
  });
}

/** The built declarations of one export, by name and without comments, so that a diff is a change. */
export function apiReport(name: string): string {
  const file = path.join(distDir, `${name}.d.ts`);
  const source = ts.createSourceFile(file, readFileSync(file, "utf8"), ts.ScriptTarget.Latest);
  const keywords = exportKeywords(source);
  const printer = ts.createPrinter({ removeComments: true });
  const describe = (statement: ts.Statement): string => {
    const text = printer.printNode(ts.EmitHint.Unspecified, statement, source);
    const heading = keywords.get(nameOf(statement)) ?? "// not exported";
    return `${heading}\n${name === "objects" ? compact(text) : text}`;
  };
  const declarations = source.statements
    .filter((statement) => !ts.isExportDeclaration(statement))
    .sort((a, b) => nameOf(a).localeCompare(nameOf(b), "en"))
    .map(describe);
  const title = `// The public API of windstrip/${name}. Do not edit: run "npm run api".`;
  return `${[title, ...declarations].join("\n\n")}\n`;
}
