import { createReadStream } from "node:fs";
import { buffer } from "node:stream/consumers";
import { TextDecoder } from "node:util";
import { messageOf } from "../base/index.js";
import { DdfError, excerpt, placeOf } from "./errors.js";

/** The registry's largest file is 33 KB, and all of them together fit. */
const maxMebibytes = 4;
const maxBytes = maxMebibytes * 1024 * 1024;

const readFaults: Readonly<Record<string, string>> = {
  ENOENT: "no such file",
  EISDIR: "this is a folder; name the XML files in it",
  EACCES: "no permission to read it",
};

/** Reads an XML file in whichever encoding it was saved. */
export async function readText(file: string): Promise<string> {
  const bytes = await readBytes(file);
  const decoder = decoderFor(file, encodingOf(bytes));
  try {
    return decoder.decode(bytes);
  } catch (cause) {
    const text = new TextDecoder(decoder.encoding).decode(bytes);
    throw new DdfError(
      placeOf(file, text, text.indexOf("\ufffd")),
      `not valid ${decoder.encoding}; save the file as UTF-8 or declare its encoding`,
      { cause },
    );
  }
}

async function readBytes(file: string): Promise<Buffer> {
  // Bounded by reading, not by stat(), since a pipe has no size.
  const bytes = await buffer(createReadStream(file, { end: maxBytes })).catch((cause: unknown) => {
    const reason = readFaults[(cause as NodeJS.ErrnoException).code ?? ""] ?? messageOf(cause);
    throw new DdfError(file, reason, { cause });
  });
  if (bytes.length > maxBytes) {
    throw new DdfError(file, `larger than the limit of ${maxMebibytes} MiB`);
  }
  return bytes;
}

/** XML 1.0, appendix F: the first bytes decide, and only then the declaration. */
function encodingOf(bytes: Buffer): string {
  const start = bytes.toString("hex", 0, 2);
  if (start === "fffe" || start === "3c00") return "utf-16le";
  if (start === "feff" || start === "003c") return "utf-16be";
  const head = bytes.toString("latin1", 0, 200);
  const declared = /^<\?xml[^>]*\sencoding\s*=\s*["']([^"']+)["']/.exec(head)?.[1];
  // A declaration that reads as ASCII is not in UTF-16, though .NET tools often say so.
  return declared === undefined || /^utf-?16/i.test(declared) ? "utf-8" : declared;
}

function decoderFor(file: string, encoding: string): TextDecoder {
  try {
    return new TextDecoder(encoding, { fatal: true });
  } catch (cause) {
    const reason = `unknown encoding ${excerpt(encoding)}; save the file as UTF-8`;
    throw new DdfError({ file, line: 1, column: 1 }, reason, { cause });
  }
}
