import { isUtf8 } from "node:buffer";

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
