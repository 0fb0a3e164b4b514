import { ignore, messageOf } from "../../base/index.js";
import { ClientError, storageError } from "../errors.js";
import type { CredentialStore } from "../storage/credential-store.js";

const STORED = "stored:";

/**
 * Secrets by reference: "factory:N" for those that the application gave, and "stored:" before the
 * credential store's own reference for those that a bootstrap server wrote.
 */
export class Secrets {
  /** The store's records that we know of, in use or not. */
  readonly #known = new Set<string>();
  /** In use for something else than an account, and those that were. */
  #held = new Set<string>();
  readonly #released = new Set<string>();
  #opening: Promise<void> | undefined;

  constructor(
    private readonly store: CredentialStore,
    private readonly factory: ReadonlyMap<string, Uint8Array>,
  ) {}

  async open(inUse: Iterable<string>): Promise<void> {
    for (const reference of inUse) if (reference.startsWith(STORED)) this.#known.add(reference);
    await this.#opened();
    for (const reference of (await this.store.list?.()) ?? []) this.#known.add(STORED + reference);
  }

  async close(): Promise<void> {
    const opening = this.#opening;
    this.#opening = undefined;
    if (opening) await opening.then(() => this.store.close(), ignore);
  }

  /** Stores the secret and wipes the given copy. */
  async keep(secret: Uint8Array, options?: { readonly hold: boolean }): Promise<string> {
    let record;
    try {
      await this.#opened();
      record = await this.store.create();
      await record.store(secret);
      const reference = STORED + (await record.finish());
      this.#known.add(reference);
      if (options?.hold) this.#held.add(reference);
      return reference;
    } catch (cause) {
      await record?.abort().catch(ignore);
      throw storageError("store the key", cause);
    } finally {
      secret.fill(0);
    }
  }

  /** A copy, for the caller to wipe. */
  async resolve(reference: string): Promise<Uint8Array> {
    const given = this.factory.get(reference);
    if (given) return Uint8Array.from(given);
    try {
      await this.#opened();
      return await this.store.resolve(reference.slice(STORED.length));
    } catch (cause) {
      const message = `the credential store cannot give the key: ${messageOf(cause)}`;
      throw new ClientError("STORAGE", message, { cause });
    }
  }

  /** No sweep takes these. Those held before are released. */
  holdOnly(references: ReadonlySet<string>): void {
    for (const each of this.#held) if (!references.has(each)) this.#released.add(each);
    this.#held = new Set(references);
  }

  async dropReleased(): Promise<void> {
    for (const reference of [...this.#released]) await this.#delete(reference);
  }

  /** Deletes every record that is neither in use nor held. */
  async sweep(inUse: ReadonlySet<string>): Promise<void> {
    for (const reference of [...this.#known]) {
      if (!inUse.has(reference) && !this.#held.has(reference)) await this.#delete(reference);
    }
  }

  async #delete(reference: string): Promise<void> {
    await this.#opened();
    await this.store.delete(reference.slice(STORED.length));
    this.#known.delete(reference);
    this.#released.delete(reference);
  }

  /** A store that was not ready, such as a TPM early in the boot, is tried again at its next use. */
  #opened(): Promise<void> {
    return (this.#opening ??= this.store.open().catch((cause: unknown) => {
      this.#opening = undefined;
      throw cause;
    }));
  }
}
