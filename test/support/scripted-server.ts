/**
 * TestServer's wire level with scripted faults, for many servers on one virtual clock. They share no code with the client's CoAP layer.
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
import { WireServer } from "../../src/lwm2m/testing/wire-server.js";
import type { WireFields, WireMessage } from "./coap-messages.js";
import { seededRandom } from "./seeded.js";
import { VirtualClock } from "./virtual-clock.js";

// Loading a module takes real time, which a virtual clock would run past.
for (const format of Object.values(ContentFormat)) await loadCodec(format);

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
export type Fate = (message: WireMessage, direction: "in" | "out") => number[];

type Match = WireMessage["kind"] | ((message: WireMessage) => boolean);

export class ScriptedServer extends WireServer {
  readonly uri: string;
  /** Every datagram that arrived, and every one that the client sent but was lost. */
  readonly received: WireMessage[] = [];
  readonly lost: WireMessage[] = [];
  /** Of all that the client sent and was given. Without IP and UDP headers. */
  readonly traffic = { datagramsIn: 0, bytesIn: 0, datagramsOut: 0, bytesOut: 0 };
  /** Called with each whole request or notification, once, after it has been answered. */
  onMessage: ((message: WireMessage, code: string | undefined) => void) | undefined;
  /** Decides for the datagrams that no `drop`, `delay` or `duplicate` claims. */
  fate: Fate = () => [0];
  /** Makes `connect` fail, as an unknown name does. */
  connectError: Error | undefined;
  /** What a second `connect` of the same transport reports, to stand in for DTLS. */
  link = { resumed: false, connectionId: false };
  connections = 0;

  #rules = [];
  #whole: WireMessage[] = [];

  constructor(host: string, clock: VirtualClock) {
    super(clock);
    this.uri = `coap://${host}`;
    this.onWhole = (message, code) => this.#report(message, code);
  }

  /** The requests or notifications of one kind: blocks joined, and repeats left out. */
  of(kind: WireMessage["kind"]) {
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
  refuse(match: Match, code: string, count = 1, fields: WireFields = {}) {
    this.#rules.push({ on: "request", count, match, outcome: { ...fields, code } });
  }

  /** Ends every fault. */
  behave() {
    this.#rules = [];
    this.offline = false;
    this.connectError = undefined;
    this.fate = () => [0];
  }

  transport() {
    const inner = super.transport();
    let hasConnected = false;
    return {
      ...inner,
      connect: async (listener) => {
        await Promise.resolve();
        if (this.connectError) throw this.connectError;
        const resumed = this.link.resumed && hasConnected;
        hasConnected = true;
        void inner.connect(listener);
        this.connections++;
        return { ...this.link, resumed };
      },
      close: () => {
        hasConnected = false;
        inner.close();
      },
    };
  }

  read(path: string, fields: WireFields = {}) {
    return this.request("GET", path, fields);
  }

  /** A PUT, in plain text unless `contentFormat` says otherwise. */
  write(path: string, payload: string | Uint8Array, fields: WireFields = {}) {
    return this.request("PUT", path, { contentFormat: 0, payload, ...fields });
  }

  execute(path: string, payload = "") {
    return this.request("POST", path, { payload });
  }

  async discover(path: string) {
    return (await this.read(path, { accept: ContentFormat.link })).text;
  }

  #claim(on: string, message: WireMessage) {
    const fits = ({ match = () => true }) =>
      typeof match === "string" ? message.kind === match : match(message);
    const rule = this.#rules.find((each) => each.on === on && fits(each));
    if (rule && --rule.count === 0) this.#rules.splice(this.#rules.indexOf(rule), 1);
    return rule?.outcome;
  }

  protected carry(message: WireMessage, direction: "in" | "out", deliver: () => void) {
    const delays = this.offline
      ? []
      : (this.#claim(direction, message) ?? this.fate(message, direction));
    if (direction === "in") {
      this.traffic.datagramsIn++;
      this.traffic.bytesIn += message.bytes;
      if (delays.length === 0 && this.recording) this.lost.push(message);
    }
    for (const ms of delays) {
      if (ms > 0) this.clock.after(ms, deliver);
      else queueMicrotask(deliver);
    }
  }

  protected deliver(datagram: Buffer) {
    this.traffic.datagramsOut++;
    this.traffic.bytesOut += datagram.length;
    super.deliver(datagram);
  }

  protected receive(message: WireMessage) {
    if (this.recording) this.received.push(message);
    super.receive(message);
  }

  protected answer(request: WireMessage) {
    return this.#claim("request", request) ?? super.answer(request);
  }

  #report(message: WireMessage, code: string | undefined) {
    if (this.recording) this.#whole.push(message);
    const { onMessage } = this;
    // Two turns: the answer is queued after this call, and must arrive first.
    if (onMessage) queueMicrotask(() => queueMicrotask(() => onMessage(message, code)));
  }
}
