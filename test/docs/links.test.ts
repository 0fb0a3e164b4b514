import { existsSync } from "node:fs";
import path from "node:path";
import Slugger from "github-slugger";
import { describe, expect, it } from "vitest";
import { blocks, KINDS, pages, ROOT, tokensOf, type Page } from "./pages.js";

const wordsOf = (token) => (token.tokens ? token.tokens.map(wordsOf).join("") : token.text);

function anchorsOf(file: string) {
  const slugger = new Slugger();
  const headings = tokensOf(file).filter(({ type }) => type === "heading");
  return headings.map((heading) => slugger.slug(wordsOf(heading)));
}

function linksOf({ tokens }: Page): string[] {
  return tokens.flatMap((token) => {
    if (token.type === "link" || token.type === "image") return token.href;
    if (token.type !== "html") return [];
    return [...token.text.matchAll(/(?:href|src|srcset)="([^"]*)"/g)].map((match) => match[1]);
  });
}

function resolves(link: string, from: string) {
  const [target, anchor] = link.split("#").map(decodeURIComponent);
  const file = target ? path.join(ROOT, path.dirname(from), target) : path.join(ROOT, from);
  if (!existsSync(file) || !file.startsWith(ROOT)) return false;
  return !anchor || anchorsOf(file).includes(anchor);
}

describe.each(pages.map((page) => [page.name, page] as const))("%s", (name, page) => {
  it("links only to files and headings that exist", () => {
    const relative = linksOf(page).filter((link) => !/^[a-z]+:/.test(link));
    expect(relative.filter((link) => !resolves(link, name))).toEqual([]);
  });
});

it("gives each block a language and marks that the tests know", () => {
  for (const { place, language, marks } of blocks) {
    expect(Object.keys(KINDS), place).toContain(language);
    for (const mark of marks) expect(mark, place).toMatch(/^(not-run|file=\w[\w./-]*)$/);
  }
});
