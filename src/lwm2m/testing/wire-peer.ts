import type { Cancel, Clock } from "../../base/index.js";
import type { Transport, TransportListener } from "../../coap/index.js";
import { decodeMessage, encodeMessage, type WireFields, type WireMessage } from "./messages.js";
import { settle } from "./virtual-clock.js";

const ACK_TIMEOUT_MS = 2000;
const ATTEMPTS = 5;
const EXCHANGE_LIFETIME_MS = 247_000;

/** A response, or `{ code: "timeout" }` alone. */
export type WireOutcome = Partial<WireMessage> & { readonly code: string };

interface Pending {
  readonly id: number;
  readonly finish: (outcome: WireOutcome) => void;
  isAcknowledged: boolean;
}

/** The far end of a client's link, in memory: datagrams, retransmission and duplicates. */
export abstract class WirePeer {
  /** Loses every datagram, both ways. */
  offline = false;

  #listener: TransportListener | undefined;
  #lastId = 0;
  readonly #replies = new Map<number, { atMs: number; request: Buffer; reply: WireFields }>();
  readonly #pending = new Map<string, Pending>();

  constructor(protected readonly clock: Clock) {}

  get connected(): boolean {
    return this.#listener !== undefined;
  }

  /** Rises with each new request, and with each block of one. */
  get numbersUsed(): number {
    return this.#lastId;
  }

  /** One end of a link. Only the last to connect is heard. */
  transport(): Transport {
    let own: TransportListener | undefined;
    return {
      connect: (listener) => {
        this.#listener = own = listener;
        return Promise.resolve({ resumed: false, connectionId: false });
      },
      send: (datagram) => {
        if (!own || own !== this.#listener) return;
        const sent = decodeMessage(Buffer.from(datagram), this.clock.monotonicMs());
        this.carry(sent, "in", () => this.receive({ ...sent, atMs: this.clock.monotonicMs() }));
      },
      close: () => {
        if (own === this.#listener) this.#listener = undefined;
        own = undefined;
      },
    };
  }

  /** Ends the link as a socket error or a DTLS alert would. */
  loseLink(cause = new Error("the link was lost")): void {
    const listener = this.#listener;
    this.#listener = undefined;
    listener?.lost(cause);
  }

  /** Forgets what it has answered. */
  restart(): void {
    this.#replies.clear();
  }

  /** One datagram, with no retransmission. Bytes arrive at once, whatever the link does. */
  send(content: WireFields | Uint8Array): void {
    const isRaw = content instanceof Uint8Array;
    const datagram = isRaw ? Buffer.from(content) : encodeMessage(content);
    const listener = this.#listener;
    const deliver = (): void => {
      if (listener && listener === this.#listener) this.deliver(datagram);
    };
    if (isRaw) deliver();
    else this.carry(decodeMessage(datagram, this.clock.monotonicMs()), "out", deliver);
  }

  /** One confirmable message and its response, once what it sets off has settled. */
  async exchange(fields: WireFields): Promise<WireOutcome> {
    const outcome = await this.ask(fields);
    await settle();
    return outcome;
  }

  protected nextNumber(): number {
    return ++this.#lastId;
  }

  protected ask(fields: WireFields): Promise<WireOutcome> {
    const id = fields.id ?? this.nextNumber() % 0x10000;
    const token = fields.token ?? `t${id}`;
    return new Promise((resolve) => {
      let cancel: Cancel | undefined;
      const finish = (outcome: WireOutcome): void => {
        cancel?.();
        this.#pending.delete(token);
        resolve(outcome);
      };
      const pending = { id, finish, isAcknowledged: false };
      const transmit = (attempt: number): void => {
        if (attempt === ATTEMPTS) return finish({ code: "timeout" });
        cancel = this.clock.after(ACK_TIMEOUT_MS * 2 ** attempt, () => transmit(attempt + 1));
        if (!pending.isAcknowledged) this.send({ ...fields, id, token });
      };
      this.#pending.set(token, pending);
      transmit(0);
    });
  }

  /** The link's part: it calls `deliver` for each copy of a datagram that arrives. */
  protected carry(_message: WireMessage, _direction: "in" | "out", deliver: () => void): void {
    if (!this.offline) queueMicrotask(deliver);
  }

  protected deliver(datagram: Buffer): void {
    this.#listener?.receive(Buffer.from(datagram));
  }

  protected receive(message: WireMessage): void {
    const { type, id, kind, atMs, datagram } = message;
    if (type === "ACK" || type === "RST") {
      const pending = [...this.#pending.values()].find((each) => each.id === id);
      if (pending && type === "ACK" && kind === "empty") pending.isAcknowledged = true;
      else pending?.finish(message);
      return;
    }
    for (const [key, old] of this.#replies) {
      if (atMs - old.atMs < EXCHANGE_LIFETIME_MS) break;
      this.#replies.delete(key);
    }
    let known = this.#replies.get(id);
    if (!known?.request.equals(datagram)) {
      known = { atMs, request: datagram, reply: this.#replyTo(message) };
      this.#replies.set(id, known);
    }
    if (type === "CON" || known.reply.type === "RST") this.send({ ...known.reply, id });
  }

  protected abstract serve(request: WireMessage): WireFields;

  /** False if nothing observes with that token. */
  protected abstract takeNotification(message: WireMessage): boolean;

  #replyTo(message: WireMessage): WireFields {
    const { code, kind, token } = message;
    if (code.startsWith("0") && kind !== "empty") {
      return { type: "ACK", token, ...this.serve(message) };
    }
    const pending = this.#pending.get(token);
    pending?.finish(message);
    return { type: pending || this.takeNotification(message) ? "ACK" : "RST", code: "0.00" };
  }
}
