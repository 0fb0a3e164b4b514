import { describe, expect, test } from "vitest";
import { HOUR, registered, rig, SECOND, textsOf } from "../rig.js";
import { BOOTSTRAP, start, writeAccount } from "../security/support.js";

const INTEGER = "/33000/0/1";
const account = { lifetimeSeconds: 86_400 };

describe("a paused client", () => {
  test("has no link and tries nothing, and resumes with an Update and its observations", async () => {
    const { server, client, clock, object, events } = await registered({ account });
    const { notifications } = await server.observe(INTEGER);
    client.pause();
    const before = server.traffic.datagramsIn;
    for (const value of [1, 2]) object.set("integer", value);
    client.update();
    await expect(client.send([INTEGER])).rejects.toThrow("paused");
    const chunks = client.download({ uri: `${server.uri}/a` })[Symbol.asyncIterator]();
    await expect(chunks.next()).rejects.toThrow("paused");
    await clock.advance(HOUR);
    expect([client.paused, client.status, server.connected]).toEqual([true, "registered", false]);
    expect([server.traffic.datagramsIn, server.connections]).toEqual([before, 1]);

    client.resume();
    await clock.advance(1);
    expect([server.of("register").length, server.of("update").length]).toEqual([1, 1]);
    expect([textsOf(notifications), events.failure]).toEqual([["2"], []]);
  });

  test("stores notifications, if the server wants that", async () => {
    const { server, client, clock, object } = await registered({
      account: { ...account, storeNotifications: true },
    });
    const { notifications } = await server.observe(INTEGER);
    client.pause();
    for (const value of [1, 2]) {
      object.set("integer", value);
      await clock.advance(SECOND);
    }
    client.resume();
    await clock.advance(1);
    expect(textsOf(notifications)).toEqual(["1", "2"]);
  });

  test("loses its registration with the lifetime, and then registers", async () => {
    const { server, client, clock } = await registered();
    client.pause();
    await clock.advance(301 * SECOND);
    expect(client.status).toBe("notRegistered");
    client.resume();
    await clock.advance(1);
    expect(server.received.map(({ kind }) => kind)).toEqual(["register", "register"]);
  });

  test("does not sit out the back-off of the outage", async () => {
    const { server, client, clock } = await registered();
    server.offline = true;
    await clock.advance(6 * HOUR);
    client.pause();
    server.offline = false;
    client.resume();
    await clock.advance(1);
    expect(client.status).toBe("registered");
  });

  test.each([0, 1, 2, 3, 5, 8, 13, 21, 34])(
    "may be paused %d turns into its start",
    async (turns) => {
      const { server, client, clock, events } = rig();
      await client.start();
      for (let turn = 0; turn < turns; turn++) await null;
      client.pause();
      await clock.advance(SECOND);
      expect(server.connected).toBe(false);
      client.resume();
      await clock.advance(1);
      expect([client.status, events.failure]).toEqual(["registered", []]);
    },
  );

  test.each(["status", "connected", "registered"])(
    "may be paused by a listener for %s",
    async (name) => {
      const { server, client, clock, start } = rig();
      const off = client.on(name, () => (off(), client.pause()));
      await start();
      expect(server.connected).toBe(false);
      client.resume();
      await clock.advance(1);
      expect(client.status).toBe("registered");
    },
  );

  test("may start and stop so, without a word", async () => {
    const { server, client, clock, start } = rig();
    client.pause();
    await start();
    await clock.advance(HOUR);
    await client.stop();
    expect(server.connections).toBe(0);
  });

  test("stays disabled for as long as the server said", async () => {
    const { server, client, clock } = await registered();
    await server.execute("/1/0/4");
    await clock.advance(SECOND);
    client.pause();
    client.resume();
    await clock.advance(23 * HOUR);
    expect(server.connections).toBe(1);
    await clock.advance(HOUR);
    expect(client.status).toBe("registered");
  });

  test("wakes from queue mode when it resumes", async () => {
    const { server, client, clock } = await registered({ account, queueMode: true });
    await clock.advance(100 * SECOND);
    client.pause();
    client.resume();
    await clock.advance(1);
    expect([server.of("update").length, (await server.read(INTEGER)).code]).toEqual([1, "2.05"]);
  });

  test("breaks off a bootstrap, and begins it again", async () => {
    const site = await start({ bootstrap: BOOTSTRAP });
    const { client, clock, bs } = site;
    client.pause();
    await clock.advance(HOUR);
    expect([bs.connected, bs.of("bootstrap").length]).toEqual([false, 1]);
    client.resume();
    await clock.advance(1);
    expect(bs.of("bootstrap")).toHaveLength(2);
    await writeAccount(bs, 1, "coap://one.test");
    await site.finish();
    expect(client.status).toBe("registered");
  });
});
