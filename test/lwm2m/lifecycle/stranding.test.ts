import { describe, expect, test, vi } from "vitest";
import { Client, MemoryCredentialStore } from "../../../src/lwm2m/index.js";
import { needsDtlsModule } from "../../dtls/support.js";
import { settle } from "../../support/virtual-clock.js";
import { Disk, HOUR, recordsOf, registered, rig, SECOND, secondsOf } from "../rig.js";
import { sample } from "../sample.js";
import {
  BOOTSTRAP,
  bootstrapped,
  ONE,
  put,
  SECURE_URI,
  Site,
  start,
  writeAccount,
} from "../security/support.js";

needsDtlsModule();

const DAY = 24 * HOUR;
const FOR_EVER = 2 ** 32 - 1;
const INTEGER = "/33000/0/1";
const never = () => new Promise(() => undefined);

/** Its writes wait, in order, until they are let go. */
class SlowDisk extends Disk {
  #gate = Promise.resolve();
  letGo;

  hang() {
    this.#gate = new Promise((resolve) => (this.letGo = resolve));
  }

  override write(sections) {
    return this.#gate.then(() => super.write(sections));
  }
}

describe("a store that hangs", () => {
  test.each(["open", "list", "close"])("in %s() does not hold up a stop", async (name) => {
    const credentials = Object.assign(new MemoryCredentialStore(), { [name]: never });
    const { client, network, takeFaults } = rig({ credentials });
    const started = client.start();
    await network.until(Promise.all([started, client.stop()]), 8 * SECOND);
    expect(takeFaults()).toEqual([expect.stringContaining(`${name}() has not ended`)]);
  });

  test.each(["create", "delete"])("in %s() during a bootstrap does not either", async (name) => {
    const site = await start({ bootstrap: BOOTSTRAP });
    await put(site.bs, "/0/1", { 5: Buffer.from("old") });
    site.credentials[name] = never;
    void put(site.bs, "/0/1", { 5: Buffer.from("new") });
    await site.clock.advance(SECOND);
    expect(site.client.stalledSeconds).toBe(1);
    await site.network.until(site.client.stop(), 8 * SECOND);
    expect(site.bs.connected).toBe(false);
  });

  test("in resolve(), for a handshake, does not either", async () => {
    const site = await start({ bootstrap: BOOTSTRAP });
    await writeAccount(site.bs, 1, SECURE_URI, { key: "0123456789abcdef" });
    await site.finish();
    await vi.waitFor(() => expect(site.phases).toContain("finished"), 30_000);
    site.credentials.resolve = vi.fn(never);
    await site.powerCut();
    await vi.waitFor(() => expect(site.credentials.resolve).toHaveBeenCalled(), 30_000);
    await site.network.until(site.client.stop(), 8 * SECOND);
    await site.clock.advance(8 * SECOND);
    expect(site.clock.pendingTimers).toBe(0);
  });

  test("in open() delays a server without keys by half a minute", async () => {
    const credentials = Object.assign(new MemoryCredentialStore(), { open: never });
    const { client, clock, server, takeFaults } = rig({ credentials });
    void client.start();
    await clock.advance(31 * SECOND);
    expect(server.registration).toBeDefined();
    expect(takeFaults()).toHaveLength(1);
  });

  test("costs a Write its 2.04, and the write is undone if it lands after all", async () => {
    const storage = new SlowDisk();
    const { server, network, client, takeFaults } = await registered({ storage });
    storage.hang();
    const reply = await network.until(server.write("/1/0/1", "77"));
    expect(reply).toMatchObject({ code: "5.00", text: expect.stringMatching(/has not ended/) });
    expect((await server.read("/1/0/1", { accept: 0 })).text).toBe("300");
    expect(client.stalledSeconds).toBeGreaterThanOrEqual(30);
    storage.letGo();
    await settle();
    expect(storage.read("lwm2m.accounts")).toBeUndefined();
    expect(client.stalledSeconds).toBe(0);
    expect(takeFaults()).toHaveLength(1);
  });
});

test("the Update that mends a link does not queue behind confirmable notifications", async () => {
  const { server, clock, object } = await registered({ confirmableNotifications: true });
  for (let count = 0; count < 10; count++) await server.observe(INTEGER);
  server.drop(Infinity, "notification");
  object.set("integer", 1);
  await clock.advance(100 * SECOND);
  expect(server.of("update")).not.toEqual([]);
});

test("Send carries no value of a transaction that then fails", async () => {
  let fail;
  const participant = { commit: () => new Promise((_, reject) => (fail = reject)) };
  const { server, client, clock, object, takeFaults } = await registered({
    object: sample({ participant }),
  });
  const before = object.row.integer;
  const written = server.write(INTEGER, "99");
  await settle();
  expect(object.row.integer).toBe(99);
  const sent = client.send([INTEGER]);
  await clock.advance();
  fail(new Error("the relay is stuck"));
  await Promise.all([written, sent, clock.advance()]);
  expect(server.of("send").map(recordsOf)).toEqual([[[INTEGER, before]]]);
  takeFaults();
});

test("a reset takes the application's own along, in one write or not at all", async () => {
  const { server, client, clock, storage, network } = await registered();
  const own = { value: "remote", draft: "", old: "" };
  const participant = {
    begin: () => void (own.draft = own.old = own.value),
    commit: () => void (own.value = own.draft),
    rollback: () => void (own.value = own.old),
    save: () => ({ own: own.value }),
  };
  const reset = () =>
    network.until(client.reset({ participant, stage: () => void (own.draft = "file") }));
  await server.write("/1/0/1", "77");
  await clock.advance();

  storage.full = true;
  await expect(reset()).rejects.toThrow("no space");
  expect([own.value, await client.read("/1/0/1")]).toEqual(["remote", 77]);
  await clock.advance();
  expect(client.status).toBe("registered");

  storage.full = false;
  const { writes } = storage;
  await reset();
  expect([storage.read("own"), await client.read("/1/0/1")]).toEqual(["file", 300]);
  expect(storage.writes).toBe(writes + 1);
});

describe("a timer that a server sets to for ever", () => {
  test.each([false, true])(
    "as the lifetime still brings a daily Update (queue mode: %s)",
    async (queueMode) => {
      const { server, clock } = await registered({ queueMode });
      await server.write("/1/0/1", `${FOR_EVER}`);
      await clock.advance(3 * DAY);
      expect(server.registration.query.lt).toBe(`${FOR_EVER}`);
      expect(secondsOf(server.of("update"))).toEqual([0, 86_214, 172_428, 258_642]);
    },
  );

  test("does not shorten the application's own lifetime, unless it asks", async () => {
    const account = { lifetimeSeconds: 7 * 86_400 };
    for (const [longest, updates] of [
      [undefined, 0],
      [{ silenceSeconds: 86_400 }, 3],
    ]) {
      const { server, clock } = await registered({ account, longest });
      await clock.advance(3 * DAY);
      expect(server.of("update")).toHaveLength(updates);
    }
  });

  test("as the lifetime does not keep a client with a dead server from its bootstrap", async () => {
    const site = await bootstrapped({ 1: FOR_EVER });
    site.one.link.resumed = site.one.offline = true;
    await site.clock.advance(DAY + 2 * HOUR);
    expect(site.bs.of("bootstrap").length).toBeGreaterThan(1);
  });

  test("as Disable Timeout lasts a week", async () => {
    const { server, clock, events } = await registered();
    await server.write("/1/0/5", `${FOR_EVER}`);
    await server.execute("/1/0/4");
    await clock.advance(7 * DAY + SECOND);
    expect(events.disabled).toMatchObject([{ seconds: 604_800 }]);
    expect(secondsOf(server.of("register"))).toEqual([0, 604_800]);
  });

  test("as a retry timer lasts a day", async () => {
    const site = await bootstrapped({ 16: false, 17: 9, 18: FOR_EVER });
    site.one.restart();
    site.one.refuse("register", "5.00");
    await site.clock.advance(DAY + HOUR);
    expect(site.events.failure.at(-1).retryInSeconds).toBe(86_400);
    expect(site.one.registration).toBeDefined();
  });

  test("as the hold-off lasts a day", async () => {
    const site = await start({ bootstrap: BOOTSTRAP, servers: [ONE] });
    await site.beginBootstrap();
    await put(site.bs, "/0/0", { 11: FOR_EVER });
    await site.finish();
    await site.beginBootstrap();
    await site.clock.advance(DAY + SECOND);
    expect(secondsOf(site.bs.of("bootstrap"))).toEqual([0, 86_400]);
  });
});

test("a bootstrap server that never finishes gives the client back after an hour", async () => {
  const site = await new Site({ bootstrap: BOOTSTRAP, servers: [ONE] }).start();
  await site.beginBootstrap();
  while (site.bs.connected && site.clock.monotonicMs() < 2 * HOUR) {
    void site.bs.discover("/");
    await site.clock.advance(200 * SECOND);
  }
  expect(site.events.bootstrap.at(-1).error.message).toMatch(/goes on and on/);
  expect(site.one.registration).toBeDefined();
});

test("the keep-alive can change while the registration stays", async () => {
  const { client, server, clock } = await registered();
  client.keepAliveSeconds = 20;
  await clock.advance(45 * SECOND);
  client.keepAliveSeconds = undefined;
  await clock.advance(100 * SECOND);
  expect(secondsOf(server.of("update"))).toEqual([20, 40]);
  expect(() => (new Client().keepAliveSeconds = 0)).toThrow("keepAliveSeconds");
});

test("a handler that hangs during a bootstrap does not hold up a stop", async () => {
  const site = await start({ bootstrap: BOOTSTRAP, servers: [ONE] });
  site.client.add(sample({ participant: { commit: never, rollback: never } }).implementation);
  await site.beginBootstrap();
  void put(site.bs, "/33000/0", { 1: 5 });
  await site.clock.advance(SECOND);
  await site.network.until(site.client.stop(), 5 * SECOND);
  expect(site.bs.connected).toBe(false);
  await site.client.start();
  await site.clock.advance();
  expect(site.client.status).toBe("registered");
});

test("a silent server does not take a healthy store's time to close", async () => {
  const credentials = new MemoryCredentialStore();
  const { server, client, clock, network, events } = await registered({ credentials });
  credentials.close = () => new Promise((resolve) => clock.after(200, resolve));
  server.offline = true;
  await network.until(client.stop());
  expect(events.fault).toEqual([]);
});

test.each(["register", "update"])(
  "a link that ends with the answer to %s is mended",
  async (kind) => {
    let listener;
    let endsWithNext = kind === "register";
    const transport = () => {
      const inner = server.transport();
      const receive = (bytes) => {
        listener.receive(bytes);
        if (endsWithNext) listener.lost(new Error("the server closed the session"));
        endsWithNext = false;
      };
      return { ...inner, connect: (given) => inner.connect({ ...(listener = given), receive }) };
    };
    const { server, client, clock, start, events } = rig({ transport });
    await start();
    if (kind === "update") {
      endsWithNext = true;
      client.update();
    }
    await clock.advance(3 * SECOND);
    expect(events.failure).toMatchObject([{ step: "connect" }]);
    expect([server.connections, client.status]).toEqual([2, "registered"]);
  },
);
