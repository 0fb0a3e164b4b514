import { describe, expect, test, vi } from "vitest";
import { Client, MemoryCredentialStore, MemoryStorage, notYet } from "../../../src/lwm2m/index.js";
import { ScriptedNetwork } from "../../support/scripted-server.js";
import { Disk, HOUR, SECOND, senml, textsOf } from "../rig.js";
import { sample } from "../sample.js";
import { record } from "../security/support.js";

const [INTEGER, PERCENT] = ["/33000/0/1", "/33000/0/10"];
const SECTION = "lwm2m.resume";

/** One unit's disk and server, through any number of processes. */
class Unit {
  readonly network = new ScriptedNetwork();
  readonly clock = this.network.clock;
  readonly server = this.network.server();
  readonly storage = new Disk();
  client;
  events;
  object;
  #power;

  /** Cuts the power of the process before, if there is one. */
  async boot(options = {}, handlers = {}) {
    if (this.#power) this.#power.on = false;
    const power = (this.#power = { on: true });
    const { clock, server, storage } = this;
    this.client = new Client({
      ...this.network.options,
      clock: { ...clock, after: (ms, callback) => clock.after(ms, () => power.on && callback()) },
      endpoint: "pier",
      servers: [{ uri: server.uri }],
      storage,
      resume: true,
      ...options,
    });
    this.events = record(this.client);
    this.object = sample(handlers);
    this.client.add(this.object.implementation);
    await this.client.start();
    await clock.advance();
    return this;
  }

  async set(value) {
    this.object.set("integer", value);
    await this.clock.advance();
  }

  get registers() {
    return this.server.of("register").length;
  }
}

async function observed(options = {}) {
  const unit = await new Unit().boot(options);
  const observation = await unit.server.observe(INTEGER, { accept: 0 });
  return Object.assign(unit, { observation, notifications: observation.notifications });
}

/** RFC 7641 section 3.4. */
const isFresher = (a, b) => (a < b ? b - a < 2 ** 23 : a - b > 2 ** 23);

test("an Update takes the place of Register, and the observations go on with rising numbers", async () => {
  const unit = await observed();
  const composite = await unit.server.observe("/", senml([INTEGER, "/1/0/1"]));
  for (let cut = 1; cut <= 20; cut++) {
    await unit.set(cut);
    await unit.boot();
    await unit.set(-cut);
    expect(textsOf(unit.notifications).at(-1)).toBe(`${-cut}`);
  }
  expect(unit.registers).toBe(1);
  expect(unit.events.registered).toMatchObject([{ resumed: true }]);
  expect(unit.events.status.map(({ status }) => status)).toEqual(["registering", "registered"]);
  const { query, text } = unit.server.of("update").at(-1);
  expect([query, text]).toEqual([{}, ""]);
  for (const { observe, notifications } of [unit.observation, composite]) {
    const numbers = [observe, ...notifications.map((each) => each.observe)];
    expect(numbers).toHaveLength(61);
    expect(numbers.slice(1).every((number, index) => isFresher(numbers[index], number))).toBe(true);
  }
});

test("the Update says what has changed meanwhile", async () => {
  const unit = await observed();
  await unit.boot({ servers: [{ uri: unit.server.uri, lifetimeSeconds: 77 }] });
  expect(unit.server.of("update")).toMatchObject([{ query: { lt: "77" }, text: "" }]);
});

test("the Update says everything if the power went before the answer to another", async () => {
  const unit = await observed();
  const { links } = unit.server.registration;
  unit.server.dropReplies();
  unit.client.remove(unit.object.implementation);
  await unit.clock.advance(SECOND);
  expect(unit.server.registration.links).not.toBe(links);
  await unit.boot();
  expect([unit.registers, unit.server.registration.links]).toEqual([1, links]);
});

test("one acknowledged notification vouches for the other observations", async () => {
  const unit = await observed();
  for (let count = 0; count < 3; count++) await unit.server.observe(PERCENT);
  await unit.boot();
  const types = unit.server.of("notification").map(({ type }) => type);
  expect(types).toEqual(["CON", "NON", "NON", "NON"]);
});

test.each([5, 100])(
  "a server that lacks a first value after %i s is asked anew",
  async (seconds) => {
    const float = () => {
      throw notYet();
    };
    const unit = await new Unit().boot({}, { read: { float } });
    void unit.server.observe("/33000/0/3");
    await unit.clock.advance(seconds * SECOND);
    await unit.boot();
    expect(unit.registers).toBe(2);
  },
);

test("no notification and no Update writes to the disk", async () => {
  const unit = await observed();
  const { writes } = unit.storage;
  for (let value = 0; value < 300; value++) await unit.set(value);
  await unit.clock.advance(HOUR);
  expect(unit.notifications.length).toBeGreaterThanOrEqual(299);
  expect(unit.storage.writes).toBe(writes);
});

test("an observation is on disk before its first reply leaves, and gone once cancelled", async () => {
  const unit = await new Unit().boot();
  let stored;
  unit.server.fate = ({ kind }) => {
    if (kind === "response") stored = unit.storage.read(SECTION);
    return [0];
  };
  const { cancel } = await unit.server.observe(PERCENT);
  expect(stored.servers[1].observations).toHaveLength(1);
  await cancel();
  expect(stored.servers[1].observations).toHaveLength(0);
});

test("the version and the form that the server took are kept", async () => {
  const unit = new Unit();
  unit.server.versions = ["1.0"];
  unit.server.refuse(({ text }) => text.includes("ct="), "4.00");
  await (await unit.boot()).boot();
  expect(unit.client.servers[0]).toMatchObject({ version: "1.0", status: "registered" });
  expect(unit.server.registration.links).not.toContain("ct=");
  expect(unit.events.registered).toMatchObject([{ resumed: true }]);
});

test("a link that comes up late does not end it", async () => {
  const unit = await observed();
  unit.server.connectError = new Error("no route");
  await unit.boot();
  await unit.clock.advance(60 * SECOND);
  unit.server.behave();
  await unit.clock.advance(100 * SECOND);
  expect([unit.registers, unit.notifications.length]).toEqual([1, 1]);
});

test("a stop can keep the registration too", async () => {
  const unit = await observed();
  await unit.network.until(unit.client.stop({ keepRegistration: true }));
  expect(unit.clock.pendingTimers).toBe(0);
  await unit.client.start();
  await unit.set(5);
  await unit.boot();
  expect([unit.registers, unit.server.of("deregister")]).toEqual([1, []]);
  expect(textsOf(unit.notifications)).toContain("5");
});

describe("a plain Register follows", () => {
  const damage = (edit) => (unit) => {
    const section = unit.storage.read(SECTION);
    edit(section.servers[1], section);
    return unit.storage.write({ [SECTION]: section });
  };
  const stopUnheard = async (unit) => {
    unit.server.offline = true;
    await unit.network.until(unit.client.stop());
    unit.server.offline = false;
  };

  test.each([
    ["a server that has forgotten", (unit) => unit.server.restart(), {}],
    ["a server that ignores the Update", (unit) => unit.server.drop(Infinity, "update"), {}],
    ["a stop, even an unheard one", stopUnheard, {}],
    ["a Disable", (unit) => unit.server.execute("/1/0/4").then(() => unit.clock.advance()), {}],
    ["another tag", () => undefined, { resume: { tag: "2.0.0" } }],
    ["another endpoint name", () => undefined, { endpoint: "jetty" }],
    ["another address", () => undefined, { servers: [{ uri: "coap://server.test:1" }] }],
    ["another version", () => undefined, { version: "1.0" }],
    ["queue mode", () => undefined, { queueMode: true }],
    ["the option's removal", () => undefined, { resume: false }],
    ["a disk that cannot take the new count", (unit) => (unit.storage.full = true), {}],
    ["a later format", damage((_, section) => section.format++), {}],
    ["a damaged location", damage((saved) => (saved.location = "/rd")), {}],
    ["a damaged count", damage((saved) => (saved.sequence = "7")), {}],
    ["damaged terms", damage((saved) => (saved.terms = { links: 7 })), {}],
    ["damaged observations", damage((saved) => (saved.observations = [{}])), {}],
  ])("%s", async (_, prepare, options) => {
    const unit = await observed();
    await prepare(unit);
    await unit.boot(options);
    await unit.clock.advance(400 * SECOND);
    expect(unit.events.registered[0]).not.toHaveProperty("resumed");
    expect(unit.client.servers[0]).toMatchObject({ status: "registered", observations: 0 });
    expect(unit.events.fault.length).toBe(unit.storage.full ? 1 : 0);
  });
});

test.each([
  ["resets", (_, all) => all.forEach((each) => each.forget())],
  ["ignores", (unit) => unit.server.drop(Infinity, "notification")],
])(
  "a server that takes the Update but %s every notification gets a Register",
  async (_, disown) => {
    const unit = await observed();
    disown(unit, [unit.observation, await unit.server.observe(PERCENT)]);
    await unit.boot();
    await unit.clock.advance(400 * SECOND);
    expect(unit.events.registered.map(({ resumed }) => resumed)).toEqual([true, undefined]);
  },
);

test.each([0, 1])("observation %i, which the server has dropped, ends alone", async (index) => {
  const unit = await observed();
  const both = [unit.observation, await unit.server.observe(PERCENT)];
  both.splice(index, 1)[0].forget();
  await unit.boot();
  await both[0].cancel();
  await unit.clock.advance(400 * SECOND);
  expect([unit.registers, both[0].notifications.length]).toEqual([1, 1]);
  expect(unit.client.servers[0].observations).toBe(0);
});

test("a disk that hangs delays an Observe by a second", async () => {
  const unit = await new Unit().boot();
  vi.spyOn(unit.storage, "write").mockReturnValue(new Promise(() => undefined));
  const reply = await unit.network.until(unit.server.observe(INTEGER), 1500);
  expect(reply.code).toBe("2.05");
  await unit.network.until(unit.client.stop({ keepRegistration: true }), 8 * SECOND);
  expect(unit.server.registration).toBeUndefined();
});

test("the option names what it lacks", () => {
  const security = { mode: "psk", identity: "pier", key: Buffer.from("key") };
  const options = { resume: true, servers: [{ uri: "coaps://server.test", security }] };
  expect(() => new Client(options)).toThrow("needs `storage`");
  const storage = new MemoryStorage();
  expect(() => new Client({ ...options, storage })).toThrow("needs `credentials`");
  expect(
    () => new Client({ ...options, storage, credentials: new MemoryCredentialStore() }),
  ).not.toThrow();
});
