import type { Timers } from "../../base/index.js";

interface CachedReply {
  readonly messageId: number;
  readonly requestFingerprint: number;
  readonly datagram: Uint8Array;
  readonly expiresMs: number;
}

/** What we answered to recent messages (RFC 7252 section 4.5). It ages when used, with no timer. */
export class ReplyCache {
  /** The oldest first. For so few, a search costs less than a Map that changes with each message. */
  #entries: CachedReply[] = [];
  #bytes = 0;

  constructor(
    private readonly clock: Timers,
    private readonly lifetimeMs: number,
    private readonly maxCount: number,
    private readonly maxBytes: number,
  ) {}

  /** The ID alone is not enough: on a fast link a peer comes round to it again within seconds. */
  find(messageId: number, requestFingerprint: number): Uint8Array | undefined {
    let latest: CachedReply | undefined;
    for (const entry of this.#entries) if (entry.messageId === messageId) latest = entry;
    if (latest?.requestFingerprint !== requestFingerprint) return undefined;
    return this.clock.monotonicMs() < latest.expiresMs ? latest.datagram : undefined;
  }

  add(messageId: number, requestFingerprint: number, datagram: Uint8Array): void {
    const entries = this.#entries;
    const nowMs = this.clock.monotonicMs();
    entries.push({ messageId, requestFingerprint, datagram, expiresMs: nowMs + this.lifetimeMs });
    this.#bytes += datagram.length;
    for (let oldest = entries[0]; oldest; oldest = entries[0]) {
      const fits = entries.length <= this.maxCount && this.#bytes <= this.maxBytes;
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
