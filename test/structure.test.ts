import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";

const SOURCE = path.resolve(import.meta.dirname, "../src");
const TEXTS = new Map(
  readdirSync(SOURCE, { recursive: true })
    .filter((file) => file.endsWith(".ts"))
    .map((file) => [file, readFileSync(path.join(SOURCE, file), "utf8")]),
);

test("no two types share a name", () => {
  const declaration = /^(?:export )?(?:declare |abstract )*(?:class|interface|type) (\w+)/gm;
  const files = {};
  for (const [file, text] of TEXTS) {
    for (const [, name] of text.matchAll(declaration)) (files[name] ??= new Set()).add(file);
  }
  expect(Object.entries(files).filter(([, declaring]) => declaring.size > 1)).toEqual([]);
});

test("no files import each other in a circle, be it only for types or late", () => {
  const done = new Set();
  const circles = [];
  const visit = (file, way) => {
    if (way.includes(file)) return void circles.push(way.slice(way.indexOf(file)));
    if (done.has(file) || !TEXTS.has(file)) return;
    for (const [, name] of TEXTS.get(file).matchAll(/(?:from |import\()"(\.[^"]*)\.js"/g)) {
      visit(path.join(file, "..", `${name}.ts`), [...way, file]);
    }
    done.add(file);
  };
  for (const file of TEXTS.keys()) visit(file, []);
  expect(circles).toEqual([]);
});
