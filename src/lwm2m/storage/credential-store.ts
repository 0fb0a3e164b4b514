/**
 * Holds secrets. The client keeps only their references, so a TPM or a keyring can stand behind
 * this interface.
 */
export interface CredentialStore {
  /** Called when the client starts, before anything else. Drops records never finished. */
  open(): Promise<void>;
  close(): Promise<void>;
  create(): Promise<CredentialRecord>;
  /** A copy of the secret, which the caller wipes after use. Rejects for an unknown reference. */
  resolve(reference: string): Promise<Uint8Array>;
  /** Harmless for an unknown reference. */
  delete(reference: string): Promise<void>;
  /** All finished records. With it, the client removes those that a power cut left unused. */
  list?(): Promise<string[]>;
}

/** A secret being stored. Until `finish` resolves it cannot be resolved or listed. */
export interface CredentialRecord {
  store(chunk: Uint8Array): Promise<void>;
  /** Makes the record durable. Its reference has at most 64 characters and outlives a restart. */
  finish(): Promise<string>;
  /** Drops an unfinished record. */
  abort(): Promise<void>;
}
