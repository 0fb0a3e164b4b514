// A client with lamps among scripted servers on virtual time, and a disk that outlives it.
import { expect } from "vitest";
import { Device } from "../../../generated/device.js";
import { LightControl } from "../../../generated/light-control.js";
import {
  Client,
  implement,
  MemoryCredentialStore,
  MemoryStorage,
  type ClientOptions,
} from "../../../src/lwm2m/index.js";
import { ScriptedNetwork } from "../../support/scripted-server.js";

export const SENML = 110;
export const TLV = 11542;
export const SECOND = 1000;
export const HOUR = 3600 * SECOND;
export const RIGHT = { read: 1, write: 2, execute: 4, delete: 8, create: 16 };

const EVENTS = [
  ...["status", "connected", "registered", "updated", "deregistered", "failure", "disabled"],
  ...["bootstrap", "request", "observation", "warning", "fault"],
];

/** Every event of a client, by name. */
export function record(client: Client) {
  const events = Object.fromEntries(EVENTS.map((name) => [name, []]));
  for (const name of EVENTS) client.on(name, (event) => events[name].push(event));
  return events;
}

/** Gives the client /3/0 and the lamps /3311/0 and /3311/1, which can be created and deleted. */
export function furnish(client: Client) {
  const lamps = new Map([0, 1].map((id) => [id, { onOff: false, dimmer: 10 + id }]));
  const reboots = [];
  const commit = (next, { instanceId }) => lamps.set(instanceId, { dimmer: 0, ...next });
  const light = implement(LightControl, {
    instances: () => lamps.keys(),
    read: { onOff: (id) => lamps.get(id).onOff, dimmer: (id) => lamps.get(id).dimmer },
    write: { commit },
    create: { commit },
    delete: { commit: (_, { instanceId }) => lamps.delete(instanceId) },
  });
  client.add(light);
  client.add(
    implement(Device, {
      read: {
        manufacturer: () => "Acme",
        errorCode: () => [0],
        supportedBindingAndModes: () => "U",
      },
      execute: { reboot: (call) => reboots.push(call.shortServerId) },
    }),
  );
  return { lamps, light, reboots };
}

/** SenML JSON from values by path. */
export function senml(values: Record<string, unknown>) {
  const records = Object.entries(values).map(([n, value]) => {
    if (value instanceof Uint8Array) return { n, vd: Buffer.from(value).toString("base64url") };
    return { n, [{ string: "vs", boolean: "vb", number: "v" }[typeof value]]: value };
  });
  return { contentFormat: SENML, payload: JSON.stringify(records) };
}

export function pathList(...paths: string[]) {
  return {
    contentFormat: SENML,
    accept: SENML,
    payload: JSON.stringify(paths.map((n) => ({ n }))),
  };
}

export function valuesOf({ code, text }) {
  expect(code, text).toBe("2.05");
  let base = "";
  return Object.fromEntries(
    JSON.parse(text).map(({ bn, n = "", v, vs, vb }) => [(base = bn ?? base) + n, v ?? vs ?? vb]),
  );
}

export const readValues = async (server, path) =>
  valuesOf(await server.read(path, { accept: SENML }));

export function put(server, path: string, resources: object) {
  const values = Object.entries(resources).map(([id, value]) => [`${path}/${id}`, value]);
  return server.request("PUT", path, senml(Object.fromEntries(values)));
}

export async function mustPut(server, path: string, resources: object) {
  expect(await put(server, path, resources)).toMatchObject({ code: "2.04", text: "" });
}

/** Bootstrap-Writes /0/n and /1/(n - 1) for the server with Short Server ID n. */
export async function writeAccount(bs, id: number, uri: string, { key, server = {} } = {}) {
  const security = key ? { 2: 0, 3: Buffer.from("pier"), 5: Buffer.from(key) } : { 2: 3 };
  await mustPut(bs, `/0/${id}`, { 0: uri, 1: false, 10: id, ...security });
  await mustPut(bs, `/1/${id - 1}`, { 0: id, 1: 600, 6: false, 7: "U", ...server });
}

class Disk extends MemoryStorage {
  full = false;
  /** All that was ever written, as JSON. */
  readonly history: string[] = [];

  override write(sections) {
    if (this.full) return Promise.reject(new Error("no space left on device"));
    this.history.push(JSON.stringify(sections));
    return super.write(sections);
  }
}

export class Site {
  network = new ScriptedNetwork();
  readonly storage = new Disk();
  readonly credentials = new MemoryCredentialStore();
  /** What was sent to a host named secure.test, which never answers. */
  readonly sentToSecure: Buffer[] = [];
  client: Client;
  events: ReturnType<typeof record>;
  unit: ReturnType<typeof furnish>;

  constructor(public options: ClientOptions) {}

  get clock() {
    return this.network.clock;
  }
  get bs() {
    return this.network.server("bs.test");
  }
  get one() {
    return this.network.server("one.test");
  }
  get two() {
    return this.network.server("two.test");
  }
  get phases() {
    return this.events.bootstrap.map(({ phase }) => phase);
  }

  async start() {
    const { network, storage, credentials } = this;
    const silent = {
      connect: () => Promise.resolve({ resumed: false, connectionId: false }),
      send: (datagram) => void this.sentToSecure.push(Buffer.from(datagram)),
      close: () => undefined,
    };
    const transport = (host) => (host === "secure.test" ? silent : network.options.transport(host));
    const world = { ...network.options, transport, storage, credentials };
    this.client = new Client({ ...world, endpoint: "pier", ...this.options });
    this.events = record(this.client);
    this.unit = furnish(this.client);
    await this.client.start();
    await this.clock.advance();
    return this;
  }

  /** The client is not stopped: its clock and its network just never move again. */
  powerCut(changedOptions: ClientOptions = {}) {
    this.network = new ScriptedNetwork();
    this.options = { ...this.options, ...changedOptions };
    return this.start();
  }

  async beginBootstrap() {
    this.client.bootstrap();
    await this.clock.advance();
  }

  async finish() {
    const reply = await this.bs.request("POST", "/bs");
    await this.clock.advance();
    return reply;
  }

  /** The secrets in the credential store, as text. */
  async keys() {
    const { credentials } = this;
    const secrets = (await credentials.list()).map((reference) => credentials.resolve(reference));
    return (await Promise.all(secrets)).map((secret) => Buffer.from(secret).toString()).sort();
  }
}

export const BOOTSTRAP = { uri: "coap://bs.test" };
export const ONE = { uri: "coap://one.test" };
export const TWO = { uri: "coap://two.test" };
export const SECURE_URI = "coaps://secure.test";

export const start = (options: ClientOptions) => new Site(options).start();

/** A client that a bootstrap has given server one, with these further Server resources. */
export async function bootstrapped(server = {}, options: ClientOptions = {}) {
  const site = await start({ bootstrap: BOOTSTRAP, ...options });
  await site.clock.advance((options.bootstrap?.holdOffSeconds ?? 0) * SECOND);
  await writeAccount(site.bs, 1, ONE.uri, { server });
  expect((await site.finish()).code).toBe("2.04");
  return site;
}
