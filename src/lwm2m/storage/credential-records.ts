import { ClientError } from "../errors.js";
import type { CredentialRecord } from "./credential-store.js";

const REFERENCE = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/;

/** Whether the text has the form of our references, which are safe as file names. */
export function isReference(text: string): boolean {
  return REFERENCE.test(text);
}

export function unknownReference(reference: string): ClientError {
  const shown = isReference(reference) ? reference : "of that form";
  return new ClientError("STORAGE", `no credential has a reference ${shown}`);
}

/** A store's unfinished records. They stay in memory, so a power cut leaves nothing of them. */
export class UnfinishedRecords {
  readonly #chunksByRecord = new Set<Uint8Array[]>();

  /** `save` must copy the secret if it keeps it, for it is wiped afterwards. */
  create(save: (reference: string, secret: Uint8Array) => Promise<void> | void): CredentialRecord {
    const chunks: Uint8Array[] = [];
    this.#chunksByRecord.add(chunks);
    const isOpen = (): boolean => this.#chunksByRecord.has(chunks);
    const ended = (): ClientError =>
      new ClientError("USAGE", "the credential record is already finished or dropped");

    return {
      store: (chunk) => {
        if (!isOpen()) return Promise.reject(ended());
        chunks.push(new Uint8Array(chunk));
        return Promise.resolve();
      },
      finish: async () => {
        if (!isOpen()) throw ended();
        const secret = Buffer.concat(chunks);
        this.#drop(chunks);
        // Random, so that a reference kept from an earlier run never names another secret.
        const reference = crypto.randomUUID();
        try {
          await save(reference, secret);
        } finally {
          secret.fill(0);
        }
        return reference;
      },
      abort: () => Promise.resolve(this.#drop(chunks)),
    };
  }

  dropAll(): void {
    for (const chunks of this.#chunksByRecord) this.#drop(chunks);
  }

  #drop(chunks: Uint8Array[]): void {
    this.#chunksByRecord.delete(chunks);
    for (const chunk of chunks.splice(0)) chunk.fill(0);
  }
}
