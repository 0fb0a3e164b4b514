import type { Cancel } from "../../base/index.js";
import { MAX_OPEN_EXCHANGES, type ChannelListener, type Exchange } from "../channel.js";
import { report, sendSafely, type EndpointOptions } from "../context.js";
import { fingerprint, NO_BYTES } from "../message/bytes.js";
import type { MessageContent, Method, ResponseCode } from "../message/message.js";
import { exchangeLifetimeMs, handlerTimeoutMs } from "../parameters.js";
import { encode, encodeEmpty, type Datagram } from "./datagram.js";
import type { Outbox } from "./outbox.js";
import { ReplyCache } from "./reply-cache.js";

interface OpenExchange extends Exchange {
  readonly datagram: Datagram;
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
  /** Seldom more than one, so a search costs less than a Map that changes with each message. */
  readonly #open: OpenExchange[] = [];
  /** Two caches, so that reads, which may safely run twice, never push out a change. */
  readonly #reads: ReplyCache;
  readonly #changes: ReplyCache;
  #separateResponses = 0;

  constructor(
    private readonly options: EndpointOptions,
    private readonly listener: ChannelListener,
    private readonly outbox: Outbox,
  ) {
    const lifetimeMs = exchangeLifetimeMs(options.parameters);
    this.#reads = new ReplyCache(options.clock, lifetimeMs, 16, 16 * 1024);
    this.#changes = new ReplyCache(options.clock, lifetimeMs, 256, 32 * 1024);
  }

  /** Passes a request on unless it is a duplicate or unusable. */
  receiveRequest(datagram: Datagram): void {
    const { message } = datagram;
    if (message.fault) return this.#refuse(datagram, message.fault);
    const method = message.code as Method;
    const print = fingerprint(datagram.bytes);
    if (this.#replay(this.#cacheFor(method), datagram, print)) return;
    // The fingerprint covers the message ID.
    const running = this.#open.find((each) => each.fingerprint === print);
    if (running?.acknowledged) this.#acknowledge(running);
    if (running) return;
    if (this.#open.length + this.#separateResponses >= MAX_OPEN_EXCHANGES) {
      return this.#refuse(datagram, "5.03");
    }

    const exchange: OpenExchange = {
      method,
      message,
      datagram,
      fingerprint: print,
      isOpen: true,
      acknowledged: false,
      cancelTimer: undefined,
      answer: (content) => this.#answer(exchange, content),
    };
    this.#open.push(exchange);
    this.listener.request(exchange);
    // Most handlers wait for nothing but promises, and so are done before a timer is needed.
    if (exchange.isOpen) afterPromises(() => this.#watchIfSlow(exchange));
  }

  /** A separate response, which may overtake the empty acknowledgement. */
  receiveResponse(datagram: Datagram): void {
    const { type, messageId, message } = datagram;
    const print = fingerprint(datagram.bytes);
    if (this.#replay(this.#reads, datagram, print)) return;
    const accepted = this.listener.response(message) && !message.fault;
    if (type !== "CON") return;
    const reply = encodeEmpty(accepted ? "ACK" : "RST", messageId);
    if (accepted) this.#reads.add(messageId, print, reply);
    sendSafely(this.options, reply);
  }

  reset(): void {
    for (const exchange of [...this.#open]) this.#close(exchange);
    this.#reads.clear();
    this.#changes.clear();
  }

  #replay(cache: ReplyCache, { type, messageId }: Datagram, print: number): boolean {
    const reply = cache.find(messageId, print);
    if (reply && type === "CON") sendSafely(this.options, reply);
    return reply !== undefined;
  }

  #watchIfSlow(exchange: OpenExchange): void {
    if (!exchange.isOpen) return;
    const { clock, parameters } = this.options;
    exchange.cancelTimer = clock.after(parameters.ackTimeoutMs / 2, () => {
      const giveUp = (): void => exchange.answer({ code: "5.03" });
      exchange.cancelTimer = clock.after(handlerTimeoutMs(parameters), giveUp);
      if (exchange.datagram.type === "CON") this.#acknowledge(exchange);
    });
  }

  #acknowledge(exchange: OpenExchange): void {
    exchange.acknowledged = true;
    sendSafely(this.options, encodeEmpty("ACK", exchange.datagram.messageId));
  }

  /** Nothing has run, so nothing is cached, and junk cannot push out real replies. */
  #refuse({ type, messageId, message: { token } }: Datagram, code: ResponseCode): void {
    if (type === "CON") sendSafely(this.options, encode("ACK", messageId, token, { code }));
    // RFC 7252 section 5.4.1: a non-confirmable message with a bad option is rejected.
    else if (code === "4.02") sendSafely(this.options, encodeEmpty("RST", messageId));
    else this.outbox.respond(token, { code }, false);
  }

  #answer(exchange: OpenExchange, content: MessageContent): void {
    if (!exchange.isOpen) return;
    const { type, messageId, message } = exchange.datagram;
    let piggybacked: Buffer;
    try {
      piggybacked = encode("ACK", messageId, message.token, content);
    } catch (error) {
      report(this.options, error);
      return this.#answer(exchange, { code: "5.00" });
    }
    this.#close(exchange);
    const cache = this.#cacheFor(exchange.method);
    if (type === "NON") {
      cache.add(messageId, exchange.fingerprint, NO_BYTES);
      this.outbox.respond(message.token, content, false);
    } else if (exchange.acknowledged) {
      cache.add(messageId, exchange.fingerprint, encodeEmpty("ACK", messageId));
      this.#separateResponses++;
      this.outbox.respond(message.token, content, true, () => this.#separateResponses--);
    } else {
      cache.add(messageId, exchange.fingerprint, piggybacked);
      sendSafely(this.options, piggybacked);
    }
  }

  #close(exchange: OpenExchange): void {
    exchange.isOpen = false;
    exchange.cancelTimer?.();
    const last = this.#open.pop();
    if (last && last !== exchange) this.#open[this.#open.indexOf(exchange)] = last;
  }

  #cacheFor(method: Method): ReplyCache {
    return method === "GET" || method === "FETCH" ? this.#reads : this.#changes;
  }
}
