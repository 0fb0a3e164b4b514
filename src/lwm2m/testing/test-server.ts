import type { Clock, Random } from "../../base/index.js";
import type { Transport } from "../../coap/index.js";
import { checkCallOptions } from "../checks/calls.js";
import { Client } from "../client.js";
import { ClientError } from "../errors.js";
import { ContentFormat } from "../formats/index.js";
import { pathOf } from "../local.js";
import { formatPath } from "../model/path.js";
import type { Value } from "../model/value.js";
import { OneLink } from "./one-link.js";
import { seededRandom } from "./seeded-random.js";
import { notStarted, TestSession, waitUntil } from "./session.js";
import { type Content, hasValue, toContent } from "./values.js";
import { VirtualClock } from "./virtual-clock.js";
import { WireServer } from "./wire-server.js";

const URI = "coap://server.test";
const BOOTSTRAP_HOST = "bootstrap.test";
/** Clear of the instance that the client gives to its bootstrap account. */
const ACCOUNT_ID = 100;
const ACCOUNT = {
  [`/0/${ACCOUNT_ID}`]: { 0: URI, 1: false, 2: 3, 10: 1 },
  [`/1/${ACCOUNT_ID}`]: { 0: 1, 1: 300, 6: false, 7: "U" },
};
const DOWNLOADING = 1;

/** For `new Client`, alone or spread among other options. */
export interface TestOptions {
  readonly endpoint: string;
  readonly servers?: readonly { readonly uri: string }[];
  readonly bootstrap?: { readonly uri: string };
  readonly clock: Clock;
  readonly random: Random;
  readonly transport: (host: string, port: number) => Transport;
}

export interface TestObservation {
  /** The first value, and then one for each notification so far. */
  readonly values: readonly Content[];
  cancel(): Promise<void>;
}

export interface SentValue {
  readonly path: string;
  readonly value: Value;
  readonly time?: Date;
}

/**
 * An LwM2M server in memory, for one client, on a clock that only `advanceSeconds` moves. A request
 * that the client refuses rejects with an OperationError, which has its code and its reason.
 */
export class TestServer {
  /** Gives a client this server, its clock, and repeatable randomness. */
  readonly options: TestOptions;
  /** What the client has reported by Send, oldest first. */
  readonly sent: readonly SentValue[];

  readonly #clock = new VirtualClock();
  readonly #management = this.#newSession();
  readonly #provisioning = this.#newSession();
  readonly #link = new OneLink(this.#management.wire);
  #client: Client | undefined;
  #isBootstrapAsked = false;

  /** With `bootstrap`, the client has no account until `bootstrap()` gives it one. */
  constructor(options: { readonly bootstrap?: boolean } = {}) {
    checkCallOptions("new TestServer", options, ["bootstrap"]);
    const sent: SentValue[] = (this.sent = []);
    this.options = {
      endpoint: "test",
      ...(options.bootstrap
        ? { bootstrap: { uri: `coap://${BOOTSTRAP_HOST}` } }
        : { servers: [{ uri: URI }] }),
      clock: this.#clock,
      random: seededRandom(),
      transport: (host) =>
        (host === BOOTSTRAP_HOST ? this.#provisioning.wire : this.#link).transport(),
    };
    this.#management.wire.versions.push("1.2");
    this.#management.wire.onWhole = (message, code) => {
      this.#management.isAsleep = false;
      if (!this.#client || message.kind !== "send" || code !== "2.04") return;
      for (const entry of this.#management.entriesOf(message, []).filter(hasValue)) {
        const { path, value, timeSeconds } = entry;
        const dated = timeSeconds === undefined ? {} : { time: new Date(timeSeconds * 1000) };
        sent.push({ path: formatPath(path), value, ...dated });
      }
    };
    this.#provisioning.wire.onWhole = ({ kind }) =>
      (this.#isBootstrapAsked ||= kind === "bootstrap");
  }

  /** False before the first Register, after a De-register, and once the lifetime has run out. */
  get registered(): boolean {
    return this.#management.wire.registration !== undefined;
  }

  /** Starts a client made with `options`. Resolves once it has registered, or asks for a bootstrap. */
  async start(client: { start(): Promise<void> }): Promise<void> {
    if (!(client instanceof Client) || client.clock !== this.#clock) {
      throw new ClientError("USAGE", "start takes a client made by new Client(server.options)");
    }
    await this.attach(client);
    await client.start();
    await this.#untilRegistered(
      client,
      () => client.status === "registered" || this.#isBootstrapAsked,
    );
  }

  /** @internal For a client that something else starts. It comes before the client connects. */
  async attach(client: Client): Promise<void> {
    await this.#management.loadCodecs();
    if (client !== this.#client) this.#adopt(client);
  }

  /** @internal */
  get clock(): VirtualClock {
    return this.#clock;
  }

  /** @internal */
  get isLinkDown(): boolean {
    return this.#management.wire.offline;
  }

  /** Moves the clock, and runs all that falls due on the way. */
  advanceSeconds(seconds: number): Promise<void> {
    if (!(seconds >= 0 && seconds < Infinity)) {
      return Promise.reject(new ClientError("USAGE", `cannot advance by ${seconds} seconds`));
    }
    return this.#clock.advance(seconds * 1000);
  }

  /** A resource's value, or all that lies below an instance or an object, by ID. */
  async read(path: string): Promise<Content> {
    const target = pathOf(path);
    const reply = await this.#management.request("GET", target, { accept: ContentFormat.tlv });
    return toContent(this.#management.entriesOf(reply, target), target.length);
  }

  /** To an instance it is a partial update, unless `replace` is set. */
  async write(
    path: string,
    content: Content,
    options: { readonly replace?: boolean } = {},
  ): Promise<void> {
    checkCallOptions("server.write", options, ["replace"]);
    const target = pathOf(path);
    const method = target.length === 2 && !options.replace ? "POST" : "PUT";
    await this.#management.request(method, target, this.#management.body(target, content));
  }

  /** `args` is as on the wire, such as `0='on',1`. */
  async execute(path: string, args = ""): Promise<void> {
    if (typeof args !== "string") {
      throw new ClientError("USAGE", `execute takes its arguments as text, such as "0='on',1"`);
    }
    await this.#management.request("POST", pathOf(path, 3), { payload: args });
  }

  /** With "/3311" the client picks the ID, and "/3311/2" names it. Gives the instance's path. */
  async create(path: string, resources: Content = {}): Promise<string> {
    const [objectId, instanceId, ...below] = pathOf(path);
    if (objectId === undefined || below.length > 0) {
      throw new ClientError("USAGE", 'create takes a path such as "/3311" or "/3311/2"');
    }
    const instance = [objectId, instanceId ?? 0];
    const target = instanceId === undefined ? instance : [objectId];
    const body = this.#management.body(instance, resources, target);
    const { locationPath } = await this.#management.request("POST", [objectId], body);
    return instanceId === undefined ? String(locationPath) : formatPath(instance);
  }

  async delete(path: string): Promise<void> {
    await this.#management.request("DELETE", pathOf(path));
  }

  /** The client's links, with their attributes. */
  async discover(path: string): Promise<string> {
    const accept = ContentFormat.link;
    return (await this.#management.request("GET", pathOf(path), { accept })).text ?? "";
  }

  /** Attributes, such as `{ pmin: 60 }`, are written to the path first; `null` unsets one. */
  async observe(
    path: string,
    attributes: Readonly<Record<string, number | null>> = {},
  ): Promise<TestObservation> {
    const [session, target] = [this.#management, pathOf(path)];
    const query = Object.entries(attributes).map(([name, value]) =>
      value === null ? name : `${name}=${value}`,
    );
    if (query.length > 0) await session.request("PUT", target, {}, `?${query.join("&")}`);
    const first = await session.perform(path, () =>
      session.wire.observe(path, { accept: ContentFormat.tlv }),
    );
    return {
      get values() {
        return [first, ...first.notifications]
          .filter(({ code }) => code === "2.05")
          .map((each) => toContent(session.entriesOf(each, target), target.length));
      },
      cancel: async () => void (await session.perform(path, first.cancel)),
    };
  }

  /** Writes Package, and resolves once State has left Downloading. `execute("/5/0/2")` installs. */
  async pushFirmware(bytes: Uint8Array): Promise<void> {
    await this.write("/5/0/0", bytes);
    await this.#until("taken the package", async () => (await this.read("/5/0/3")) !== DOWNLOADING);
  }

  /** Writes an account for this server and `contents` by path. Resolves at the Register that follows. */
  async bootstrap(contents: Readonly<Record<string, Content>> = {}): Promise<void> {
    const [client, session] = [this.#client, this.#provisioning];
    if (!client || !this.options.bootstrap) {
      throw new ClientError(
        "USAGE",
        "bootstrap needs new TestServer({ bootstrap: true }), started",
      );
    }
    if (!this.#isBootstrapAsked) client.bootstrap();
    await this.#until("asked for a bootstrap", () => this.#isBootstrapAsked);
    for (const [path, content] of [ACCOUNT, contents].flatMap((each) => Object.entries(each))) {
      await session.request("PUT", pathOf(path), session.body(pathOf(path), content));
    }
    this.#management.wire.restart();
    await session.perform("Bootstrap-Finish", () => session.wire.request("POST", "/bs"));
    this.#isBootstrapAsked = false;
    await this.#untilRegistered(client, () => this.registered && client.status === "registered");
  }

  /** Loses every datagram, both ways, until `restoreLink`. */
  dropLink(): void {
    this.#management.wire.offline = this.#provisioning.wire.offline = true;
  }

  restoreLink(): void {
    this.#management.wire.offline = this.#provisioning.wire.offline = false;
  }

  /** Forgets the registration and the observations, which the client learns at its next Update. */
  restart(): void {
    this.#management.wire.restart();
  }

  /** The client before it may still run, as if its power had been cut. */
  #adopt(client: Client): void {
    this.#client = client;
    this.#isBootstrapAsked = false;
    this.#link.release();
    client.on(
      "sleep",
      ({ asleep }) => client === this.#client && (this.#management.isAsleep = asleep),
    );
    client.on("fault", ({ error }) => (this.#management.fault = this.#provisioning.fault = error));
  }

  #newSession(): TestSession {
    return new TestSession(new WireServer(this.#clock), this.#clock, (objectId) => {
      if (this.#client) return this.#client.context.model.definition(objectId);
      throw notStarted();
    });
  }

  /** A failure is final here, since the clock would have to move for another try. */
  async #untilRegistered(client: Client, condition: () => boolean): Promise<void> {
    let failure: ClientError | undefined;
    const stopListening = client.on("failure", ({ error }) => (failure = error));
    await this.#until("registered", () => condition() || failure !== undefined).finally(
      stopListening,
    );
    if (failure && !condition()) throw failure;
  }

  #until(what: string, condition: () => boolean | Promise<boolean>): Promise<void> {
    return waitUntil(this.#clock, condition, `the client has not ${what}`);
  }
}
