// The built declarations of windstrip/module and windstrip/testing, as a module's author meets them.
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import path from "node:path";
import { expect, it } from "vitest";
import { ROOT } from "../cli/support.js";
import { agentsOfThisFile, windstrip } from "../support/agent.js";
import { run } from "./support.js";

const cwd = agentsOfThisFile().folder();

const KEYS = `{
  bus: { type: "integer", default: 1 },
  unit: { type: "string", choices: ["C", "F"], required: true },
  token: { type: "secret" },
}`;

/** The same in both languages. */
const MEMBERS = `
  sources: [
    { name: "good", read: ({ settings }) => ({ knots: settings.bus }) },
    // @ts-expect-error
    { name: "bad", read: () => ({ knot: 1 }) },
  ],
  start(context) {
    context.settings.bus.toFixed();
    context.settings.token?.trim();
    // @ts-expect-error
    context.settings.token.trim();
    // @ts-expect-error
    context.settings.buss;
    // @ts-expect-error
    context.settings.unit === "K";
    context.addObject(Rate, { read: { sensorValue: () => context.settings.bus } }).changed();
    // @ts-expect-error
    context.addObject(Rate, { read: { sensorValue: () => context.settings.unit } });
    // @ts-expect-error
    context.every(() => {});
    // @ts-expect-error
    context.onWind((wind) => wind.knots);
  },`;

const IMPORTS = `import { Rate } from "windstrip/objects";
import { testModule } from "windstrip/testing";`;

const TESTS = `
await testModule(module, { settings: { bus: 2, unit: "C" } });
// @ts-expect-error
await testModule(module, { settings: { bus: "2" } });
// @ts-expect-error
await testModule(module, { settings: { buss: 2 } });`;

const FILES = {
  "typed.mts": `${IMPORTS}
import { defineModule } from "windstrip/module";
const module = defineModule({ config: ${KEYS}, ${MEMBERS}
});
// @ts-expect-error
defineModule({ config: { bus: { type: "int" } } });
// @ts-expect-error
defineModule({ strat() {} });
await testModule({ start: ({ settings }) => settings.any }, { settings: { any: 1 } });
${TESTS}`,
  "checked.mjs": `${IMPORTS}
const config = /** @type {const} */ (${KEYS});
/** @type {import("windstrip/module").Module<typeof config>} */
const module = { config, ${MEMBERS}
};
${TESTS}`,
};

it("infers settings and refuses slips, in TypeScript, in JavaScript and in a new module", async () => {
  mkdirSync(path.join(cwd, "node_modules"));
  symlinkSync(ROOT, path.join(cwd, "node_modules/windstrip"));
  for (const [name, text] of Object.entries(FILES)) writeFileSync(path.join(cwd, name), text);
  await windstrip(["module", "new", "record"], { cwd });
  const tsc = path.join(ROOT, "node_modules/typescript/bin/tsc");
  const flags = `--strict --exactOptionalPropertyTypes --allowJs --checkJs --noEmit
    --module nodenext --target es2022 --lib es2022 --types node`.split(/\s+/);
  const types = ["--typeRoots", path.join(ROOT, "node_modules/@types")];
  const files = [...Object.keys(FILES), "record/record.test.mjs"];
  expect(await run([process.execPath, tsc, ...flags, ...types, ...files], cwd)).toBe("");
});
