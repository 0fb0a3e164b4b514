import type { Cancel } from "../../base/index.js";
import type { Channel, Exchange } from "../channel.js";
import { report, type EndpointOptions } from "../context.js";
import { fingerprint, fourBytes, NO_BYTES, sameBytes } from "../message/bytes.js";
import {
  blockAt,
  isSuccess,
  offsetOf,
  type Block,
  type MessageContent,
} from "../message/message.js";
import { exchangeLifetimeMs } from "../parameters.js";
import { transferKey } from "./incoming.js";
import { Representation, type Slice } from "./representation.js";
import type { IncomingRequest, Reply } from "./types.js";

interface Snapshot {
  readonly request: IncomingRequest;
  readonly key: string;
  readonly accept: number | undefined;
  /** Of the request's payload, which tells one FETCH from another. Unknown if it came in blocks. */
  readonly bodyFingerprint: number | undefined;
  readonly head: MessageContent;
  readonly representation: Representation;
  token: Uint8Array;
  nextOffset: number;
  cancelTimer?: Cancel;
  onClosed?: () => void;
}

/** Replies and notifications that the peer is fetching by Block2 (RFC 7959 section 2.4). */
export class Snapshots {
  readonly #options: EndpointOptions;
  readonly #channel: () => Channel;
  /** The least recently used comes first. */
  readonly #open = new Set<Snapshot>();

  constructor(options: EndpointOptions, channel: () => Channel) {
    this.#channel = channel;
    this.#options = options;
  }

  /** The first message of a reply; the rest is kept. A stream that fails gives 5.00. */
  begin(
    request: IncomingRequest,
    reply: Reply,
    asked?: Block,
  ): MessageContent | Promise<MessageContent> {
    const { code, contentFormat, locationPath, observe, size1, options } = reply;
    const { payload = NO_BYTES } = reply;
    const whole: MessageContent = { code, contentFormat, locationPath, observe, size1, options };
    const { wholeBytes, blockBytes } = this.#channel().sizesFor(whole);
    const size = Math.min(request.blockSize ?? Infinity, blockBytes);
    const offset = asked && isSuccess(code) ? offsetOf(asked) : 0;
    const isBuffer = payload instanceof Uint8Array;
    if (isBuffer && offset === 0 && payload.length <= (request.blockSize ? size : wholeBytes)) {
      whole.block2 = asked && payload.length > 0 ? blockAt(0, size) : undefined;
      whole.payload = payload;
      return whole;
    }

    // A buffer is tagged by content, so a transfer outlives its snapshot if nothing has changed.
    const etag = fourBytes(isBuffer ? fingerprint(payload) : this.#options.random() * 2 ** 32);
    const snapshot: Snapshot = {
      request,
      key: transferKey(request.method, request),
      accept: request.accept,
      bodyFingerprint: request.body.whole && fingerprint(request.body.whole),
      head: { code, contentFormat, etag },
      representation: new Representation(payload),
      token: request.token,
      nextOffset: offset,
    };
    const firstOnly = offset === 0 ? { locationPath, observe, size1, options } : {};
    return this.#read(snapshot, offset, size, (content) => {
      if (content.block2?.more) this.#makeRoomFor(snapshot);
      else if (offset === 0 && !asked) content.block2 = content.etag = undefined;
      return { ...content, ...firstOnly, size2: snapshot.representation.totalBytes };
    });
  }

  /** A later block, or undefined if there is no snapshot to take it from. */
  resume(exchange: Exchange, asked: Block): MessageContent | Promise<MessageContent> | undefined {
    const { token, size2 } = exchange.message;
    const snapshot = this.#find(exchange, offsetOf(asked));
    if (!snapshot) return undefined;
    snapshot.token = token;
    const size = Math.min(asked.size, this.#channel().sizesFor(snapshot.head).blockBytes);
    return this.#read(snapshot, offsetOf(asked), size, (content) =>
      size2 === undefined ? content : { ...content, size2: snapshot.representation.totalBytes },
    );
  }

  /** Resolves once the peer has the last block of the reply to `request`, or has stopped asking. */
  fetched(request: IncomingRequest): Promise<void> {
    const snapshot = [...this.#open].findLast((each) => each.request === request);
    if (!snapshot) return Promise.resolve();
    const { clock, parameters } = this.#options;
    return new Promise((resolve) => {
      const watch = (offset: number): void => {
        // Long enough for the peer to repeat a request that was lost.
        const cancel = clock.after(2 * parameters.ackTimeoutMs, () =>
          snapshot.nextOffset > offset ? watch(snapshot.nextOffset) : resolve(),
        );
        snapshot.onClosed = () => {
          cancel();
          resolve();
        };
      };
      watch(snapshot.nextOffset);
    });
  }

  reset(): void {
    for (const snapshot of this.#open) this.#close(snapshot);
  }

  /** Peers differ in what a follow-up repeats, so all that it does repeat is used to choose. */
  #find({ method, message }: Exchange, offset: number): Snapshot | undefined {
    const key = transferKey(method, message);
    const repeatsBody = message.payload.length > 0 && !message.block1;
    const print = repeatsBody ? fingerprint(message.payload) : undefined;
    const candidates = [...this.#open].filter(
      (snapshot) =>
        snapshot.key === key &&
        snapshot.representation.canReach(offset) &&
        (print === undefined || print === (snapshot.bodyFingerprint ?? print)) &&
        [undefined, snapshot.accept, snapshot.head.contentFormat].includes(message.accept),
    );
    const score = (snapshot: Snapshot): number =>
      (sameBytes(snapshot.token, message.token) ? 4 : 0) +
      (snapshot.accept === message.accept ? 2 : 0) +
      (snapshot.nextOffset === offset ? 1 : 0);
    return candidates.sort((a, b) => score(b) - score(a))[0];
  }

  #read(
    snapshot: Snapshot,
    offset: number,
    size: number,
    complete: (content: MessageContent) => MessageContent,
  ): MessageContent | Promise<MessageContent> {
    this.#keep(snapshot);
    const toContent = ({ bytes, more }: Slice): MessageContent => {
      if (!more) this.#close(snapshot);
      if (offset > 0 && bytes.length === 0) return { code: "4.02" };
      snapshot.nextOffset = offset + size;
      return complete({ ...snapshot.head, block2: blockAt(offset, size, more), payload: bytes });
    };
    const slice = snapshot.representation.read(offset, size);
    if (!(slice instanceof Promise)) return toContent(slice);
    return slice.then(toContent, (error: unknown) => {
      if (this.#open.has(snapshot)) report(this.#options, error);
      this.#close(snapshot);
      return { code: "5.00" };
    });
  }

  #keep(snapshot: Snapshot): void {
    const { clock, parameters } = this.#options;
    this.#open.delete(snapshot);
    this.#open.add(snapshot);
    snapshot.cancelTimer?.();
    snapshot.cancelTimer = clock.after(exchangeLifetimeMs(parameters), () => this.#close(snapshot));
  }

  #makeRoomFor(newest: Snapshot): void {
    if (!this.#open.has(newest)) return;
    for (const old of this.#open) {
      const sameRequest = old.key === newest.key && old.accept === newest.accept;
      const isReplaced = sameRequest && old.bodyFingerprint === newest.bodyFingerprint;
      if (old !== newest && isReplaced) this.#close(old);
    }
    for (const oldest of this.#open) {
      if (this.#open.size <= this.#options.maxOpenTransfers) return;
      if (oldest !== newest) this.#close(oldest);
    }
  }

  #close(snapshot: Snapshot): void {
    this.#open.delete(snapshot);
    snapshot.cancelTimer?.();
    snapshot.onClosed?.();
    snapshot.representation.close().catch((error: unknown) => report(this.#options, error));
  }
}
