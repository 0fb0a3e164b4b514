// What `npm start` and `npm test` do first. A stand-in for npm records its calls.
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { expect, it, onTestFinished } from "vitest";

const SCRIPT = path.resolve(import.meta.dirname, "../../scripts/prepare-checkout.js");
const lockOf = (packages) => JSON.stringify({ packages });
const INSTALLED = {
  "node_modules/.package-lock.json": lockOf({ "node_modules/a": { version: "2.0.0" } }),
};
const BUILT = { "dist/THIRD-PARTY-LICENSES.txt": "" };

/** The files are dated in the order given. */
function prepare(files, flags = [], npmExitCode = 0) {
  const cwd = mkdtempSync(path.join(tmpdir(), "windstrip-test-"));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  const checkout = {
    "bin/npm": `#!/bin/sh\necho "$*"\nexit ${npmExitCode}`,
    "package-lock.json": lockOf({
      "": { version: "1.0.0" },
      "node_modules/a": { version: "2.0.0" },
      "node_modules/native": { version: "1.0.0", optional: true },
    }),
    "src/a.ts": "",
    "generated/a.ts": "",
    "scripts/a.ts": "",
  };
  for (const [index, [name, text]] of Object.entries({ ...checkout, ...files }).entries()) {
    const file = path.join(cwd, name);
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, text, { mode: 0o755 });
    utimesSync(file, index, index);
  }
  const options = { cwd, env: { PATH: path.join(cwd, "bin") }, encoding: "utf8" } as const;
  const { status, stdout } = spawnSync(process.execPath, [SCRIPT, ...flags], options);
  return { status, calls: stdout.split("\n").filter(Boolean) };
}

it.each([
  ["a bare clone", {}, [], ["ci --include=dev"]],
  ["an install that was cut off", { "node_modules/a/index.js": "" }, [], ["ci --include=dev"]],
  [
    "an outdated install",
    { "node_modules/.package-lock.json": lockOf({ "node_modules/a": { version: "1.0.0" } }) },
    [],
    ["ci --include=dev"],
  ],
  ["a whole install", INSTALLED, [], []],
  ["no build", INSTALLED, ["--build"], ["run build"]],
  ["a stale build", { ...INSTALLED, ...BUILT, "src/b.ts": "" }, ["--build"], ["run build"]],
  ["a fresh build", { ...INSTALLED, ...BUILT }, ["--build"], []],
])("does what %s needs", (_name, files, flags, calls) => {
  expect(prepare(files, flags)).toEqual({ status: 0, calls });
});

it("stops when the install fails", () => {
  expect(prepare({}, ["--build"], 7)).toEqual({ status: 7, calls: ["ci --include=dev"] });
});
