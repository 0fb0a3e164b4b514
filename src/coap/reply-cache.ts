import type { Clock } from "../base/index.js";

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
  find(messageId: number, requestFingerprint: number, clock: Clock): Uint8Array | undefined {
    let latest: Entry | undefined;
    for (const entry of this.#entries) if (entry.messageId === messageId) latest = entry;
    if (latest?.requestFingerprint !== requestFingerprint) return undefined;
    return clock.monotonicMs() < latest.expiresMs ? latest.datagram : undefined;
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
