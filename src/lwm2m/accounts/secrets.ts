import { ClientError, messageOf } from "../errors.js";
import type { CredentialStore } from "../storage/credential-store.js";

const STORED = "stored:";

/**
 * Secrets by reference: "factory:N" for those that the application gave, and "stored:" before the
 * credential store's own reference for those that a bootstrap server wrote.
 */
export class Secrets {
  /** The store's records that we know of, in use or not. */
  readonly #known = new Set<string>();

  constructor(
    private readonly store: CredentialStore,
    private readonly factory: ReadonlyMap<string, Uint8Array>,
  ) {}

  async open(inUse: Iterable<string>): Promise<void> {
    await this.store.open();
    for (const reference of inUse) if (reference.startsWith(STORED)) this.#known.add(reference);
    for (const reference of (await this.store.list?.()) ?? []) this.#known.add(STORED + reference);
  }

  close(): Promise<void> {
    return this.store.close();
  }

  /** Stores the secret and wipes the given copy. */
  async keep(secret: Uint8Array): Promise<string> {
    let record;
    try {
      record = await this.store.create();
      await record.store(secret);
      const reference = STORED + (await record.finish());
      this.#known.add(reference);
      return reference;
    } catch (cause) {
      await record?.abort().catch(() => undefined);
      throw new ClientError("STORAGE", `cannot store the key: ${messageOf(cause)}`, { cause });
    } finally {
      secret.fill(0);
    }
  }

  /** A copy, for the caller to wipe. */
  async resolve(reference: string): Promise<Uint8Array> {
    const given = this.factory.get(reference);
    if (given) return Uint8Array.from(given);
    try {
      return await this.store.resolve(reference.slice(STORED.length));
    } catch (cause) {
      const message = `the credential store cannot give the key: ${messageOf(cause)}`;
      throw new ClientError("STORAGE", message, { cause });
    }
  }

  /** Deletes every record that is not in use. */
  async sweep(inUse: ReadonlySet<string>): Promise<void> {
    for (const reference of [...this.#known]) {
      if (inUse.has(reference)) continue;
      await this.store.delete(reference.slice(STORED.length));
      this.#known.delete(reference);
    }
  }
}
