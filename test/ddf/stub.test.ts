import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { generateModules } from "../../src/ddf/index.js";
import { Client } from "../../src/lwm2m/index.js";
import { boundsFault } from "../../src/lwm2m/model/check-value.js";
import type { Implementation } from "../../src/lwm2m/model/implement.js";
import { Model } from "../../src/lwm2m/model/model.js";
import { readEntries } from "../../src/lwm2m/model/read.js";
import { openViewpoint, View } from "../../src/lwm2m/model/view.js";
import { haveRegistry, registry, root, scratch, xmlFilesIn } from "./support.js";

const standard = (name: string) => path.join(root, "objects-ddf/standard", name);

/** Generates starters and runs them, with "windstrip/lwm2m" standing for the source. */
async function loadStarters(files: string[]): Promise<Implementation[]> {
  const { dir, outDir } = scratch();
  const { written } = await generateModules({ files, outDir, stub: true });
  const starters = written.filter((file) => file.endsWith(".impl.ts"));
  const contents = starters.map((file) => `export * from ${JSON.stringify(file)};`).join("\n");
  const outfile = path.join(dir, "starters.js");
  const source = path.join(root, "src/lwm2m/model/implement.ts");
  await build({
    stdin: { contents, resolveDir: dir },
    alias: { "windstrip/lwm2m": source },
    external: [source],
    bundle: true,
    format: "esm",
    outfile,
  });
  return Object.values(await import(outfile));
}

function serve(implementation: Implementation) {
  const client = new Client();
  client.add(implementation);
  const at = (id: number) => `/${implementation.definition.id}/0/${id}`;
  return {
    read: (id: number) => client.read(at(id)),
    write: (id: number, value) => client.write({ [at(id)]: value }),
  };
}

/** Without a Client, which would refuse the starters of objects 0, 1 and 2. */
function readAll(implementation: Implementation) {
  const model = new Model({ valuesChanged() {}, structureChanged() {}, fault: expect.fail });
  model.add(implementation, 0);
  const view = new View(
    model,
    openViewpoint(false, () => "1.1"),
  );
  return readEntries(view, [implementation.definition.id, 0]);
}

test("a starter answers reads and keeps what is written", async () => {
  const [light] = (await loadStarters([standard("3311-1_0.xml")])).map(serve);
  expect(await light.read(5850)).toBe(false);
  await light.write(5850, true);
  await light.write(5851, 40);
  await expect(light.write(5851, 101)).rejects.toMatchObject({ code: "4.00" });
  expect([await light.read(5850), await light.read(5851)]).toEqual([true, 40]);
});

test("a starter takes a write-only resource", async () => {
  const [firmware] = (await loadStarters([standard("5-1_0.xml")])).map(serve);
  await firmware.write(1, "coap://localhost/a");
  await firmware.write(0, Uint8Array.of(1, 2));
  expect(await firmware.read(1)).toBe("coap://localhost/a");
  await expect(firmware.read(0)).rejects.toMatchObject({ code: "4.05" });
});

test.skipIf(!haveRegistry)("every starter of the registry starts with valid values", async () => {
  const starters = await loadStarters(xmlFilesIn(registry));
  expect(starters.length).toBeGreaterThan(327);
  for (const starter of starters) {
    const entries = await readAll(starter);
    for (const resource of Object.values(starter.definition.resources)) {
      if (!resource.operations.includes("R")) continue;
      const label = `/${starter.definition.id}/0/${resource.id}`;
      const value = entries.find((entry) => entry.path[2] === resource.id)?.value;
      expect(value === undefined ? "absent" : boundsFault(resource, value), label).toBeUndefined();
    }
  }
});

test("a starter is never overwritten", async () => {
  const { outDir } = scratch();
  const options = { files: [standard("3311-1_0.xml")], outDir, stub: true };
  const [module, starter] = (await generateModules(options)).written;
  expect(path.basename(starter)).toBe("light-control.impl.ts");
  writeFileSync(starter, "// mine");
  expect(await generateModules(options)).toEqual({ written: [module], kept: [starter] });
  expect(readFileSync(starter, "utf8")).toBe("// mine");
});
