/**
 * In-memory LwM2M servers on virtual time. They share no code with the client's CoAP layer.
 *
 *   const network = new ScriptedNetwork();
 *   const server = network.server("one.test"); // one for each host name; any can bootstrap
 *   const client = new Client({ ...network.options, servers: [{ uri: server.uri }] });
 *   await client.start();
 *   await network.clock.advance(); // server.registration is now set
 *
 *   await server.read("/3/0/1", { accept: 0 }); // { code: "2.05", text, payload, ... }
 *   await server.write("/1/0/1", "60"); // large bodies go block-wise, both ways
 *   const { notifications, cancel } = await server.observe("/3/0/13");
 *   await server.request("POST", "/bs"); // any other request
 *
 *   server.drop(2, "update"); // also dropReplies, delay, duplicate, refuse, offline, restart
 *   server.of("update"); // what arrived: [{ atMs, query, text, bytes, ... }]
 *
 * A request does not move the clock. Where the answer needs time to pass, as after a loss or with
 * the server offline, use `await network.until(server.read(...))`. For long runs, set
 * `server.recording = false` and listen with `server.onMessage`.
 */
import { ContentFormat, loadCodec } from "../../src/lwm2m/formats/index.js";
import { decodeMessage, encodeMessage, type Fields, type Message } from "./coap-messages.js";
import { Registrar } from "./registrar.js";
import { seededRandom } from "./seeded.js";
import { settle, VirtualClock } from "./virtual-clock.js";

// Loading a module takes real time, which a virtual clock would run past.
for (const format of Object.values(ContentFormat)) await loadCodec(format);

const ACK_TIMEOUT_MS = 2000;
const ATTEMPTS = 5;
const EXCHANGE_LIFETIME_MS = 247_000;

export class ScriptedNetwork {
  readonly options;
  readonly #servers = new Map<string, ScriptedServer>();

  constructor(
    readonly clock = new VirtualClock(),
    random = seededRandom(),
  ) {
    this.options = { clock, random, transport: (host: string) => this.server(host).transport() };
  }

  server(host = "server.test") {
    if (!this.#servers.has(host)) this.#servers.set(host, new ScriptedServer(host, this.clock));
    return this.#servers.get(host);
  }

  /** Moves the clock until the promise settles. */
  async until<T>(promise: Promise<T>, limitMs = 600_000, stepMs = 100): Promise<T> {
    let settled = false;
    const done = () => (settled = true);
    promise.then(done, done);
    await this.clock.advance();
    for (let ms = 0; !settled && ms < limitMs; ms += stepMs) await this.clock.advance(stepMs);
    if (!settled) throw new Error(`still waiting after ${limitMs} virtual ms`);
    return promise;
  }
}

/** The delay of each copy of a datagram that arrives: [] loses it, [0, 0] duplicates it. */
export type Fate = (message: Message, direction: "in" | "out") => number[];

type Match = Message["kind"] | ((message: Message) => boolean);

export class ScriptedServer {
  readonly uri: string;
  /** Every datagram that arrived, and every one that the client sent but was lost. */
  readonly received: Message[] = [];
  readonly lost: Message[] = [];
  /** Of all that the client sent and was given. Without IP and UDP headers. */
  readonly traffic = { datagramsIn: 0, bytesIn: 0, datagramsOut: 0, bytesOut: 0 };
  recording = true;
  /** Called with each whole request or notification, once, after it has been answered. */
  onMessage: ((message: Message, code: string | undefined) => void) | undefined;
  /** Decides for the datagrams that no `drop`, `delay` or `duplicate` claims. */
  fate: Fate = () => [0];
  offline = false;
  /** Makes `connect` fail, as an unknown name does. */
  connectError: Error | undefined;
  /** What a second `connect` of the same transport reports, to stand in for DTLS. */
  link = { resumed: false, connectionId: false };
  /** Other versions get 4.12. */
  versions = ["1.0", "1.1"];
  connections = 0;

  #listener;
  #registrar = new Registrar();
  #lastId = 0;
  #rules = [];
  #whole: Message[] = [];
  #replies = new Map<number, { atMs: number; request: Buffer; reply: Fields }>();
  #uploads = new Map<string, Buffer[]>();
  #pending = new Map();
  #observers = new Map();

  constructor(
    host: string,
    private readonly clock: VirtualClock,
  ) {
    this.uri = `coap://${host}`;
  }

  /** `{ location, query, links, expiresMs }`, or undefined if there is none or it has run out. */
  get registration() {
    return this.#registrar.at(this.clock.monotonicMs());
  }

  get connected() {
    return this.#listener !== undefined;
  }

  /** The requests or notifications of one kind: blocks joined, and repeats left out. */
  of(kind: Message["kind"]) {
    return this.#whole.filter((message) => message.kind === kind);
  }

  /** Loses the client's next datagrams. */
  drop(count = 1, match?: Match) {
    this.#rules.push({ on: "in", count, match, outcome: [] });
  }

  /** Loses this server's next datagrams. */
  dropReplies(count = 1) {
    this.#rules.push({ on: "out", count, outcome: [] });
  }

  delay(ms: number, count = 1, direction: "in" | "out" = "out") {
    this.#rules.push({ on: direction, count, outcome: [ms] });
  }

  duplicate(count = 1, direction: "in" | "out" = "out") {
    this.#rules.push({ on: direction, count, outcome: [0, 0] });
  }

  /** Answers the client's next requests of a kind with `code`, and does not act on them. */
  refuse(match: Match, code: string, count = 1, fields: Fields = {}) {
    this.#rules.push({ on: "request", count, match, outcome: { ...fields, code } });
  }

  /** Ends every fault. */
  behave() {
    this.#rules = [];
    this.offline = false;
    this.connectError = undefined;
    this.fate = () => [0];
  }

  /** Forgets the registration and the observations. */
  restart() {
    this.#registrar.forget();
    this.#observers.clear();
    this.#replies.clear();
  }

  /** Ends the link as a socket error or a DTLS alert would. */
  loseLink(cause = new Error("the link was lost")) {
    const listener = this.#listener;
    this.#listener = undefined;
    listener?.lost(cause);
  }

  /** One end of a link. Only the last to connect is heard. */
  transport() {
    let own;
    return {
      connect: async (listener) => {
        await Promise.resolve();
        if (this.connectError) throw this.connectError;
        const resumed = this.link.resumed && own !== undefined;
        this.#listener = own = listener;
        this.connections++;
        return { ...this.link, resumed };
      },
      send: (datagram: Uint8Array) => {
        if (!own || own !== this.#listener) return;
        this.traffic.datagramsIn++;
        this.traffic.bytesIn += datagram.length;
        const message = decodeMessage(Buffer.from(datagram), this.clock.monotonicMs());
        const copies = this.#carry(message, "in", () => this.#receive(message));
        if (copies === 0 && this.recording) this.lost.push(message);
      },
      close: () => {
        if (own === this.#listener) this.#listener = undefined;
        own = undefined;
      },
    };
  }

  read(path: string, fields: Fields = {}) {
    return this.request("GET", path, fields);
  }

  /** A PUT, in plain text unless `contentFormat` says otherwise. */
  write(path: string, payload: string | Uint8Array, fields: Fields = {}) {
    return this.request("PUT", path, { contentFormat: 0, payload, ...fields });
  }

  execute(path: string, payload = "") {
    return this.request("POST", path, { payload });
  }

  async discover(path: string) {
    return (await this.read(path, { accept: ContentFormat.link })).text;
  }

  /** The first reply, with a list that fills with whole notifications. With a payload, a FETCH. */
  async observe(path: string, fields: Fields = {}) {
    const method = fields.payload ? "FETCH" : "GET";
    const token = fields.token ?? `o${++this.#lastId % 1e7}`;
    const notifications: Message[] = [];
    this.#observers.set(token, { method, path, fields, notifications });
    const first = await this.request(method, path, { ...fields, token, observe: 0 });
    if (first.observe === undefined) this.#observers.delete(token);
    /** The next notification gets a Reset. */
    const forget = () => this.#observers.delete(token);
    const cancel = () => this.request(method, path, { ...fields, token, observe: 1 });
    return { ...first, notifications, forget, cancel };
  }

  /** A whole request, with a new token for each block as Leshan has. Unanswered, its code is "timeout". */
  request(method: string, path: string, fields: Fields & { blockSize?: number } = {}) {
    return this.#request(method, path, fields).finally(settle);
  }

  /** One confirmable message and its response. */
  exchange(fields: Fields) {
    return this.#exchange(fields).finally(settle);
  }

  async #request(method: string, path: string, fields): Promise<Message> {
    const { blockSize: size = 1024, ...rest } = fields;
    const body = Buffer.from(fields.payload ?? "");
    const head = { ...rest, code: method, path };
    if (body.length <= size) return this.#laterBlocks(head, await this.#exchange(head));
    for (let number = 0; ; number++) {
      const more = (number + 1) * size < body.length;
      const response = await this.#exchange({
        ...head,
        block1: { number, more, size },
        size1: number === 0 ? (fields.size1 ?? body.length) : undefined,
        payload: body.subarray(number * size, (number + 1) * size),
      });
      if (!more) return this.#laterBlocks({ ...head, payload: undefined }, response);
      if (response.code !== "2.31") return response;
    }
  }

  #exchange(fields: Fields): Promise<Message> {
    const id = fields.id ?? ++this.#lastId % 0x10000;
    const token = fields.token ?? `t${id}`;
    return new Promise<Message>((resolve) => {
      const pending = { id, acknowledged: false, cancel: undefined, finish: undefined };
      pending.finish = (message) => {
        pending.cancel();
        this.#pending.delete(token);
        resolve(message);
      };
      const transmit = (attempt: number) => {
        if (attempt === ATTEMPTS) return pending.finish({ code: "timeout" });
        pending.cancel = this.clock.after(ACK_TIMEOUT_MS * 2 ** attempt, () =>
          transmit(attempt + 1),
        );
        if (!pending.acknowledged) this.send({ ...fields, id, token });
      };
      this.#pending.set(token, pending);
      transmit(0);
    });
  }

  /** One datagram, with no retransmission. */
  send(content: Fields | Uint8Array) {
    const isRaw = content instanceof Uint8Array;
    const datagram = isRaw ? Buffer.from(content) : encodeMessage(content);
    const listener = this.#listener;
    const deliver = () => {
      if (!listener || listener !== this.#listener) return;
      this.traffic.datagramsOut++;
      this.traffic.bytesOut += datagram.length;
      listener.receive(Buffer.from(datagram));
    };
    if (isRaw) deliver();
    else this.#carry(decodeMessage(datagram, this.clock.monotonicMs()), "out", deliver);
  }

  async #laterBlocks(head: Fields, first: Message): Promise<Message> {
    const parts = [first.payload];
    for (let { block2 } = first; block2?.more;) {
      const asked = { number: block2.number + 1, more: false, size: block2.size };
      const fresh = { id: undefined, token: undefined, observe: undefined };
      const next = await this.#exchange({ ...head, ...fresh, block2: asked });
      if (next.code !== first.code) return next;
      parts.push(next.payload);
      block2 = next.block2;
    }
    if (parts.length === 1) return first;
    const payload = Buffer.concat(parts);
    return { ...first, payload, text: String(payload) };
  }

  #claim(on: string, message: Message) {
    const fits = ({ match = () => true }) =>
      typeof match === "string" ? message.kind === match : match(message);
    const rule = this.#rules.find((each) => each.on === on && fits(each));
    if (rule && --rule.count === 0) this.#rules.splice(this.#rules.indexOf(rule), 1);
    return rule?.outcome;
  }

  #carry(message: Message, direction: "in" | "out", deliver: () => void) {
    if (this.offline) return 0;
    const delays = this.#claim(direction, message) ?? this.fate(message, direction);
    for (const ms of delays) {
      if (ms > 0) this.clock.after(ms, deliver);
      else queueMicrotask(deliver);
    }
    return delays.length;
  }

  #receive(sent: Message) {
    const message = { ...sent, atMs: this.clock.monotonicMs() };
    const { type, id, token, kind, atMs, datagram } = message;
    if (this.recording) this.received.push(message);
    if (type === "ACK" || type === "RST") {
      const pending = [...this.#pending.values()].find((each) => each.id === id);
      if (pending && type === "ACK" && kind === "empty") pending.acknowledged = true;
      else pending?.finish(message);
      return;
    }
    for (const [key, old] of this.#replies) {
      if (atMs - old.atMs < EXCHANGE_LIFETIME_MS) break;
      this.#replies.delete(key);
    }
    const earlier = this.#replies.get(id);
    const isRepeat = earlier?.request.equals(datagram);
    const isRequest = message.code.startsWith("0") && kind !== "empty";
    const answer = isRequest ? () => ({ type: "ACK", token, ...this.#serve(message) }) : undefined;
    const reply = isRepeat ? earlier.reply : (answer?.() ?? this.#take(message));
    if (!isRepeat) this.#replies.set(id, { atMs, request: datagram, reply });
    if (type === "CON" || reply.type === "RST") this.send({ ...reply, id });
  }

  /** A separate response or a notification. */
  #take(message: Message): Fields {
    const pending = this.#pending.get(message.token);
    const observer = this.#observers.get(message.token);
    if (pending) pending.finish(message);
    else if (!observer) return { type: "RST", code: "0.00" };
    else {
      if (message.observe === undefined) this.#observers.delete(message.token);
      const head = { ...observer.fields, code: observer.method, path: observer.path };
      void this.#laterBlocks(head, message).then((whole) => {
        if (this.recording) observer.notifications.push(whole);
        this.#report({ ...whole, kind: "notification" }, undefined);
      });
    }
    return { type: "ACK", code: "0.00" };
  }

  #serve(message: Message): Fields {
    const { block1, path } = message;
    const earlier = block1?.number > 0 ? this.#uploads.get(path) : [];
    if (!earlier || (block1 && earlier.length !== block1.number)) return { code: "4.08" };
    const parts = [...earlier, message.payload];
    if (block1?.more) {
      this.#uploads.set(path, parts);
      return { code: "2.31", block1 };
    }
    this.#uploads.delete(path);
    const payload = Buffer.concat(parts);
    const request = { ...message, payload, text: String(payload) };
    const refusal = this.#claim("request", request);
    const reply = refusal ?? this.#registrar.answer(request, this.versions);
    if (reply.code === "2.01") this.#observers.clear();
    this.#report(request, reply.code);
    return { ...reply, block1 };
  }

  #report(message: Message, code: string | undefined) {
    if (this.recording) this.#whole.push(message);
    const { onMessage } = this;
    // Two turns: the answer is queued after this call, and must arrive first.
    if (onMessage) queueMicrotask(() => queueMicrotask(() => onMessage(message, code)));
  }
}
