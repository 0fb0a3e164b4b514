import { isUtf8 } from "node:buffer";
import { readFile } from "node:fs/promises";
import path from "node:path";
import { errnoOf, isRecord, messageOf, replaceFile, Serial } from "../../base/index.js";
import { ClientError, storageError } from "../errors.js";
import type { Storage } from "./storage.js";

const FORMAT = 1;

/** Each section as JSON text, so that no caller shares an object with the store. */
type SectionTexts = ReadonlyMap<string, string>;

/** Keeps all sections in one JSON file of mode 0600. Open a file only once at a time. */
export class FileStorage implements Storage {
  readonly #file: string;
  #sections: SectionTexts;
  readonly #writes = new Serial();

  private constructor(file: string, sections: SectionTexts) {
    if (!sections)
      throw new ClientError("USAGE", "write await FileStorage.open(file), without new");
    this.#file = file;
    this.#sections = sections;
  }

  /**
   * A missing file is an empty store; the first write makes it, and its folder. A damaged or newer
   * file is left as it is, and rejects with a ClientError of code `STORAGE`.
   */
  static async open(file: string): Promise<FileStorage> {
    const absolute = path.resolve(file);
    const contents = await readFile(absolute).catch((error: unknown) => {
      if (errnoOf(error) === "ENOENT") return undefined;
      throw storageError(`read ${absolute}`, error);
    });
    return new FileStorage(absolute, contents ? parseSections(contents, absolute) : new Map());
  }

  read(section: string): unknown {
    const json = this.#sections.get(section);
    return json === undefined ? undefined : JSON.parse(json);
  }

  async write(sections: Readonly<Record<string, unknown>>): Promise<void> {
    const changes = Object.entries(sections).map(
      ([name, value]) => [name, sectionJson(name, value)] as const,
    );
    await this.#writes.run(() => this.#apply(changes));
  }

  async #apply(changes: readonly (readonly [string, string | undefined])[]): Promise<void> {
    const next = new Map(this.#sections);
    for (const [name, json] of changes) {
      if (json === undefined) next.delete(name);
      else next.set(name, json);
    }
    const members = [...next].map(([name, json]) => `${JSON.stringify(name)}:${json}`).join(",");
    try {
      await replaceFile(this.#file, `{"format":${FORMAT},"sections":{${members}}}\n`);
    } catch (error) {
      throw storageError(`write ${this.#file}`, error);
    }
    this.#sections = next;
  }
}

function sectionJson(name: string, value: unknown): string | undefined {
  try {
    return JSON.stringify(value);
  } catch (cause) {
    const message = `the section "${name}" is not JSON data: ${messageOf(cause)}`;
    throw new ClientError("USAGE", message, { cause });
  }
}

function parseSections(contents: Buffer, file: string): SectionTexts {
  const damaged = (reason: string): ClientError =>
    new ClientError(
      "STORAGE",
      `${file} is damaged (${reason}): restore it, or move it away to start afresh`,
    );
  if (!isUtf8(contents)) throw damaged("not UTF-8");
  let stored: unknown;
  try {
    stored = JSON.parse(contents.toString());
  } catch {
    // The parser's own message quotes the file, which is private.
    throw damaged("not JSON");
  }
  const { format, sections } = isRecord(stored) ? stored : {};
  if (typeof format === "number" && format > FORMAT) {
    const message = `${file} has format ${format}, from a newer version; this one reads ${FORMAT}`;
    throw new ClientError("STORAGE", message);
  }
  if (format !== FORMAT) throw damaged("no format version");
  if (!isRecord(sections)) throw damaged("no sections");
  return new Map(Object.entries(sections).map(([name, value]) => [name, JSON.stringify(value)]));
}
