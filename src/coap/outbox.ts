import type { Cancel } from "../base/index.js";
import { fourBytes, NO_BYTES } from "./bytes.js";
import { callSafely, sendSafely, type EndpointOptions } from "./context.js";
import { encode } from "./encode.js";
import { cancelledBy, CoapError, linkWasReset } from "./errors.js";
import { exchangeLifetimeMs, maxTransmitWaitMs } from "./parameters.js";
import { EMPTY_CODE, type Content, type Message } from "./wire.js";

const MESSAGE_IDS = 0x10000;
const MAX_CONFIRMABLE = 4096;
/** Non-confirmable messages that a Reset can still name: the newest few at any age. */
const MAX_RESETTABLE = 1024;
const ALWAYS_RESETTABLE = 16;

interface Confirmable {
  readonly content: Content;
  /** Left out for a request, which is given a token and then waits for its response. */
  readonly token?: Uint8Array;
  /** A separate response is part of the peer's exchange, so NSTART does not hold it back. */
  readonly skipsQueue?: boolean;
  readonly signal?: AbortSignal;
  readonly onSent?: () => void;
  readonly onReset?: () => void;
}

interface Transmission {
  readonly message: Confirmable;
  readonly datagram: Buffer;
  readonly requestToken: number | undefined;
  readonly settle: (outcome: Message | CoapError) => void;
  messageId?: number;
  cancelTimer?: Cancel;
}

/** The messages that we begin: IDs, tokens, NSTART and retransmission (RFC 7252 section 4). */
export class Outbox {
  readonly #options: EndpointOptions;
  /** Every transmission is in `#open`; the others say what it is waiting for. */
  readonly #open = new Set<Transmission>();
  readonly #queued = new Set<Transmission>();
  readonly #unacknowledged = new Map<number, Transmission>();
  readonly #unanswered = new Map<number, Transmission>();
  readonly #resettable = new Map<number, { sentMs: number; onReset: () => void }>();
  #outstanding = 0;
  #lastMessageId: number | undefined;
  #tokensMade = 0;
  #epoch = 0;

  constructor(options: EndpointOptions) {
    this.#options = options;
  }

  /** Changes with each reset, so that work of several steps can tell that its link has gone. */
  get epoch(): number {
    return this.#epoch;
  }

  /** Resolves with the response to a request, or else with the acknowledgement. */
  sendConfirmable(message: Confirmable): Promise<Message> {
    return new Promise((resolve, reject) => {
      const { signal } = message;
      if (signal?.aborted) throw cancelledBy(signal);
      if (this.#open.size >= MAX_CONFIRMABLE) {
        throw new CoapError("TOO_LARGE", `${MAX_CONFIRMABLE} messages are already waiting`);
      }
      const requestToken = message.token ? undefined : this.#newToken();
      const token = message.token ?? fourBytes(requestToken ?? 0);
      const abort = (): void => this.#finish(transmission, cancelledBy(signal));
      const transmission: Transmission = {
        message,
        // The ID is filled in on leaving the queue, so that IDs reach the peer in order.
        datagram: encode("CON", 0, token, message.content),
        requestToken,
        settle(outcome) {
          signal?.removeEventListener("abort", abort);
          if (outcome instanceof CoapError) reject(outcome);
          else resolve(outcome);
        },
      };
      signal?.addEventListener("abort", abort);
      this.#open.add(transmission);
      if (requestToken !== undefined) this.#unanswered.set(requestToken, transmission);
      if (message.skipsQueue) return this.#start(transmission);
      this.#queued.add(transmission);
      this.#startQueued();
    });
  }

  sendNonConfirmable(token: Uint8Array, content: Content, onReset?: () => void): void {
    const messageId = this.#newMessageId();
    const datagram = encode("NON", messageId, token, content);
    if (onReset) this.#rememberForReset(messageId, onReset);
    sendSafely(this.#options, datagram);
  }

  /** A live peer answers an empty confirmable message with Reset (RFC 7252 section 4.3). */
  async ping(): Promise<void> {
    try {
      await this.sendConfirmable({ content: { code: EMPTY_CODE }, token: NO_BYTES });
    } catch (error) {
      if (!(error instanceof CoapError && error.code === "RESET")) throw error;
    }
  }

  receiveAcknowledgement(message: Message): void {
    const transmission = this.#unacknowledged.get(message.messageId);
    if (!transmission) return;
    if (transmission.requestToken === undefined) this.#finish(transmission, message);
    else if (message.code === EMPTY_CODE) this.#awaitSeparateResponse(transmission);
    else if (this.#requestFor(message) === transmission) this.#answer(transmission, message);
  }

  receiveReset(messageId: number): void {
    const transmission = this.#unacknowledged.get(messageId);
    const onReset = (transmission?.message ?? this.#resettable.get(messageId))?.onReset;
    this.#resettable.delete(messageId);
    if (transmission) {
      this.#finish(transmission, new CoapError("RESET", "the peer rejected the message"));
    }
    callSafely(this.#options, onReset);
  }

  /** False if the response has to be rejected. It may overtake the empty acknowledgement. */
  receiveSeparateResponse(message: Message): boolean {
    const transmission = this.#requestFor(message);
    if (transmission?.messageId === undefined) return false;
    this.#answer(transmission, message);
    return message.fault === undefined;
  }

  reset(): void {
    this.#epoch++;
    this.#queued.clear();
    this.#resettable.clear();
    for (const transmission of [...this.#open]) this.#finish(transmission, linkWasReset());
  }

  #startQueued(): void {
    for (const transmission of this.#queued) {
      if (this.#outstanding >= this.#options.parameters.nstart) return;
      this.#queued.delete(transmission);
      this.#outstanding++;
      this.#start(transmission);
    }
  }

  #start(transmission: Transmission): void {
    const { ackTimeoutMs, ackRandomFactor } = this.#options.parameters;
    const messageId = this.#newMessageId();
    transmission.messageId = messageId;
    transmission.datagram.writeUInt16BE(messageId, 2);
    this.#unacknowledged.set(messageId, transmission);
    const timeoutMs = ackTimeoutMs * (1 + this.#options.random() * (ackRandomFactor - 1));
    this.#transmit(transmission, timeoutMs, 1);
    callSafely(this.#options, transmission.message.onSent);
  }

  #transmit(transmission: Transmission, timeoutMs: number, attempt: number): void {
    transmission.cancelTimer = this.#options.clock.after(timeoutMs, () => {
      if (attempt <= this.#options.parameters.maxRetransmit) {
        this.#transmit(transmission, timeoutMs * 2, attempt + 1);
      } else {
        this.#finish(transmission, new CoapError("TIMEOUT", "the peer did not answer"));
      }
    });
    sendSafely(this.#options, transmission.datagram);
  }

  #awaitSeparateResponse(transmission: Transmission): void {
    const { clock, parameters } = this.#options;
    this.#stopTransmitting(transmission);
    transmission.cancelTimer = clock.after(maxTransmitWaitMs(parameters), () => {
      const error = new CoapError("TIMEOUT", "the peer took the request but sent no response");
      this.#finish(transmission, error);
    });
    this.#startQueued();
  }

  #answer(transmission: Transmission, response: Message): void {
    const outcome = response.fault
      ? new CoapError("PROTOCOL", "the response has an option that we cannot honour")
      : response;
    this.#finish(transmission, outcome);
  }

  #finish(transmission: Transmission, outcome: Message | CoapError): void {
    this.#open.delete(transmission);
    this.#queued.delete(transmission);
    if (transmission.requestToken !== undefined) this.#unanswered.delete(transmission.requestToken);
    this.#stopTransmitting(transmission);
    transmission.settle(outcome);
    this.#startQueued();
  }

  #stopTransmitting(transmission: Transmission): void {
    const { messageId } = transmission;
    transmission.cancelTimer?.();
    if (messageId === undefined || this.#unacknowledged.get(messageId) !== transmission) return;
    this.#unacknowledged.delete(messageId);
    if (!transmission.message.skipsQueue) this.#outstanding--;
  }

  #requestFor({ token }: Message): Transmission | undefined {
    return token.length === 4 ? this.#unanswered.get(token.readInt32BE()) : undefined;
  }

  #rememberForReset(messageId: number, onReset: () => void): void {
    const nowMs = this.#options.clock.monotonicMs();
    const staleMs = nowMs - exchangeLifetimeMs(this.#options.parameters);
    this.#resettable.set(messageId, { sentMs: nowMs, onReset });
    for (const [oldest, { sentMs }] of this.#resettable) {
      if (this.#resettable.size <= (sentMs < staleMs ? ALWAYS_RESETTABLE : MAX_RESETTABLE)) return;
      this.#resettable.delete(oldest);
    }
  }

  #newMessageId(): number {
    let messageId = this.#lastMessageId ?? Math.floor(this.#options.random() * MESSAGE_IDS);
    do messageId = (messageId + 1) % MESSAGE_IDS;
    while (this.#unacknowledged.has(messageId));
    this.#resettable.delete(messageId);
    return (this.#lastMessageId = messageId);
  }

  /** The count keeps tokens apart even when the source of randomness repeats itself. */
  #newToken(): number {
    let token: number;
    do token = (this.#options.random() * 2 ** 32 + this.#tokensMade++) | 0;
    while (this.#unanswered.has(token));
    return token;
  }
}
