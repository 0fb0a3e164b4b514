import { spawnSync } from "node:child_process";
import { rm, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import path from "node:path";
import type { OutputChunk } from "rolldown";
import { rollup } from "rollup";
import { dts } from "rollup-plugin-dts";
import { distDir, libraries, projectRoot } from "./bundle.js";

const HARMLESS = ["CIRCULAR_DEPENDENCY", "SHIMMED_EXPORT"];
/** As src/agent/testing imports them. A copy would not do, since classes in it are nominal. */
const MODULE_TYPES = "../module.js";

function emitInto(folder: string): void {
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  const args = [tsc, "-p", "scripts/tsconfig.types.json", "--outDir", folder];
  const { status } = spawnSync(process.execPath, args, { cwd: projectRoot, stdio: "inherit" });
  if (status !== 0) throw new Error("tsc could not write the declarations");
}

/** The plugin exports a class as a value even where the source exports only its type. */
function matchExports(code: string, values: readonly string[]): string {
  return code.replace(/^export \{ (.*) \};$/m, (_, list: string) => {
    const names = list.split(", ").map((name) => {
      const exported = name.replace(/^.* /, "");
      return values.includes(exported) || name.startsWith("type ") ? name : `type ${name}`;
    });
    return `export { ${names.join(", ")} };`;
  });
}

/** Writes one .d.ts for each export, holding only what its public names need. */
export async function writeDeclarations(chunks: readonly OutputChunk[]): Promise<void> {
  const loose = path.join(distDir, "loose-types");
  try {
    emitInto(loose);
    for (const [name, entry] of Object.entries(libraries)) {
      const rolled = await rollup({
        input: path.join(loose, entry.replace(/\.ts$/, ".d.ts")),
        external: [/^node:/, MODULE_TYPES],
        makeAbsoluteExternalsRelative: false,
        treeshake: { moduleSideEffects: false },
        // Private declarations still name the stripped ones, until both are shaken out.
        shimMissingExports: true,
        plugins: [dts()],
        onwarn(warning) {
          if (!HARMLESS.includes(warning.code ?? "")) throw new Error(warning.message);
        },
      });
      const [{ code }] = (await rolled.generate({ paths: { [MODULE_TYPES]: "./module.js" } }))
        .output;
      if (code.includes("_missingExportShim")) {
        throw new Error(`a public type of windstrip/${name} names an internal one`);
      }
      const values = chunks.find(({ fileName }) => fileName === `${name}.js`)?.exports ?? [];
      await writeFile(path.join(distDir, `${name}.d.ts`), matchExports(code, values));
    }
  } finally {
    await rm(loose, { recursive: true, force: true });
  }
}
