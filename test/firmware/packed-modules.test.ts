import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { gatherModules } from "../../src/cli/packed-modules/gather-modules.js";
import { unpack } from "../../src/firmware/package/unpack.js";
import { generateKey, pack } from "../../src/firmware/tools.js";
import { writeTree } from "./fixtures.js";

const EMPTY = "export default {};";
const AGENT = {
  "package.json": JSON.stringify({
    name: "windstrip",
    type: "module",
    exports: { "./module": "./dist/module.js" },
  }),
  "dist/windstrip.js": "",
  "dist/module.js": "export const defineModule = (module) => module;",
};

function tree(files) {
  const root = mkdtempSync(path.join(tmpdir(), "windstrip-modules-"));
  onTestFinished(() => rmSync(root, { recursive: true }));
  return writeTree(root, files);
}

async function packed(files, places: string[], { agent = AGENT, source = "" } = {}) {
  const [root, work] = [tree(files), tree({})];
  const [key, out, slot] = ["key", "package", "slot"].map((name) => path.join(work, name));
  await generateKey(key);
  const modules = gatherModules(places.map((place) => path.join(root, place)));
  const options = { key, out, modules, version: "1.0.0", source: path.join(tree(agent), source) };
  const info = await pack(options);
  await unpack(out, info, slot);
  const folder = path.join(slot, "modules");
  const index = JSON.parse(readFileSync(`${folder}/index.json`, "utf8"));
  const exported = (name) => {
    const file = JSON.stringify(path.join(folder, index.modules[name]));
    const code = `import(${file}).then((it) => console.log(JSON.stringify(it.default)))`;
    return JSON.parse(execFileSync(process.execPath, ["--eval", code], { encoding: "utf8" }));
  };
  const names = readdirSync(folder, { recursive: true }).filter((name) => name.includes("."));
  return { manifest: info.manifest, index, exported, names: names.sort() };
}

describe("a package's modules", () => {
  it("bring what they refer to, and none of their neighbours", async () => {
    const { manifest, index, names, exported } = await packed(
      {
        "club/tide.mjs": `import { readFileSync } from "node:fs";
          import { defineModule } from "windstrip/module";
          import { a } from "../shared/a.js";
          // import "./config.json";
          const { b } = await import("./b.mjs");
          const table = readFileSync(new URL("table.csv", import.meta.url), "utf8");
          export default defineModule([a, b, table]);`,
        "shared/a.js": 'export * from "./deep/a.mjs";',
        "shared/deep/a.mjs": 'import "../a.js"; export const a = 1;',
        "club/b.mjs": "export const b = 2;",
        "club/table.csv": "3",
        "club/config.json": "{}",
        "pump/pump.mjs": EMPTY,
        "pump/pump.test.mjs": 'import "windstrip/testing";',
        "pump/token": "secret",
      },
      ["club/tide.mjs", "pump/"],
    );
    expect(manifest.modules).toEqual(["tide", "pump"]);
    expect(index).toEqual({
      format: 1,
      modules: { tide: "tide/club/tide.mjs", pump: "pump/pump.mjs" },
    });
    expect(names).toEqual([
      "index.json",
      "pump/pump.mjs",
      ...["b.mjs", "table.csv", "tide.mjs"].map((name) => `tide/club/${name}`),
      ...["a.js", "deep/a.mjs"].map((name) => `tide/shared/${name}`),
    ]);
    expect(exported("tide")).toEqual([1, 2, "3"]);
  });

  it.each([
    ["index.mjs", { "m/index.mjs": "export default 7;" }],
    ["main", { "m/package.json": '{"main":"lib/x.mjs"}', "m/lib/x.mjs": "export default 7;" }],
    ["an ES module", { "package.json": '{"type":"module"}', "m/m.js": "export default 7;" }],
    ["an ES module by its syntax", { "m/index.js": "export default 7;" }],
    ["CommonJS", { "m/m.js": 'module.exports = require("./n");', "m/n.json": "7" }],
    [
      "both kinds",
      {
        "m/m.mjs": 'export { default } from "./old/a.js";',
        "m/old/a.js": 'module.exports = require("./b");',
        "m/old/b/index.js": "module.exports = 7;",
      },
    ],
  ])("load on a unit: %s", async (_, files) => {
    expect((await packed(files, ["m"])).exported("m")).toBe(7);
  });

  const key = `-----BEGIN PRIVATE KEY-----\n${"A".repeat(64)}\n-----END PRIVATE KEY-----\n`;
  it.each([
    [{}, "does not exist"],
    [{ "m/other.mjs": EMPTY }, "has no m.mjs or index.mjs"],
    [{ "m/m.mjs": "export default {" }, "is not valid JavaScript"],
    [{ "m/m.mjs": 'import "./gone.mjs";' }, 'needs "./gone.mjs", which is no file'],
    [{ "m/m.mjs": 'import "./a.ts";', "m/a.ts": "" }, "compile it first"],
    [{ "m/m.mjs": 'import "modbus";' }, "bundle it into the module"],
    [{ "m/m.mjs": 'import "windstrip/objects";' }, "bundle it into the module"],
    [{ "m/m.mjs": "await import(`./${process.arch}.mjs`);" }, "name each file in full"],
    [{ "m/m.js": 'require("./" + process.arch);' }, "name each file in full"],
    [{ "m/m.mjs": 'new URL("k", import.meta.url);', "m/k": key }, "holds a private key"],
    [{ "m/m.mjs": 'new URL(".env", import.meta.url);', "m/.env": "" }, "cannot be packed"],
    [{ "m/m.js": 'import "./a.js";', "m/a.js": "exports.a = 1;" }, "of both kinds"],
    [
      { "m/m.mjs": 'import "windstrip/module"; import "./a.js";', "m/a.js": "exports.a = 1;" },
      "would not find windstrip/module",
    ],
  ])("are refused with the reason: %j", async (files, reason) => {
    await expect(packed(files, ["m"])).rejects.toThrow(reason);
  });

  it("are refused under a name that is unfit or taken", async () => {
    const files = { "a b.mjs": EMPTY, "m.mjs": EMPTY, "m/m.mjs": EMPTY, "t.ts": EMPTY };
    await expect(packed(files, ["a b.mjs"])).rejects.toThrow("a module's name is");
    await expect(packed(files, ["m.mjs", "m"])).rejects.toThrow("two modules are named m");
    await expect(packed(files, ["t.ts"])).rejects.toThrow("must be a .mjs, .js or .cjs file");
  });

  it("are refused where a link would make them differ on a unit", () => {
    const root = tree({ "m.mjs": 'import "./a.mjs";', "far/a.mjs": "" });
    symlinkSync("far/a.mjs", `${root}/a.mjs`);
    expect(() => gatherModules([`${root}/m.mjs`])).toThrow("symbolic link");
  });

  it("are refused in a package that would not run them", async () => {
    const [files, agent] = [{ "m.mjs": EMPTY }, { "package.json": "{}", "dist/windstrip.js": "" }];
    await expect(packed(files, ["m.mjs"], { agent })).rejects.toThrow("runs no modules");
    await expect(packed(files, ["m.mjs"], { source: "package.json" })).rejects.toThrow("is a file");
  });
});
