import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";
import { runInNewContext } from "node:vm";
import { transformSync } from "esbuild";
import { onTestFinished } from "vitest";

export const root = path.resolve(import.meta.dirname, "../..");

/** A copy of the OMA registry beside the checkout. It is optional, and never committed. */
export const registry = path.resolve(root, "../shared/ddf");
export const haveRegistry = existsSync(registry);

export function xmlFilesIn(folder: string) {
  return readdirSync(folder, { recursive: true, encoding: "utf8" })
    .filter((name) => name.endsWith(".xml"))
    .sort()
    .map((name) => path.join(folder, name));
}

/** A folder for ES modules that lasts as long as the test. */
export function scratch() {
  const dir = mkdtempSync(path.join(tmpdir(), "windstrip-ddf-"));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  const put = (name: string, content: string | Uint8Array) => {
    writeFileSync(path.join(dir, name), content);
    return path.join(dir, name);
  };
  put("package.json", '{ "type": "module" }');
  return { dir, outDir: path.join(dir, "out"), put };
}

type Fields = Record<string, string | number | undefined>;

const elements = (fields: Fields) =>
  Object.entries(fields)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `  <${name}>${value}</${name}>\n`)
    .join("");

export function item(id: number | string, fields: Fields = {}) {
  const defaults = {
    Name: "Level",
    Operations: "RW",
    MultipleInstances: "Single",
    Mandatory: "Optional",
    Type: "Integer",
  };
  return `<Item ID="${id}">\n${elements({ ...defaults, ...fields })}</Item>\n`;
}

export function object(fields: Fields = {}, items = [item(0)]) {
  const defaults = {
    Name: "Tide Gauge",
    ObjectID: 30000,
    MultipleInstances: "Single",
    Mandatory: "Optional",
  };
  const head = elements({ ...defaults, ...fields });
  return `<Object>\n${head}<Resources>\n${items.join("")}</Resources>\n</Object>\n`;
}

export function ddf(...objects: string[]) {
  return `<LWM2M>\n${objects.join("")}</LWM2M>\n`;
}

/** The exports of a generated module, which has no way to import. */
export function evaluate(source: string) {
  const module = { exports: {} };
  runInNewContext(transformSync(source, { loader: "ts", format: "cjs" }).code, { module });
  return JSON.parse(JSON.stringify(module.exports));
}
