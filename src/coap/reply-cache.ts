interface Entry {
  readonly requestFingerprint: number;
  readonly datagram: Uint8Array;
  readonly expiresMs: number;
}

/** What we answered to recent messages (RFC 7252 section 4.5). It ages when used, with no timer. */
export class ReplyCache {
  readonly #maxCount: number;
  readonly #maxBytes: number;
  readonly #entries = new Map<number, Entry>();
  #bytes = 0;

  constructor(maxCount: number, maxBytes: number) {
    this.#maxCount = maxCount;
    this.#maxBytes = maxBytes;
  }

  /** The ID alone is not enough: on a fast link a peer comes round to it again within seconds. */
  find(messageId: number, requestFingerprint: number, nowMs: number): Uint8Array | undefined {
    const entry = this.#entries.get(messageId);
    const isDuplicate = entry?.requestFingerprint === requestFingerprint && nowMs < entry.expiresMs;
    return isDuplicate ? entry.datagram : undefined;
  }

  add(messageId: number, entry: Entry, nowMs: number): void {
    this.#remove(messageId);
    this.#entries.set(messageId, entry);
    this.#bytes += entry.datagram.length;
    for (const [oldest, { expiresMs }] of this.#entries) {
      const fits = this.#entries.size <= this.#maxCount && this.#bytes <= this.#maxBytes;
      if (fits && nowMs < expiresMs) return;
      this.#remove(oldest);
    }
  }

  clear(): void {
    this.#entries.clear();
    this.#bytes = 0;
  }

  #remove(messageId: number): void {
    this.#bytes -= this.#entries.get(messageId)?.datagram.length ?? 0;
    this.#entries.delete(messageId);
  }
}
