import path from "node:path";
import { expect, test } from "vitest";
import { generateModules } from "../../src/ddf/index.js";
import { typeErrors } from "./compile.js";
import { ddf, haveRegistry, item, object, registry, root, scratch, xmlFilesIn } from "./support.js";

/** Generates modules and starters together, and compiles them all as one program. */
async function compileAll(files: string[]) {
  const { outDir, put } = scratch();
  const { written } = await generateModules({ files, outDir, stub: true });
  const modules = written.filter((file) => !file.endsWith(".impl.ts"));
  expect(new Set(written).size).toBe(2 * modules.length);
  const names = modules.map((file) => path.basename(file, ".ts"));
  const all = [
    'import type { ObjectDefinition } from "windstrip/lwm2m";',
    'import * as all from "./out/index.js";',
    "export const definitions: Record<string, ObjectDefinition> = all;",
  ];
  const index = names.map((name) => `export * from "./${name}.js";`);
  const extras = [put("all.ts", all.join("\n")), put("out/index.ts", index.join("\n"))];
  return { names, errors: typeErrors([...written, ...extras]) };
}

test.skipIf(!haveRegistry)(
  "the whole registry, in all its versions, generates and type-checks with its starters",
  { timeout: 300_000 },
  async () => {
    const { names, errors } = await compileAll(xmlFilesIn(registry));
    expect(errors).toEqual([]);
    expect(names.filter((name) => !/-v\d+-\d+$/.test(name))).toHaveLength(327);
    expect(names).toEqual(expect.arrayContaining(["device-v1-0", "location", "location-3336"]));
  },
);

test("so do our own objects, and some odd ones", { timeout: 300_000 }, async () => {
  const awkward = ["class", "toString", "1st", "commit"].map((Name, id) => item(id, { Name }));
  const odd = ddf(
    object({ Name: "Map", ObjectID: 30000 }, [
      ...awkward,
      item(9, { MultipleInstances: "Multiple" }),
    ]),
    object({ Name: "Implement", ObjectID: 30001 }, [item(0, { Operations: "E" })]),
    object({ Name: "Values", ObjectID: 30002 }, [item(0, { Operations: "W" })]),
  );
  const files = [...xmlFilesIn(path.join(root, "objects-ddf")), scratch().put("odd.xml", odd)];
  const { names, errors } = await compileAll(files);
  expect(errors).toEqual([]);
  expect(names).toHaveLength(files.length + 2);
});
