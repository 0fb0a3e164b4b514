// Covers what cannot be run: marked blocks, and commands named in the text.
import { readFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it } from "vitest";
import { windstrip } from "../support/agent.js";
import { pages, ROOT, type Page } from "./pages.js";

const { scripts } = JSON.parse(readFileSync(path.join(ROOT, "package.json"), "utf8"));
const WINDSTRIP = /^(?:\w+=\S+ |sudo (?:-u \S+ )?|npx |node )*(?:\S*\/)?windstrip(?:\.js)? (.*)/;

function commandsOf({ blocks, tokens }: Page): string[] {
  return [
    ...blocks.filter(({ language }) => language === "sh"),
    ...tokens.filter(({ type }) => type === "codespan"),
  ].flatMap(({ text }) =>
    text
      .replaceAll("\\\n", " ")
      .replace(/(^|\s)#.*/gm, "")
      .split(/\n|&&|[;|]/)
      .map((command) => command.trim()),
  );
}

const helps = new Map<string, Promise<{ stdout: string }>>();
async function helpOf(command: string[]) {
  const key = command.join(" ");
  if (!helps.has(key)) helps.set(key, windstrip([...command, "--help"]));
  return (await helps.get(key)).stdout.split("Examples:")[0];
}

/** The words of a command line that the help does not know. */
async function unknownIn(line: string) {
  const words = line.split(/\s+/);
  const command = [];
  let help = await helpOf(command);
  while (help.includes("Commands:") && /^[a-z]/.test(words[0] ?? "")) {
    if (!help.includes(`\n  ${words[0]} `)) return [words[0]];
    command.push(words.shift());
    help = await helpOf(command);
  }
  const flags = words.flatMap((word) => /^\[?(--[\w-]+)/.exec(word)?.[1] ?? []);
  return flags.filter((flag) => !help.includes(` ${flag} `));
}

describe("the manual's commands", () => {
  it("are told from ones that do not exist", async () => {
    expect(await unknownIn("firmware sign --key k")).toEqual(["sign"]);
    expect(await unknownIn("run --config c --wind 3 --psk")).toEqual(["--wind", "--psk"]);
  });

  it.each(pages.map((page) => [page.name, page] as const))("exist in %s", async (_, page) => {
    const unknown = [];
    for (const command of commandsOf(page)) {
      const [, line] = WINDSTRIP.exec(command) ?? [];
      const [, script] = /^npm run (?:-\S+ )*([\w:-]+)/.exec(command) ?? [];
      if (line) unknown.push(...(await unknownIn(line)).map((word) => `${word} in ${command}`));
      if (script && !(script in scripts)) unknown.push(command);
    }
    expect(unknown).toEqual([]);
  });
});
