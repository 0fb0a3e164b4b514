import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect, it } from "vitest";
import { schemaFile, schemaText } from "../../../scripts/schema.js";
import { load, root } from "./support.js";

const page = (name) => readFileSync(path.join(root, "docs", name), "utf8");

it("ships a current JSON Schema (renew it with: npx tsx scripts/schema.ts)", async () => {
  expect(readFileSync(schemaFile, "utf8")).toBe(await schemaText());
});

it("documents every key", () => {
  const keys = new Set();
  JSON.parse(readFileSync(schemaFile, "utf8"), (name, value) => {
    if (name === "properties") Object.keys(value).forEach((key) => keys.add(key));
    return value;
  });
  const pages = readdirSync(path.join(root, "docs")).filter((name) => name.endsWith(".md"));
  const words = new Set(
    pages
      .map(page)
      .join(" ")
      .match(/[\w$]+/g),
  );
  expect([...keys].filter((key) => !words.has(key))).toEqual([]);
});

it.each(["configuration.md", "display.md", "mqtt.md", "migrating.md"])(
  "has only valid examples in %s",
  (name) => {
    const examples = [...page(name).matchAll(/```jsonc?(?: file=\S+)?\n(.*?)```/gs)];
    expect(examples.length).toBeGreaterThan(0);
    for (const [, text] of examples) expect(load(text).warnings).toEqual([]);
  },
);
