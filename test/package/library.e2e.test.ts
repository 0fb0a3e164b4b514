// The built library, as a program in plain JavaScript meets it.
import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { ROOT } from "../cli/support.js";

/** Within its own folder, a package can be imported by its name. */
function printed(type: string, program: string, ...flags: string[]) {
  const args = [...flags, `--input-type=${type}`, "-e", program];
  const { stdout, stderr } = spawnSync(process.execPath, args, { cwd: ROOT, encoding: "utf8" });
  return stdout + stderr;
}

const EXPORTS =
  '["lwm2m", "module", "objects", "strip", "testing"].map((name) => `windstrip/${name}`)';

test("an uncaught slip prints a few lines, with real names", () => {
  const output = printed(
    "module",
    `import { Client } from "windstrip/lwm2m";
    new Client({ server: "coap://localhost" });`,
  );
  expect(output).toMatch(/^ClientError: new Client: it would never register/m);
  expect(output).toContain("at new Client ");
  expect(output.length).toBeLessThan(3000);
});

test("every exported class has its own name", () => {
  const program = `for (const module of ${EXPORTS}) {
    for (const [name, value] of Object.entries(await import(module))) {
      if (typeof value === "function" && /^[A-Z]/.test(name)) console.log(name, value.name);
    }
  }`;
  expect(printed("module", program)).toMatch(/^(?:(\w+) \1\n){10,}$/);
});

test.runIf(process.features.require_module)("CommonJS can require every export", () => {
  const program = `${EXPORTS}.forEach(require);
    console.log(new (require("windstrip/lwm2m").Client)().status);`;
  expect(printed("commonjs", program, "--no-warnings")).toBe("notRegistered\n");
});

test("on a Node that cannot, CommonJS is told to use import(), which works", () => {
  const flags = process.features.require_module ? ["--no-experimental-require-module"] : [];
  const program = `try { require("windstrip/lwm2m"); } catch (error) { console.log(error.message); }
    import("windstrip/lwm2m").then(({ Client }) => console.log(new Client().status));`;
  expect(printed("commonjs", program, ...flags)).toMatch(/dynamic import\(\).*\nnotRegistered\n$/s);
});
