import path from "node:path";
import { errnoOf, messageOf, parseJson, Serial, syncFolder } from "../../base/index.js";
import { systemClock, systemFiles, within } from "../../base/index.js";
import type { FileSystem, Timers } from "../../base/index.js";
import { DISK_TIMEOUT_MS, diskDeadline } from "./deadline.js";
import { writeFileAtomic } from "./files.js";

/** What one copy holds. Damage and a disk that will not say are never taken for an empty file. */
export type StoredCopy<T> = { readonly file: string } & (
  | { readonly kind: "good"; readonly value: T }
  | { readonly kind: "missing" }
  | { readonly kind: "damaged" | "unreadable"; readonly reason: string }
);

export interface TwinFileOptions {
  readonly clock?: Timers;
  readonly files?: FileSystem;
  /** In place of one plain read. */
  readonly readText?: (file: string) => Promise<string>;
}

/** A small JSON file that a unit cannot do without, and its second copy beside it as `.bak`. */
export class TwinFile<T> {
  readonly #copies: readonly [string, string];
  readonly #files: FileSystem;
  readonly #readText: (file: string) => Promise<string>;
  readonly #clock: Timers;
  readonly #writes: Serial;

  /** @param decode Gives undefined for what is damaged. */
  constructor(
    file: string,
    private readonly decode: (json: unknown) => T | undefined,
    { clock = systemClock, files = systemFiles, readText }: TwinFileOptions = {},
  ) {
    this.#copies = [file, `${file}.bak`];
    this.#files = files;
    this.#readText = readText ?? ((copy) => files.readFile(copy, "utf8"));
    this.#clock = clock;
    this.#writes = new Serial(diskDeadline(clock, file));
  }

  /** The first copy, then the second. It never rejects. */
  read(): Promise<StoredCopy<T>[]> {
    return Promise.all(this.#copies.map((file) => this.#read(file)));
  }

  write(text: string): Promise<void> {
    return this.#writes.run(async () => {
      for (const file of this.#copies) await writeFileAtomic(file, text, this.#files);
    });
  }

  remove(): Promise<void> {
    return this.#writes.run(async () => {
      for (const file of this.#copies.toReversed()) await this.#files.rm(file, { force: true });
      await syncFolder(path.dirname(this.#copies[0]), this.#files).catch((error: unknown) => {
        if (errnoOf(error) !== "ENOENT") throw error;
      });
    });
  }

  async #read(file: string): Promise<StoredCopy<T>> {
    try {
      const reading = this.#readText(file);
      const text = await within(this.#clock, DISK_TIMEOUT_MS, "reading it", reading);
      const value = this.decode(parseJson(text));
      if (value !== undefined) return { file, kind: "good", value };
      return { file, kind: "damaged", reason: "its content is not valid" };
    } catch (error) {
      if (errnoOf(error) === "ENOENT") return { file, kind: "missing" };
      return { file, kind: "unreadable", reason: messageOf(error) };
    }
  }
}

/** What is wrong with each copy that is not good, as in "FILE is damaged (why)". */
export function describeCopies(copies: readonly StoredCopy<unknown>[]): string {
  return copies
    .filter(({ kind }) => kind !== "good")
    .map((copy) => `${copy.file} is ${copy.kind}${"reason" in copy ? ` (${copy.reason})` : ""}`)
    .join(", and ");
}
