import { chmod, readdir, readFile, rm, unlink } from "node:fs/promises";
import path from "node:path";
import {
  errnoOf,
  ignore,
  makePrivateFolder,
  PRIVATE_FOLDER_MODE,
  replaceFile,
  STAGED_SUFFIX,
  syncFolder,
} from "../../base/index.js";
import { ClientError, storageError } from "../errors.js";
import { isReference, UnfinishedRecords, unknownReference } from "./credential-records.js";
import type { CredentialRecord, CredentialStore } from "./credential-store.js";

/** The format's version is in the name, so that a file holds the secret and nothing else. */
const RECORD_SUFFIX = ".v1";

/** Keeps each secret, unencrypted, in a file of mode 0600. `open` gives the folder mode 0700. */
export class FileCredentialStore implements CredentialStore {
  readonly #directory: string;
  readonly #unfinished = new UnfinishedRecords();

  constructor(directory: string) {
    if (!directory) throw new ClientError("USAGE", "new FileCredentialStore takes a folder's name");
    this.#directory = directory;
  }

  async open(): Promise<void> {
    this.#unfinished.dropAll();
    try {
      await makePrivateFolder(this.#directory);
      await chmod(this.#directory, PRIVATE_FOLDER_MODE).catch(ignoreReadOnlyDisk);
      for (const reference of await this.#referencesEndingIn(RECORD_SUFFIX + STAGED_SUFFIX)) {
        await unlink(this.#fileOf(reference) + STAGED_SUFFIX).catch(ignoreReadOnlyDisk);
      }
    } catch (error) {
      throw storageError(`open the credential folder ${this.#directory}`, error);
    }
  }

  close(): Promise<void> {
    return Promise.resolve(this.#unfinished.dropAll());
  }

  create(): Promise<CredentialRecord> {
    return Promise.resolve(
      this.#unfinished.create((reference, secret) => this.#save(reference, secret)),
    );
  }

  async resolve(reference: string): Promise<Uint8Array> {
    if (!isReference(reference)) throw unknownReference(reference);
    try {
      const contents = await readFile(this.#fileOf(reference));
      const secret = new Uint8Array(contents);
      contents.fill(0);
      return secret;
    } catch (error) {
      if (errnoOf(error) === "ENOENT") throw unknownReference(reference);
      throw storageError(`read the credential ${reference}`, error);
    }
  }

  async delete(reference: string): Promise<void> {
    if (!isReference(reference)) return;
    try {
      await unlink(this.#fileOf(reference));
      await syncFolder(this.#directory);
    } catch (error) {
      if (errnoOf(error) !== "ENOENT")
        throw storageError(`delete the credential ${reference}`, error);
    }
  }

  list(): Promise<string[]> {
    return this.#referencesEndingIn(RECORD_SUFFIX).catch((error: unknown) => {
      throw storageError(`list the credentials in ${this.#directory}`, error);
    });
  }

  async #save(reference: string, secret: Uint8Array): Promise<void> {
    const file = this.#fileOf(reference);
    try {
      await replaceFile(file, secret);
    } catch (error) {
      // The file is already in place if only the last sync failed.
      await rm(file, { force: true }).catch(ignore);
      throw storageError(`store a credential in ${this.#directory}`, error);
    }
  }

  async #referencesEndingIn(suffix: string): Promise<string[]> {
    return (await readdir(this.#directory))
      .filter((name) => name.endsWith(suffix))
      .map((name) => name.slice(0, -suffix.length))
      .filter(isReference);
  }

  #fileOf(reference: string): string {
    return path.join(this.#directory, reference + RECORD_SUFFIX);
  }
}

/** A unit whose SD card has turned read-only can still connect with the secrets it has. */
function ignoreReadOnlyDisk(error: NodeJS.ErrnoException): void {
  if (error.code !== "EROFS") throw error;
}
