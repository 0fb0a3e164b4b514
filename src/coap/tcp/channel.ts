import { ignore, type Cancel } from "../../base/index.js";
import {
  MAX_OPEN_EXCHANGES,
  MAX_WAITING_MESSAGES,
  type Channel,
  type ChannelListener,
  type Delivery,
  type Exchange,
  type Sizes,
} from "../channel.js";
import { callSafely, report, sendSafely, type EndpointOptions } from "../context.js";
import { CoapError, linkWasReset, tooManyWaiting } from "../errors.js";
import { NO_BYTES } from "../message/bytes.js";
import { checkOptions } from "../message/decode.js";
import {
  EMPTY_CODE,
  isRequest,
  isResponse,
  type MessageContent,
  type Message,
  type Method,
} from "../message/message.js";
import { handlerTimeoutMs, maxTransmitWaitMs } from "../parameters.js";
import { encodeFrame, FrameReader } from "./frames.js";
import {
  abortSignal,
  asksForCustody,
  BASE_CAPABILITIES,
  closingReasonOf,
  CUSTODY_PONG,
  ourCapabilities,
  PORT_ADVICE,
  SIGNAL,
  sizesFor,
  withCsm,
  type Capabilities,
} from "./signals.js";

interface Waiting {
  readonly frame: Buffer;
  readonly isRequest: boolean;
  readonly delivery: Delivery;
}

/** CoAP over one connection (RFC 8323). Whatever is wrong with the peer or the stream ends the link. */
export class TcpChannel implements Channel {
  readonly #reader = new FrameReader();
  #state: "new" | "open" | "ended" = "new";
  /** Undefined until the peer's first message. */
  #peer: Capabilities | undefined;
  #isCongested = false;
  readonly #waiting = { urgent: new Set<Waiting>(), normal: new Set<Waiting>() };
  /** What closes each of the peer's open exchanges. */
  readonly #open = new Set<() => void>();
  /** Those who wait for the peer's CSM or Pong, with the signal that they wait for. */
  readonly #expecting = new Map<(failure?: CoapError) => void, string>();
  /** Our requests that have left and still await their response. */
  readonly #asked = new Set<Waiting>();
  /** Pings that want custody, by their token, with the exchanges that came before them. */
  readonly #custody = new Map<Uint8Array, readonly (() => void)[]>();
  /** Set by the peer's Release. What is under way still ends, but nothing begins. */
  #release: { readonly cause: CoapError; readonly cancelTimer: Cancel } | undefined;
  #cancelStall: Cancel | undefined;

  constructor(
    private readonly options: EndpointOptions,
    private readonly listener: ChannelListener,
  ) {}

  get isBusy(): boolean {
    return this.#open.size + this.#asked.size > 0;
  }

  get release(): CoapError | undefined {
    return this.#release?.cause;
  }

  sizesFor(head: MessageContent): Sizes {
    return sizesFor(head, this.#peer ?? BASE_CAPABILITIES, this.options.parameters.blockSize);
  }

  /** Waits for the peer's CSM, so that the first request already goes in the right size. */
  open(): Promise<void> {
    const heard = this.#expect(SIGNAL.csm, `the peer sent no CSM: ${PORT_ADVICE}`);
    this.#state = "open";
    this.#write(NO_BYTES, ourCapabilities());
    this.#readHeld();
    return heard;
  }

  ping(): Promise<void> {
    const heard = this.#expect(SIGNAL.pong, "the peer did not answer a Ping");
    this.#write(NO_BYTES, { code: SIGNAL.ping });
    return heard;
  }

  send(token: Uint8Array, content: MessageContent, delivery: Delivery): Cancel {
    const lane = this.#waiting[delivery.priority ?? "normal"];
    if (lane.size >= MAX_WAITING_MESSAGES) throw tooManyWaiting();
    const waiting = {
      frame: this.#encode(token, content),
      isRequest: isRequest(content.code),
      delivery,
    };
    lane.add(waiting);
    this.#sendWaiting();
    return () => {
      lane.delete(waiting);
      if (this.#asked.delete(waiting)) this.#exchangeEnded();
    };
  }

  congested(isCongested: boolean): void {
    if (isCongested === this.#isCongested) return;
    const { clock, parameters } = this.options;
    this.#isCongested = isCongested;
    this.#cancelStall?.();
    if (isCongested) {
      this.#cancelStall = clock.after(maxTransmitWaitMs(parameters), () =>
        this.#end(new CoapError("TIMEOUT", "the peer has stopped taking what we send")),
      );
    } else {
      this.#sendWaiting();
      this.#readHeld();
    }
  }

  receive(bytes: Buffer): void {
    if (this.#state !== "ended") this.#reader.add(bytes);
    this.#readHeld();
  }

  reset(): void {
    this.#clear(linkWasReset());
    // After a Release nothing more can leave, and the owner has no use for the link's end.
    if (this.#release) this.#state = "ended";
  }

  /** Requests stay unread while their answers cannot leave. */
  #readHeld(): void {
    while (this.#state === "open" && !this.#isCongested) {
      let message: Message | undefined;
      try {
        message = this.#reader.next();
      } catch (error) {
        return this.#abort(error as CoapError);
      }
      if (!message) return;
      this.#route(message);
    }
  }

  #route(message: Message): void {
    const { code } = message;
    if (code === EMPTY_CODE) return;
    if (code === SIGNAL.abort) return this.#end(closingReasonOf(message));
    if (code === SIGNAL.release) return this.#receiveRelease(closingReasonOf(message));
    if (!this.#peer && code !== SIGNAL.csm) {
      return this.#abort(new CoapError("PROTOCOL", "the first message is not a CSM"));
    }
    const isSignal = code.startsWith("7");
    checkOptions(message, isSignal ? [] : this.options.criticalOptions);
    if (isSignal) this.#receiveSignal(message);
    else if (isRequest(code)) this.#receiveRequest(message);
    // There is no Reset to reject a response with.
    else if (isResponse(code)) this.listener.response(message);
  }

  #receiveSignal(signal: Message): void {
    const { code, fault } = signal;
    if (fault) {
      return this.#abort(
        new CoapError("PROTOCOL", `signal ${code} has an unknown critical option`),
        signal,
      );
    }
    if (code === SIGNAL.csm) this.#peer = withCsm(this.#peer ?? BASE_CAPABILITIES, signal);
    if (code === SIGNAL.ping) this.#receivePing(signal);
    for (const [settle, expected] of this.#expecting) if (expected === code) settle();
  }

  /** Section 5.4.1. A Pong without Custody is always allowed, which bounds those that wait. */
  #receivePing(ping: Message): void {
    if (!asksForCustody(ping) || this.#custody.size >= MAX_OPEN_EXCHANGES) {
      return this.#write(ping.token, { code: SIGNAL.pong });
    }
    this.#custody.set(Uint8Array.from(ping.token), [...this.#open]);
    this.#exchangeEnded();
  }

  /** Section 5.5: the requests before it are answered, and ours get their time. */
  #receiveRelease(cause: CoapError): void {
    if (!this.isBusy) return this.#end(cause);
    const { clock, parameters } = this.options;
    this.#release ??= {
      cause,
      cancelTimer: clock.after(maxTransmitWaitMs(parameters), () => this.#end(cause)),
    };
  }

  #exchangeEnded(): void {
    for (const [token, earlier] of this.#custody) {
      if (earlier.some((each) => this.#open.has(each))) break;
      this.#custody.delete(token);
      this.#write(token, CUSTODY_PONG);
    }
    const cause = this.release;
    // Not from within `answer` or `send`, whose callers have more to do.
    if (cause && !this.isBusy) queueMicrotask(() => this.#end(cause));
  }

  #receiveRequest(message: Message): void {
    const { token } = message;
    const isUnavailable = this.#release !== undefined || this.#open.size >= MAX_OPEN_EXCHANGES;
    const refusal = message.fault ?? (isUnavailable ? "5.03" : undefined);
    if (refusal) return this.#write(token, { code: refusal });
    let cancelTimer: Cancel = ignore;
    const close = (): void => {
      exchange.isOpen = false;
      this.#open.delete(close);
      cancelTimer();
    };
    const exchange = {
      method: message.code as Method,
      message,
      isOpen: true as boolean,
      answer: (content: MessageContent): void => {
        if (!exchange.isOpen) return;
        close();
        let frame: Buffer;
        try {
          frame = this.#encode(token, content);
        } catch (error) {
          report(this.options, error);
          frame = encodeFrame(token, { code: "5.00" });
        }
        sendSafely(this.options, frame);
        this.#exchangeEnded();
      },
    } satisfies Exchange;
    this.#open.add(close);
    this.listener.request(exchange);
    if (!exchange.isOpen) return;
    const { clock, parameters } = this.options;
    cancelTimer = clock.after(handlerTimeoutMs(parameters), () =>
      exchange.answer({ code: "5.03" }),
    );
  }

  #encode(token: Uint8Array, content: MessageContent): Buffer {
    const frame = encodeFrame(token, content);
    const { maxMessageBytes } = this.#peer ?? BASE_CAPABILITIES;
    if (frame.length <= maxMessageBytes) return frame;
    throw new CoapError(
      "TOO_LARGE",
      `the options take a message past the peer's ${maxMessageBytes} bytes`,
    );
  }

  #write(token: Uint8Array, content: MessageContent): void {
    sendSafely(this.options, encodeFrame(token, content));
  }

  #sendWaiting(): void {
    for (const lane of [this.#waiting.urgent, this.#waiting.normal]) {
      for (const waiting of lane) {
        if (this.#isCongested || this.#release) return;
        lane.delete(waiting);
        if (waiting.isRequest) this.#asked.add(waiting);
        sendSafely(this.options, waiting.frame);
        callSafely(this.options, waiting.delivery.onSent);
        waiting.delivery.onDone();
      }
    }
  }

  #expect(signal: string, silence: string): Promise<void> {
    const { clock, parameters } = this.options;
    return new Promise((resolve, reject) => {
      const settle = (failure?: CoapError): void => {
        cancelTimer();
        this.#expecting.delete(settle);
        if (failure) reject(failure);
        else resolve();
      };
      const cancelTimer = clock.after(maxTransmitWaitMs(parameters), () =>
        this.#end(new CoapError("TIMEOUT", silence)),
      );
      this.#expecting.set(settle, signal);
    });
  }

  /** Tells the peer why (section 5.6). */
  #abort({ code, message }: CoapError, refused?: Message): void {
    this.#write(NO_BYTES, abortSignal(message, refused));
    const advice = this.#peer ? "" : `: ${PORT_ADVICE}`;
    this.#end(
      new CoapError(code, `the peer broke the rules of CoAP over TCP (${message})${advice}`),
    );
  }

  #end(cause: CoapError): void {
    if (this.#state === "ended") return;
    this.#state = "ended";
    this.#clear(cause);
    callSafely(this.options, () => this.options.onEnded?.(cause));
  }

  #clear(cause: CoapError): void {
    this.#cancelStall?.();
    this.#release?.cancelTimer();
    this.#asked.clear();
    this.#custody.clear();
    for (const close of this.#open) close();
    for (const settle of this.#expecting.keys()) settle(cause);
    for (const lane of Object.values(this.#waiting)) {
      const dropped = [...lane];
      lane.clear();
      for (const { delivery } of dropped) delivery.onDone(cause);
    }
  }
}
