// Every fenced block of the manual is run, in the order of its page, in a folder of that page's own.
//
//   ```json, ```jsonc    is a configuration, or some blocks of one
//   ```js, ```ts         is type-checked and run; `console.log(x); // 5` must print 5
//   ```sh                is run by bash, beside a Leshan that stands in for every server named
//   ```text, ```ini ...  is only shown
//
// After the language, `file=NAME` saves the block for later ones, and `not-run` marks one that
// cannot run on a test machine. Its windstrip commands, flags and npm scripts must still exist.
import { readdirSync, readFileSync } from "node:fs";
import path from "node:path";
import { marked, type Token } from "marked";

export const ROOT = path.resolve(import.meta.dirname, "../..");

export const KINDS = {
  json: "configuration",
  jsonc: "configuration",
  js: "program",
  ts: "program",
  sh: "shell",
  text: "shown",
  ini: "shown",
  xml: "shown",
  mermaid: "shown",
};

export function tokensOf(file: string) {
  const tokens: Token[] = [];
  const markdown = readFileSync(path.resolve(ROOT, file), "utf8");
  marked.walkTokens(marked.lexer(markdown), (token) => void tokens.push(token));
  return tokens;
}

function readPage(name: string) {
  const tokens = tokensOf(name);
  const blocks = tokens
    .filter((token) => token.type === "code")
    .map(({ lang = "", text }, index) => {
      const [language, ...marks] = lang.split(/\s+/);
      return {
        /** Such as "docs/library.md, block 3". */
        place: `${name}, block ${index + 1}`,
        language,
        marks,
        text: text as string,
        kind: marks.includes("not-run") ? "shown" : KINDS[language],
        file: marks.find((mark) => mark.startsWith("file="))?.slice("file=".length),
      };
    });
  // A table of tasks is run after the page's blocks, without the filters behind a pipe.
  const tasks: string[] = tokens
    .filter((token) => token.type === "table")
    .flatMap(({ rows }) => rows.flat().flatMap((cell) => cell.tokens))
    .filter(({ type, text }) => type === "codespan" && /^(curl|put) /.test(text))
    .map(({ text }) => text.split(" | ")[0]);
  return { name, tokens, blocks, tasks };
}

export const pages = [
  ...readdirSync(ROOT),
  ...readdirSync(path.join(ROOT, "docs")).map((name) => `docs/${name}`),
]
  .filter((name) => name.endsWith(".md"))
  .map(readPage);

export type Page = (typeof pages)[number];
export type Block = Page["blocks"][number];

export const blocks = pages.flatMap((page) => page.blocks);
