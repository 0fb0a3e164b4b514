import type { Cancel } from "../../base/index.js";
import type { Exchange } from "../channel.js";
import type { EndpointOptions } from "../context.js";
import { CoapError } from "../errors.js";
import { sameBytes } from "../message/bytes.js";
import { LARGEST_BLOCK, offsetOf, type Block, type Message } from "../message/message.js";
import { exchangeLifetimeMs, handlerTimeoutMs } from "../parameters.js";
import { collectBody, requestOf } from "./incoming.js";
import type { Body, IncomingRequest } from "./types.js";

/** The unfinished transfer that a new one has displaced. Its sender may go on. */
interface Rival {
  readonly first: Message;
  readonly latest: Message;
  /** Where its next block would begin. Undefined once we have refused that. */
  nextOffset: number | undefined;
}

function interleaved(): CoapError {
  return new CoapError(
    "PROTOCOL",
    "two transfers to one URI were interleaved without a Request-Tag",
  );
}

/** Without a Request-Tag, only a token that a sender keeps says whose a block is. */
function hasTokenOf({ token }: Message, owner: Message, other: Message): boolean {
  return sameBytes(token, owner.token) && !sameBytes(token, other.token);
}

/** One Block1 transfer from the peer. It holds one block at a time. */
export class IncomingUpload implements Body {
  readonly whole: Uint8Array | undefined;
  readonly announcedBytes: number | undefined;
  readonly #options: EndpointOptions;
  readonly #first: Exchange;
  readonly #onOver: () => void;
  readonly #rival: Rival | undefined;
  #latest: Exchange;
  #unread: Uint8Array | undefined;
  #receivedBytes: number;
  #failure: CoapError | undefined;
  #isOver = false;
  /** The handler's reply, when it came between two blocks. */
  #reply: ((exchange: Exchange) => void) | undefined;
  #wakeReader: (() => void) | undefined;
  #cancelTimer: Cancel | undefined;

  constructor(
    options: EndpointOptions,
    first: Exchange,
    onOver: () => void,
    displaced?: IncomingUpload,
  ) {
    const { payload, block1, size1 } = first.message;
    this.whole = block1?.more ? undefined : payload;
    this.announcedBytes = size1;
    this.#options = options;
    this.#first = first;
    this.#onOver = onOver;
    this.#latest = first;
    this.#unread = payload;
    this.#receivedBytes = payload.length;
    if (displaced && !displaced.hasLastBlock) {
      this.#rival = {
        first: displaced.#first.message,
        latest: displaced.#latest.message,
        nextOffset: displaced.#receivedBytes,
      };
    }
    this.#awaitHandler();
  }

  /** It has been answered or has failed, and takes no more blocks. */
  get isOver(): boolean {
    return this.#isOver;
  }

  /** Its handler has finished, and the reply waits for a block to answer. */
  get isHandled(): boolean {
    return this.#reply !== undefined;
  }

  get hasLastBlock(): boolean {
    return !this.#latest.message.block1?.more;
  }

  toRequest(): IncomingRequest {
    const latest = (): Exchange => this.#latest;
    return {
      ...requestOf(this.#first, this),
      get token() {
        return latest().message.token;
      },
      get blockSize() {
        return latest().message.block2?.size;
      },
    };
  }

  /** Takes a block after the first. */
  receive(exchange: Exchange, block: Block): void {
    const { payload, contentFormat } = exchange.message;
    if (this.#rival && hasTokenOf(exchange.message, this.#rival.first, this.#first.message)) {
      this.#rival.nextOffset = undefined;
      return exchange.answer({ code: "4.08" });
    }
    // The peer has not waited for our answer to the block before.
    if (this.#latest.isOpen) return exchange.answer({ code: "4.08" });
    const offset = offsetOf(block);
    if (offset < this.#receivedBytes) {
      // A straggler from the network says nothing about the transfer, which goes on.
      const isRepeat = block.more && offset + payload.length === this.#receivedBytes;
      const isSame = isRepeat && payload.equals(this.#latest.message.payload);
      exchange.answer(isSame ? { code: "2.31", block1: block } : { code: "4.08" });
      if (this.#rival && !isSame) this.fail(interleaved());
      return;
    }
    const firstFormat = this.#first.message.contentFormat;
    if (offset > this.#receivedBytes || (contentFormat ?? firstFormat) !== firstFormat) {
      exchange.answer({ code: "4.08" });
      const message = `the block at byte ${this.#receivedBytes} is missing`;
      return this.fail(new CoapError("PROTOCOL", message));
    }
    if (!block.more && this.#mayBeSpliced(exchange.message)) {
      exchange.answer({ code: "4.08" });
      return this.fail(interleaved());
    }
    this.#awaitHandler();
    this.#latest = exchange;
    if (this.#reply) return this.#end();
    this.#receivedBytes += payload.length;
    this.#unread = payload;
    this.#wakeReader?.();
  }

  /** Calls `reply` once, with the block to answer, which is closed if the transfer has failed. */
  finish(reply: (exchange: Exchange) => void): void {
    this.#reply = reply;
    if (!this.hasLastBlock) {
      this.#failure ??= new CoapError("ABORTED", "the request has already been answered");
    }
    if (this.#latest.isOpen || this.#isOver) this.#end();
  }

  fail(failure: CoapError): void {
    if (this.#isOver) return;
    this.#failure = failure;
    this.#latest.answer({ code: "4.08" });
    this.#end();
  }

  collect(maxBytes: number): Promise<Uint8Array> {
    return collectBody(this, maxBytes);
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    for (;;) {
      if (this.#failure) throw this.#failure;
      const chunk = this.#unread;
      this.#unread = undefined;
      if (chunk?.length) yield chunk;
      else if (this.hasLastBlock) return;
      else await this.#nextBlock();
    }
  }

  /**
   * An earlier block of the rival's shows when ours comes for the same place. After a last block
   * that would be too late, so one that may be either sender's is refused.
   */
  #mayBeSpliced(last: Message): boolean {
    const rival = this.#rival;
    if (!rival) return false;
    const first = this.#first.message;
    const totalBytes = this.#receivedBytes + last.payload.length;
    if (totalBytes !== (first.size1 ?? totalBytes)) return true;
    const fitsRival =
      rival.nextOffset === this.#receivedBytes && totalBytes === (rival.first.size1 ?? totalBytes);
    const isRetry =
      first.payload.equals(rival.first.payload) &&
      this.#latest.message.payload.equals(rival.latest.payload);
    return fitsRival && !isRetry && !hasTokenOf(last, first, rival.first);
  }

  #failAfter(ms: number, message: string): void {
    this.#cancelTimer?.();
    this.#cancelTimer = this.#options.clock.after(ms, () =>
      this.fail(new CoapError("TIMEOUT", message)),
    );
  }

  #awaitHandler(): void {
    this.#failAfter(2 * handlerTimeoutMs(this.#options.parameters), "a block was never handled");
  }

  #nextBlock(): Promise<void> {
    const { parameters } = this.#options;
    return new Promise((resolve) => {
      this.#wakeReader = resolve;
      this.#failAfter(exchangeLifetimeMs(parameters), "the peer stopped sending blocks");
      let { block1 } = this.#latest.message;
      // The first answer may ask for smaller blocks (RFC 7959 section 2.5).
      const { blockSize } = parameters;
      if (block1?.number === 0 && Math.min(block1.size, LARGEST_BLOCK) > blockSize) {
        block1 = { ...block1, size: blockSize };
      }
      this.#latest.answer({ code: "2.31", block1 });
    });
  }

  #end(): void {
    const reply = this.#reply;
    this.#reply = undefined;
    this.#isOver = true;
    this.#cancelTimer?.();
    this.#wakeReader?.();
    reply?.(this.#latest);
    this.#onOver();
  }
}
