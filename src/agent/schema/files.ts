import { closeSync, existsSync, openSync, readSync } from "node:fs";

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

/** Where the configuration's files come from: the disk, or copies of them. */
export interface FileReader {
  /** As `readSmallFile`. */
  read(file: string): Uint8Array | string;
  exists(file: string): boolean;
}

export const diskReader: FileReader = { read: readSmallFile, exists: existsSync };

/** The content of files, by their absolute paths. */
export type Copies = ReadonlyMap<string, Uint8Array>;

export function copyReader(copies: Copies): FileReader {
  return {
    read: (file) => copies.get(file) ?? "does not exist",
    exists: (file) => copies.has(file),
  };
}

/** Puts whatever it reads into `copies`. */
export function copying(reader: FileReader, copies: Map<string, Uint8Array>): FileReader {
  return {
    read(file) {
      const content = copies.get(file) ?? reader.read(file);
      if (typeof content !== "string") copies.set(file, content);
      return content;
    },
    exists: (file) => reader.exists(file),
  };
}
