import type { Transport, TransportListener } from "../coap/index.js";
import type { Output, Session } from "./session.js";
import type { DtlsSettings } from "./settings.js";

/** CoAP's default ACK time-out, and the first wait that RFC 6347 section 4.2.4.1 gives such a link. */
const usualAckTimeoutMs = 2000;
const usualFirstWaitMs = 1000;
/** The wait stops doubling, so that by default a flight gets six tries and a refusal shows in 31 s. */
const maxDoublings = 3;
/** A handshake has three flights of ours. A server that keeps sending new cookies makes more. */
const maxFlights = 8;

interface ConnectionEvents extends Pick<TransportListener, "receive"> {
  established(): void;
  /** Called at most once, and never after `close`. The session has been closed. */
  ended(cause: Error, timedOut: boolean): void;
}

/** Runs one session over a connected transport: passes its datagrams on, and times its flights. */
export class DtlsConnection {
  readonly #session: Session;
  readonly #inner: Transport;
  readonly #settings: DtlsSettings;
  readonly #events: ConnectionEvents;
  #state: "handshaking" | "established" | "closed" = "handshaking";
  #flight: number | undefined;
  #flights = 0;
  /** A flight starts with the wait that the last one needed (RFC 6347 section 4.2.4.1). */
  #doublings = 0;
  #cancelTimer: (() => void) | undefined;

  constructor(
    session: Session,
    inner: Transport,
    settings: DtlsSettings,
    events: ConnectionEvents,
  ) {
    this.#session = session;
    this.#inner = inner;
    this.#settings = settings;
    this.#events = events;
  }

  start(): void {
    this.#handle(this.#session.start());
  }

  receive(datagram: Uint8Array): void {
    if (this.#state !== "closed") this.#handle(this.#session.receive(datagram));
  }

  send(plaintext: Uint8Array): void {
    if (this.#state !== "established") return;
    const { datagrams, failure } = this.#session.seal(plaintext);
    for (const datagram of datagrams) this.#inner.send(datagram);
    // Not from within `send`, whose caller does not expect to be called back.
    if (failure) queueMicrotask(() => this.#end(failure, false));
  }

  close(): void {
    const closeNotify = this.#state === "established" ? this.#session.notifyClose().datagrams : [];
    this.#release();
    for (const datagram of closeNotify) this.#inner.send(datagram);
  }

  /** Each call out of here may close the connection, or feed it the next datagram. */
  #handle({ datagrams, plaintexts, failure }: Output): void {
    if (this.#state === "handshaking") {
      if (this.#session.stage === "established") {
        this.#state = "established";
        this.#cancelTimer?.();
        this.#cancelTimer = undefined;
        this.#events.established();
      } else if (!failure && this.#session.flight !== this.#flight) {
        this.#flight = this.#session.flight;
        this.#flights += 1;
        this.#wait(0);
      }
    }
    for (const datagram of datagrams) if (this.#state !== "closed") this.#inner.send(datagram);
    for (const plaintext of plaintexts)
      if (this.#state !== "closed") this.#events.receive(plaintext);
    if (failure) this.#end(failure, false);
  }

  #wait(retransmissions: number): void {
    this.#cancelTimer?.();
    const { clock, parameters } = this.#settings;
    const { ackTimeoutMs = usualAckTimeoutMs, maxRetransmit = 4 } = parameters ?? {};
    if (retransmissions > maxRetransmit + 1 || this.#flights > maxFlights) return this.#giveUp();
    const firstMs = ackTimeoutMs > usualAckTimeoutMs ? ackTimeoutMs : usualFirstWaitMs;
    this.#cancelTimer = clock.after(firstMs * 2 ** this.#doublings, () => {
      this.#doublings = Math.min(this.#doublings + 1, maxDoublings);
      this.#wait(retransmissions + 1);
      if (this.#state === "handshaking") this.#handle(this.#session.retransmit());
    });
  }

  #giveUp(): void {
    this.#end(this.#session.explainSilence(), true);
  }

  #end(cause: Error, timedOut: boolean): void {
    if (this.#state === "closed") return;
    this.#release();
    this.#events.ended(cause, timedOut);
  }

  #release(): void {
    this.#state = "closed";
    this.#cancelTimer?.();
    this.#session.close();
  }
}
