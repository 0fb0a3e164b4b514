import { escapeUnprintable } from "./errors.js";

const lineWidth = 100;

export function oneLine(text: string): string {
  return text.replace(/\s+/g, " ").trim();
}

/** A string literal that holds exactly this text. */
export function stringLiteral(text: string): string {
  return escapeUnprintable(JSON.stringify(text));
}

/** The lines of a JSDoc comment, which none of the paragraphs' text can end or steer. */
export function docComment(paragraphs: readonly string[], indent: string): string[] {
  const lines = paragraphs
    .join("\n\n")
    .split("\n")
    .map(inertInComment)
    .join("\n")
    .replace(/\n{3,}/g, "\n\n")
    .trim()
    .split("\n")
    .flatMap((line) => wrap(line, lineWidth - indent.length - " * ".length));
  return ["/**", ...lines.map((line) => ` * ${line}`.trimEnd()), " */"].map(
    (line) => indent + line,
  );
}

/** Compilers and bundlers obey at-signs in comments. An editor shows the entity as the sign. */
function inertInComment(line: string): string {
  return escapeUnprintable(oneLine(line)).replaceAll("*/", "*\\/").replaceAll("@", "&#64;");
}

function wrap(text: string, width: number): string[] {
  const lines: string[] = [];
  let line = "";
  for (const word of text.split(" ")) {
    if (line !== "" && line.length + 1 + word.length > width) {
      lines.push(line);
      line = word;
    } else {
      line = line === "" ? word : `${line} ${word}`;
    }
  }
  return [...lines, line];
}
