interface Entry {
  readonly messageId: number;
  readonly requestFingerprint: number;
  readonly datagram: Uint8Array;
  readonly expiresMs: number;
}

/** What we answered to recent messages (RFC 7252 section 4.5). It ages when used, with no timer. */
export class ReplyCache {
  readonly #maxCount: number;
  readonly #maxBytes: number;
  /** The oldest first. For so few, a search costs less than a Map that changes with each message. */
  #entries: Entry[] = [];
  #bytes = 0;

  constructor(maxCount: number, maxBytes: number) {
    this.#maxCount = maxCount;
    this.#maxBytes = maxBytes;
  }

  /** The ID alone is not enough: on a fast link a peer comes round to it again within seconds. */
  find(messageId: number, requestFingerprint: number, nowMs: number): Uint8Array | undefined {
    const entry = this.#entries.findLast((each) => each.messageId === messageId);
    const isDuplicate = entry?.requestFingerprint === requestFingerprint && nowMs < entry.expiresMs;
    return isDuplicate ? entry.datagram : undefined;
  }

  add(entry: Entry, nowMs: number): void {
    const entries = this.#entries;
    entries.push(entry);
    this.#bytes += entry.datagram.length;
    for (let oldest = entries[0]; oldest; oldest = entries[0]) {
      const fits = entries.length <= this.#maxCount && this.#bytes <= this.#maxBytes;
      if (fits && nowMs < oldest.expiresMs) return;
      this.#bytes -= oldest.datagram.length;
      entries.shift();
    }
  }

  clear(): void {
    this.#entries = [];
    this.#bytes = 0;
  }
}
