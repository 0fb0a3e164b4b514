import { UnfinishedRecords, unknownReference } from "./credential-records.js";
import type { CredentialRecord, CredentialStore } from "./credential-store.js";

/** Keeps secrets as long as the object lives, also from `close` to the next `open`. */
export class MemoryCredentialStore implements CredentialStore {
  readonly #secrets = new Map<string, Uint8Array>();
  readonly #unfinished = new UnfinishedRecords();

  open(): Promise<void> {
    return Promise.resolve(this.#unfinished.dropAll());
  }

  close(): Promise<void> {
    return Promise.resolve(this.#unfinished.dropAll());
  }

  create(): Promise<CredentialRecord> {
    return Promise.resolve(
      this.#unfinished.create((reference, secret) => {
        this.#secrets.set(reference, new Uint8Array(secret));
      }),
    );
  }

  resolve(reference: string): Promise<Uint8Array> {
    const secret = this.#secrets.get(reference);
    return secret ? Promise.resolve(secret.slice()) : Promise.reject(unknownReference(reference));
  }

  delete(reference: string): Promise<void> {
    this.#secrets.get(reference)?.fill(0);
    this.#secrets.delete(reference);
    return Promise.resolve();
  }

  list(): Promise<string[]> {
    return Promise.resolve([...this.#secrets.keys()]);
  }
}
