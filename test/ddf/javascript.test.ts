import { readFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { Device } from "../../generated/index.js";
import { generateModules } from "../../src/ddf/index.js";
import { typeErrors } from "./compile.js";
import { evaluate, root, scratch } from "./support.js";

const files = ["3-1_1.xml", "7-1_0.xml"].map((name) =>
  path.join(root, "objects-ddf/standard", name),
);

test(
  "JavaScript comes with declarations that hold its starter to the definition",
  { timeout: 300_000 },
  async () => {
    const { outDir, put } = scratch();
    const { written } = await generateModules({ files, outDir, stub: true, javascript: true });
    const [module, , starter] = written;
    expect(written.slice(0, 3).map((file) => path.basename(file))).toEqual([
      "device.js",
      "device.d.ts",
      "device.impl.js",
    ]);
    expect(evaluate(readFileSync(module, "utf8"))).toEqual({ Device });

    const wrong = put(
      "out/wrong.js",
      readFileSync(starter, "utf8").replace("manufacturer: () =>", "maker: () =>"),
    );
    const starters = written.filter((file) => file.endsWith(".impl.js"));
    expect(typeErrors([...starters, wrong], { allowJs: true, checkJs: true })).toEqual([
      expect.stringMatching(/^wrong\.js.*no readable resource named maker/),
    ]);
  },
);

test("a CommonJS package gets modules that it can load", async () => {
  const { outDir, put } = scratch();
  put("package.json", '{ "type": "commonjs" }');
  const { written } = await generateModules({ files, outDir, stub: true, javascript: true });
  const names = written.slice(0, 3).map((file) => path.basename(file));
  expect(names).toEqual(["device.mjs", "device.d.mts", "device.impl.mjs"]);
  expect(readFileSync(written[2], "utf8")).toContain('from "./device.mjs"');
});

test("a JavaScript file that is not generated is never replaced", async () => {
  const { dir, put } = scratch();
  put("device.js", "export const mine = 1;");
  await expect(generateModules({ files, outDir: dir, javascript: true })).rejects.toThrow(
    "is not generated",
  );
});
