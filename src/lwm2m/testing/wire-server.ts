import type { WireFields, WireMessage } from "./messages.js";
import { type TestRegistration, Registrar } from "./registrar.js";
import { settle } from "./virtual-clock.js";
import { type WireOutcome, WirePeer } from "./wire-peer.js";

type RequestFields = WireFields & { readonly blockSize?: number };

export type Observed = WireOutcome & {
  /** Fills with whole notifications. */
  readonly notifications: readonly WireOutcome[];
  /** The next notification gets a Reset. */
  readonly forget: () => void;
  readonly cancel: () => Promise<WireOutcome>;
};

/** An LwM2M server as it is on the wire: whole requests in blocks, observing, one registration. */
export class WireServer extends WirePeer {
  /** Other versions get 4.12. */
  versions = ["1.0", "1.1"];
  /** Off for long runs, whose notifications would fill the memory. */
  recording = true;
  /** Called with each whole request or notification, once, and the code that a request gets. */
  onWhole: ((message: WireMessage, code: string | undefined) => void) | undefined;

  readonly #registrar = new Registrar();
  readonly #uploads = new Map<string, Buffer[]>();
  readonly #observers = new Map<string, { head: WireFields; notifications: WireOutcome[] }>();

  /** Undefined if there is none, or it has run out. */
  get registration(): TestRegistration | undefined {
    return this.#registrar.at(this.clock.monotonicMs());
  }

  /** Forgets the registration and the observations. */
  override restart(): void {
    super.restart();
    this.#registrar.forget();
    this.#observers.clear();
  }

  /** A whole request, with a new token for each block as Leshan has. */
  async request(method: string, path: string, fields: RequestFields = {}): Promise<WireOutcome> {
    const { blockSize = 1024, ...rest } = fields;
    const outcome = await this.#inBlocks({ ...rest, code: method, path }, blockSize);
    await settle();
    return outcome;
  }

  /** With a payload, a FETCH. */
  async observe(path: string, fields: WireFields = {}): Promise<Observed> {
    const method = fields.payload ? "FETCH" : "GET";
    const token = fields.token ?? `o${this.nextNumber() % 1e7}`;
    const notifications: WireOutcome[] = [];
    this.#observers.set(token, { head: { ...fields, code: method, path }, notifications });
    const ask = (observe: number): Promise<WireOutcome> =>
      this.request(method, path, { ...fields, token, observe });
    const forget = (): void => void this.#observers.delete(token);
    const first = await ask(0);
    if (first.observe === undefined) forget();
    return { ...first, notifications, forget, cancel: () => ask(1) };
  }

  protected answer(request: WireMessage): WireFields {
    return this.#registrar.answer(request, this.versions);
  }

  protected serve(message: WireMessage): WireFields {
    const { block1, path } = message;
    const earlier = block1?.number ? this.#uploads.get(path) : [];
    if (!earlier || (block1 && earlier.length !== block1.number)) return { code: "4.08" };
    const parts = [...earlier, message.payload];
    if (block1?.more) {
      this.#uploads.set(path, parts);
      return { code: "2.31", block1 };
    }
    this.#uploads.delete(path);
    const request = withParts(message, parts);
    const reply = this.answer(request);
    if (reply.code === "2.01") this.#observers.clear();
    this.onWhole?.(request, reply.code);
    return { ...reply, block1 };
  }

  protected takeNotification(message: WireMessage): boolean {
    const observer = this.#observers.get(message.token);
    if (!observer) return false;
    if (message.observe === undefined) this.#observers.delete(message.token);
    void this.#laterBlocks(observer.head, message).then((whole) => {
      if (this.recording) observer.notifications.push(whole);
      this.onWhole?.({ ...message, ...whole, kind: "notification" }, undefined);
    });
    return true;
  }

  async #inBlocks(head: WireFields, size: number): Promise<WireOutcome> {
    const body = Buffer.from(head.payload ?? "");
    if (body.length <= size) return this.#laterBlocks(head, await this.ask(head));
    for (let number = 0; ; number++) {
      const more = (number + 1) * size < body.length;
      const response = await this.ask({
        ...head,
        block1: { number, more, size },
        size1: number === 0 ? (head.size1 ?? body.length) : undefined,
        payload: body.subarray(number * size, (number + 1) * size),
      });
      if (!more) return this.#laterBlocks({ ...head, payload: undefined }, response);
      if (response.code !== "2.31") return response;
    }
  }

  async #laterBlocks(head: WireFields, first: WireOutcome): Promise<WireOutcome> {
    const parts = [first.payload];
    for (let { block2 } = first; block2?.more;) {
      const asked = { number: block2.number + 1, more: false, size: block2.size };
      const fresh = { id: undefined, token: undefined, observe: undefined };
      const next = await this.ask({ ...head, ...fresh, block2: asked });
      if (next.code !== first.code) return next;
      parts.push(next.payload);
      block2 = next.block2;
    }
    return parts.length === 1 ? first : withParts(first, parts);
  }
}

function withParts<T extends WireOutcome>(message: T, parts: (Buffer | undefined)[]): T {
  const payload = Buffer.concat(parts.flatMap((part) => part ?? []));
  return { ...message, payload, text: String(payload) };
}
