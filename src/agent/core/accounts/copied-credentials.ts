import { readdir, readFile, rm } from "node:fs/promises";
import path from "node:path";
import { errnoOf, ignore, isRecord, messageOf, parseJson } from "../../../base/index.js";
import { STAGED_SUFFIX } from "../../../base/index.js";
import { checksum, SECRETS_FOLDER, writeFileAtomic, type Logger } from "../../../host/index.js";
import { FileCredentialStore } from "../../../lwm2m/index.js";
import type { CredentialRecord, CredentialStore } from "../../../lwm2m/index.js";

export const CREDENTIALS_FOLDER = "credentials";
export const COPIES_FOLDER = path.join(SECRETS_FOLDER, CREDENTIALS_FOLDER);
const SUFFIX = ".json";

/**
 * The keys that a bootstrap server has written. Every release reads them from files that hold the
 * bare key, in which damage cannot be seen. So each has a second copy with a checksum.
 */
export class CopiedCredentialStore implements CredentialStore {
  readonly #first: FileCredentialStore;

  constructor(
    private readonly stateDir: string,
    private readonly log: Logger,
  ) {
    this.#first = new FileCredentialStore(path.join(stateDir, CREDENTIALS_FOLDER));
  }

  /**
   * A bootstrap account's key may lie unused for years, so all are looked at now. A copy that stands
   * alone may be of a key that an earlier release has deleted: the client deletes it or asks for it.
   */
  async open(): Promise<void> {
    await this.#first.open();
    for (const name of await this.#copies(STAGED_SUFFIX)) {
      await rm(path.join(this.stateDir, COPIES_FOLDER, name)).catch(ignore);
    }
    for (const reference of await this.#first.list()) await this.#check(reference);
  }

  close(): Promise<void> {
    return this.#first.close();
  }

  async create(): Promise<CredentialRecord> {
    const record = await this.#first.create();
    return {
      store: (chunk) => record.store(chunk),
      abort: () => record.abort(),
      finish: async () => {
        const reference = await record.finish();
        await this.#check(reference);
        return reference;
      },
    };
  }

  /** Mends whichever copy is bad. */
  async resolve(reference: string): Promise<Uint8Array> {
    const copy = await this.#readCopy(reference);
    if (typeof copy === "string") {
      const [key, file] = [await this.#first.resolve(reference), this.#copyOf(reference)];
      if (copy !== "missing") this.log.warn(`${file} is ${copy}`);
      if (key.length === 0) throw new Error(`both copies of the key ${reference} are lost`);
      // One that the disk would not give may be the good one.
      if (copy !== "unreadable") await this.#mend(file, encodeCopy(key));
      return key;
    }
    const first = await this.#first.resolve(reference).catch(ignore);
    if (!first || !copy.equals(first)) {
      const file = path.join(this.stateDir, CREDENTIALS_FOLDER, `${reference}.v1`);
      this.log.error(`${file} is damaged or missing; using its copy`);
      await this.#mend(file, copy);
    }
    first?.fill(0);
    return copy;
  }

  async delete(reference: string): Promise<void> {
    await this.#first.delete(reference);
    await rm(this.#copyOf(reference), { force: true });
  }

  async list(): Promise<string[]> {
    const copied = (await this.#copies(SUFFIX)).map((name) => path.basename(name, SUFFIX));
    return [...new Set([...(await this.#first.list()), ...copied])];
  }

  async #copies(suffix: string): Promise<string[]> {
    const names = await readdir(path.join(this.stateDir, COPIES_FOLDER)).catch((error: unknown) => {
      if (errnoOf(error) !== "ENOENT") this.log.warn(messageOf(error));
      return [];
    });
    return names.filter((name) => name.endsWith(suffix));
  }

  #copyOf(reference: string): string {
    return path.join(this.stateDir, COPIES_FOLDER, path.basename(reference) + SUFFIX);
  }

  async #check(reference: string): Promise<void> {
    (await this.resolve(reference).catch(ignore))?.fill(0);
  }

  async #readCopy(reference: string): Promise<Buffer | "missing" | "damaged" | "unreadable"> {
    let stored: unknown;
    try {
      stored = parseJson(await readFile(this.#copyOf(reference), "utf8"));
    } catch (error) {
      return errnoOf(error) === "ENOENT" ? "missing" : "unreadable";
    }
    if (!isRecord(stored) || typeof stored.key !== "string") return "damaged";
    return stored.checksum === checksum(stored.key) ? Buffer.from(stored.key, "base64") : "damaged";
  }

  /** One good copy is enough to go on with. */
  #mend(file: string, content: string | Uint8Array): Promise<void> {
    return writeFileAtomic(file, content).catch((error: unknown) =>
      this.log.warn(messageOf(error)),
    );
  }
}

function encodeCopy(bytes: Uint8Array): string {
  const key = Buffer.from(bytes).toString("base64");
  return JSON.stringify({ format: 1, checksum: checksum(key), key });
}
