import { ignore, type Cancel } from "../../base/index.js";
import { MAX_WAITING_MESSAGES, type ChannelListener, type Delivery } from "../channel.js";
import { callSafely, sendSafely, type EndpointOptions } from "../context.js";
import { CoapError, linkWasReset, tooManyWaiting } from "../errors.js";
import { sameBytes } from "../message/bytes.js";
import { EMPTY_CODE, isRequest, type MessageContent } from "../message/message.js";
import { exchangeLifetimeMs } from "../parameters.js";
import { encode, type Datagram } from "./datagram.js";
import { MessageIds } from "./message-ids.js";

/** Non-confirmable messages that a Reset can still name: the newest few at any age. */
const MAX_RESETTABLE = 1024;
const ALWAYS_RESETTABLE = 16;

/** In the order in which they are served. NSTART does not hold back the free one. */
const LANES = ["urgent", "free", "normal"] as const;
type Lane = (typeof LANES)[number];

interface Transmission {
  readonly delivery: Delivery;
  readonly lane: Lane;
  readonly datagram: Buffer;
  readonly requestToken: Uint8Array | undefined;
  messageId?: number;
  attempts: number;
  cancelTimer?: Cancel;
}

/** The messages that we begin: IDs, NSTART and retransmission (RFC 7252 section 4). */
export class Outbox {
  readonly #waiting: Record<Lane, Set<Transmission>> = {
    urgent: new Set(),
    free: new Set(),
    normal: new Set(),
  };
  readonly #unacknowledged = new Map<number, Transmission>();
  readonly #resettable = new Map<number, { sentMs: number; onReset: () => void }>();
  readonly #ids: MessageIds;
  #cancelIdWait: Cancel | undefined;

  constructor(
    private readonly options: EndpointOptions,
    private readonly listener: ChannelListener,
  ) {
    this.#ids = new MessageIds(options);
  }

  send(
    token: Uint8Array,
    content: MessageContent,
    delivery: Delivery,
    lane: Lane = delivery.confirmable ? (delivery.priority ?? "normal") : "free",
  ): Cancel {
    if (this.#waiting[lane].size >= MAX_WAITING_MESSAGES) throw tooManyWaiting();
    const transmission: Transmission = {
      delivery,
      lane,
      // The ID is filled in on leaving the queue, so that IDs reach the peer in order.
      datagram: encode(delivery.confirmable ? "CON" : "NON", 0, token, content),
      requestToken: isRequest(content.code) ? token : undefined,
      attempts: 0,
    };
    this.#waiting[lane].add(transmission);
    this.#sendWaiting();
    return () => {
      this.#remove(transmission);
      this.#sendWaiting();
    };
  }

  /** It is part of the peer's exchange, and if it does not arrive it is for the peer to ask again. */
  respond(
    token: Uint8Array,
    content: MessageContent,
    confirmable: boolean,
    onDone: () => void = ignore,
  ): void {
    if (this.#waiting.free.size >= MAX_WAITING_MESSAGES) onDone();
    else this.send(token, content, { confirmable, onDone }, "free");
  }

  receiveAcknowledgement({ messageId, message }: Datagram): void {
    const transmission = this.#unacknowledged.get(messageId);
    if (!transmission) return;
    const { requestToken } = transmission;
    if (!requestToken || message.code === EMPTY_CODE) this.#finish(transmission);
    // Whoever takes the response withdraws the request.
    else if (sameBytes(requestToken, message.token)) this.listener.response(message);
  }

  receiveReset(messageId: number): void {
    const transmission = this.#unacknowledged.get(messageId);
    const onReset = (transmission?.delivery ?? this.#resettable.get(messageId))?.onReset;
    this.#resettable.delete(messageId);
    if (transmission) {
      this.#finish(transmission, new CoapError("RESET", "the peer rejected the message"));
    }
    callSafely(this.options, onReset);
  }

  reset(): void {
    const open = [this.#unacknowledged.values(), ...Object.values(this.#waiting)].flatMap(
      (transmissions) => [...transmissions],
    );
    this.#cancelIdWait?.();
    this.#resettable.clear();
    for (const transmission of open) this.#remove(transmission);
    for (const { delivery } of open) delivery.onDone(linkWasReset());
  }

  #sendWaiting(): void {
    this.#cancelIdWait?.();
    for (const lane of LANES) {
      for (const transmission of this.#waiting[lane]) {
        if (!this.#hasRoomFor(lane)) break;
        const waitMs = this.#ids.waitMs(lane === "urgent");
        if (waitMs > 0) {
          this.#cancelIdWait?.();
          this.#cancelIdWait = this.options.clock.after(waitMs, () => this.#sendWaiting());
          return;
        }
        this.#waiting[lane].delete(transmission);
        this.#start(transmission);
      }
    }
  }

  /** A message that has needed repeating may hold its place for 93 s, but not from an urgent one. */
  #hasRoomFor(wanted: Lane): boolean {
    if (wanted === "free") return true;
    let taken = 0;
    for (const { lane, attempts } of this.#unacknowledged.values()) {
      const givesWay = wanted === "urgent" && lane === "normal" && attempts > 1;
      if (lane !== "free" && !givesWay) taken++;
    }
    return taken < this.options.parameters.nstart;
  }

  #start(transmission: Transmission): void {
    const { delivery, datagram } = transmission;
    let messageId = this.#ids.take();
    while (this.#unacknowledged.has(messageId)) messageId = this.#ids.take();
    this.#resettable.delete(messageId);
    datagram.writeUInt16BE(messageId, 2);
    if (delivery.confirmable) {
      const { ackTimeoutMs, ackRandomFactor } = this.options.parameters;
      const timeoutMs = ackTimeoutMs * (1 + this.options.random() * (ackRandomFactor - 1));
      this.#unacknowledged.set((transmission.messageId = messageId), transmission);
      this.#transmit(transmission, timeoutMs);
    } else {
      if (delivery.onReset) this.#rememberForReset(messageId, delivery.onReset);
      sendSafely(this.options, datagram);
    }
    callSafely(this.options, delivery.onSent);
    if (!delivery.confirmable) delivery.onDone();
  }

  #transmit(transmission: Transmission, timeoutMs: number): void {
    transmission.attempts++;
    transmission.cancelTimer = this.options.clock.after(timeoutMs, () => {
      if (transmission.attempts > this.options.parameters.maxRetransmit) {
        return this.#finish(transmission, new CoapError("TIMEOUT", "the peer did not answer"));
      }
      this.#transmit(transmission, timeoutMs * 2);
      this.#sendWaiting();
    });
    sendSafely(this.options, transmission.datagram);
  }

  #finish(transmission: Transmission, failure?: CoapError): void {
    this.#remove(transmission);
    transmission.delivery.onDone(failure);
    this.#sendWaiting();
  }

  #remove(transmission: Transmission): void {
    transmission.cancelTimer?.();
    this.#waiting[transmission.lane].delete(transmission);
    if (transmission.messageId !== undefined) this.#unacknowledged.delete(transmission.messageId);
    transmission.messageId = undefined;
  }

  #rememberForReset(messageId: number, onReset: () => void): void {
    const nowMs = this.options.clock.monotonicMs();
    const staleMs = nowMs - exchangeLifetimeMs(this.options.parameters);
    this.#resettable.set(messageId, { sentMs: nowMs, onReset });
    for (const [oldest, { sentMs }] of this.#resettable) {
      if (this.#resettable.size <= (sentMs < staleMs ? ALWAYS_RESETTABLE : MAX_RESETTABLE)) return;
      this.#resettable.delete(oldest);
    }
  }
}
