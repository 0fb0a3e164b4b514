import type { Cancel } from "../base/index.js";
import { fingerprint, NO_BYTES } from "./bytes.js";
import { report, sendSafely, type EndpointOptions } from "./context.js";
import { encode, encodeEmpty } from "./encode.js";
import type { Method, ResponseCode } from "./messages.js";
import type { Outbox } from "./outbox.js";
import { exchangeLifetimeMs } from "./parameters.js";
import { ReplyCache } from "./reply-cache.js";
import { METHODS, type Content, type Message } from "./wire.js";

/** Requests being handled, and separate responses not yet acknowledged. */
const MAX_OPEN_EXCHANGES = 256;

/** One request message of the peer's, to be answered once. */
export interface Exchange {
  readonly method: Method;
  readonly message: Message;
  /** False once answered, or when the link has been reset. */
  readonly isOpen: boolean;
  /** Never throws, and does nothing unless the exchange is open. */
  answer(content: Content): void;
}

interface OpenExchange extends Exchange {
  readonly fingerprint: number;
  isOpen: boolean;
  acknowledged: boolean;
  cancelTimer: Cancel | undefined;
}

/** A tick that a promise asks for comes only when no promise has any more to do. */
function afterPromises(callback: () => void): void {
  void Promise.resolve().then(() => process.nextTick(callback));
}

/** The messages that the peer begins: duplicates, and piggybacked or separate responses. */
export class Inbox {
  readonly #options: EndpointOptions;
  readonly #outbox: Outbox;
  readonly #lifetimeMs: number;
  /** Seldom more than one, so a search costs less than a Map that changes with each message. */
  readonly #open: OpenExchange[] = [];
  /** Two caches, so that reads, which may safely run twice, never push out a change. */
  readonly #reads = new ReplyCache(16, 16 * 1024);
  readonly #changes = new ReplyCache(256, 32 * 1024);
  #separateResponses = 0;

  constructor(options: EndpointOptions, outbox: Outbox) {
    this.#options = options;
    this.#outbox = outbox;
    this.#lifetimeMs = exchangeLifetimeMs(options.parameters);
  }

  /** Passes a request to `serve` unless it is a duplicate or unusable. */
  receiveRequest(message: Message, datagram: Buffer, serve: (exchange: Exchange) => void): void {
    const method = METHODS.get(message.code);
    if (!method) return this.#refuse(message, "4.05");
    if (message.fault) return this.#refuse(message, message.fault);
    const print = fingerprint(datagram);
    if (this.#replay(this.#cacheFor(method), message, print)) return;
    // The fingerprint covers the message ID.
    const running = this.#open.find((each) => each.fingerprint === print);
    if (running) return this.#acknowledgeAgain(running);
    if (this.#open.length + this.#separateResponses >= MAX_OPEN_EXCHANGES) {
      return this.#refuse(message, "5.03");
    }

    const exchange: OpenExchange = {
      method,
      message,
      fingerprint: print,
      isOpen: true,
      acknowledged: false,
      cancelTimer: undefined,
      answer: (content) => this.#answer(exchange, content),
    };
    this.#open.push(exchange);
    serve(exchange);
    if (exchange.isOpen && message.type === "CON") {
      // Most handlers wait for nothing but promises, and so are done before a timer is needed.
      afterPromises(() => this.#acknowledgeIfSlow(exchange));
    }
  }

  receiveResponse(message: Message, datagram: Buffer): void {
    const print = fingerprint(datagram);
    if (this.#replay(this.#reads, message, print)) return;
    const accepted = this.#outbox.receiveSeparateResponse(message);
    if (message.type !== "CON") return;
    const reply = encodeEmpty(accepted ? "ACK" : "RST", message.messageId);
    if (accepted) this.#remember(this.#reads, message, print, reply);
    sendSafely(this.#options, reply);
  }

  reset(): void {
    for (const exchange of [...this.#open]) this.#close(exchange);
    this.#reads.clear();
    this.#changes.clear();
  }

  #replay(cache: ReplyCache, message: Message, print: number): boolean {
    const reply = cache.find(message.messageId, print, this.#options.clock);
    if (reply && message.type === "CON") sendSafely(this.#options, reply);
    return reply !== undefined;
  }

  #acknowledgeIfSlow(exchange: OpenExchange): void {
    if (!exchange.isOpen) return;
    const { clock, parameters } = this.#options;
    exchange.cancelTimer = clock.after(parameters.ackTimeoutMs / 2, () => {
      exchange.acknowledged = true;
      sendSafely(this.#options, encodeEmpty("ACK", exchange.message.messageId));
    });
  }

  #acknowledgeAgain({ acknowledged, message }: OpenExchange): void {
    if (acknowledged) sendSafely(this.#options, encodeEmpty("ACK", message.messageId));
  }

  /** Nothing has run, so nothing is cached, and junk cannot push out real replies. */
  #refuse({ type, messageId, token }: Message, code: ResponseCode): void {
    if (type === "CON") sendSafely(this.#options, encode("ACK", messageId, token, { code }));
    // RFC 7252 section 5.4.1: a non-confirmable message with a bad option is rejected.
    else if (code === "4.02") sendSafely(this.#options, encodeEmpty("RST", messageId));
    else this.#outbox.sendNonConfirmable(token, { code });
  }

  #answer(exchange: OpenExchange, content: Content): void {
    if (!exchange.isOpen) return;
    const { type, messageId, token } = exchange.message;
    let piggybacked: Buffer;
    try {
      piggybacked = encode("ACK", messageId, token, content);
    } catch (error) {
      report(this.#options, error);
      return this.#answer(exchange, { code: "5.00" });
    }
    this.#close(exchange);
    const remember = (reply: Uint8Array): void =>
      this.#remember(
        this.#cacheFor(exchange.method),
        exchange.message,
        exchange.fingerprint,
        reply,
      );

    if (type === "NON") {
      remember(NO_BYTES);
      this.#outbox.sendNonConfirmable(token, content);
    } else if (exchange.acknowledged) {
      remember(encodeEmpty("ACK", messageId));
      this.#separateResponses++;
      // If the peer never takes the response, it is for the peer to ask again.
      const done = (): void => void this.#separateResponses--;
      this.#outbox.sendConfirmable({ content, token, skipsQueue: true }).then(done, done);
    } else {
      remember(piggybacked);
      sendSafely(this.#options, piggybacked);
    }
  }

  #close(exchange: OpenExchange): void {
    exchange.isOpen = false;
    exchange.cancelTimer?.();
    const last = this.#open.pop();
    if (last && last !== exchange) this.#open[this.#open.indexOf(exchange)] = last;
  }

  #remember(cache: ReplyCache, message: Message, print: number, datagram: Uint8Array): void {
    const nowMs = this.#options.clock.monotonicMs();
    const expiresMs = nowMs + this.#lifetimeMs;
    const { messageId } = message;
    cache.add({ messageId, requestFingerprint: print, datagram, expiresMs }, nowMs);
  }

  #cacheFor(method: Method): ReplyCache {
    return method === "GET" || method === "FETCH" ? this.#reads : this.#changes;
  }
}
