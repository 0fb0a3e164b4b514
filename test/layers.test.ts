import path from "node:path";
import { ESLint } from "eslint";
import tseslint from "typescript-eslint";
import { describe, expect, it } from "vitest";

// The project's own configuration, less the rules that need the file to exist.
const eslint = new ESLint({
  cwd: path.resolve(import.meta.dirname, ".."),
  overrideConfig: tseslint.configs.disableTypeChecked,
});

async function faults(filePath: string, code: string) {
  const [{ messages }] = await eslint.lintText(code, { filePath });
  expect(messages.filter(({ fatal }) => fatal)).toEqual([]);
  return messages
    .filter(({ ruleId, severity }) => ruleId === "windstrip/layers" && severity === 2)
    .map(({ message }) => message);
}

describe("the import arrows", () => {
  it.each([
    ["coap/a.ts", 'import { a } from "../lwm2m/index.js";', "coap may not import lwm2m"],
    ["strip/b/a.ts", 'import type { A } from "../../host/index.js";', "strip may not import host"],
    ["lwm2m/a.ts", 'await import("../agent/index.js");', "lwm2m may not import agent"],
    ["wind/a.ts", 'export * from "../host/index.js";', "wind may not import host"],
    ["cli/a.ts", 'export { a } from "../coap/index.js";', "cli may not import coap"],
    ["host/a.ts", 'import "../../generated/device.js";', "host may not import generated"],
    ["agent/a.ts", 'import "../../test/support/agent.js";', "agent may not import test"],
    ["agent/a.ts", 'import "../lwm2m/client.js";', "import lwm2m through its index"],
    ["dtls/a.ts", 'import { a } from "../coap/index.js";', "dtls may import only types from coap"],
    ["base/a.ts", 'import "../host/index.js";', "base may not import host"],
    ["firmware/a.ts", 'import "../launcher/index.js";', "firmware may not import launcher"],
    ["fleet/a.ts", 'import "../agent/index.js";', "fleet may not import agent"],
    ["agent/unit/a.ts", 'import "../../lwm2m/index.js";', "the unit knows no LwM2M"],
    ["agent/unit/a.ts", 'import "../core/health-watch.js";', "the unit knows no LwM2M"],
    ["agent/unit/a.ts", 'import "../modules/context.js";', "the unit knows no LwM2M"],
    ["agent/unit/a.ts", 'import "../../wind/nmea/source.js";', "import wind through its index"],
    ["new/a.ts", 'import "../coap/index.js";', "new may not import coap"],
  ])("refuse in src/%s: %s", async (file, code, message) => {
    expect(await faults(`src/${file}`, code)).toEqual([message]);
  });

  it.each([
    ["agent/a.ts", 'import { a } from "../lwm2m/index.js";'],
    ["dtls/a.ts", 'import type { A } from "../coap/index.js";'],
    ["lwm2m/model/a.ts", 'import { a } from "../errors.js";'],
    ["lwm2m/a.ts", 'import { a } from "../../generated/device.js";'],
    ["host/a.ts", 'import { a } from "node:fs";'],
    ["agent/sources/a.ts", 'await import("../../wind/nmea/source.js");'],
  ])("allow in src/%s: %s", async (file, code) => {
    expect(await faults(`src/${file}`, code)).toEqual([]);
  });
});
