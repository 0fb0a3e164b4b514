import { isUtf8 } from "node:buffer";
import { closeSync, openSync, readSync } from "node:fs";

export const MAX_FILE_BYTES = 1024 * 1024;

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "does not exist",
  ENOTDIR: "does not exist",
  EACCES: "may not be read by this user",
  EISDIR: "is a folder",
};

/** The file's bytes, or the end of a sentence that says why not. Stops at the limit. */
export function readSmallFile(file: string): Uint8Array | string {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(file, "r");
    const chunks: Buffer[] = [];
    for (let total = 0; total <= MAX_FILE_BYTES;) {
      const chunk = Buffer.alloc(16_384);
      const length = readSync(descriptor, chunk);
      if (length === 0) return new Uint8Array(Buffer.concat(chunks));
      chunks.push(chunk.subarray(0, length));
      total += length;
    }
    return "is larger than 1 MiB";
  } catch (error) {
    const { code = "unknown" } = error as NodeJS.ErrnoException;
    return CAUSES[code] ?? `cannot be read (${code})`;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/**
 * Text as editors save it: UTF-8 or UTF-16. Other bytes are taken for Windows-1252, and `guessedAt`
 * is where the first of them stands in the text.
 */
export function decodeText(bytes: Uint8Array): { text: string; guessedAt?: number } {
  const [first, second] = bytes;
  let encoding = isUtf8(bytes) ? "utf-8" : undefined;
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) encoding = "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) encoding = "utf-16be";
  if (encoding) return { text: new TextDecoder(encoding).decode(bytes) };

  // Run by run, so that one stray byte does not garble every accent of a UTF-8 file.
  const codePage = new TextDecoder("windows-1252");
  let text = "";
  let guessedAt: number | undefined;
  for (const characters of Buffer.from(bytes)
    .toString("latin1")
    .split(/([\x80-\xff]+)/)) {
    const run = Buffer.from(characters, "latin1");
    if (isUtf8(run)) {
      text += run.toString();
    } else {
      guessedAt ??= text.length;
      // Without `stream`, some releases of Node take this code page for Latin-1.
      text += codePage.decode(run, { stream: true });
    }
  }
  return { text, guessedAt };
}
