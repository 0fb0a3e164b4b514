import { describe, expect, test } from "vitest";
import {
  HOUR,
  recordsOf,
  registered,
  rig,
  SECOND,
  secondsOf,
  SENML_CBOR,
  TEXT,
  textsOf,
} from "./rig.js";
import { sample } from "./sample.js";

const INTEGER = "/33000/0/1";
const kindsOf = (messages) => messages.map(({ kind }) => kind);

describe("Send", () => {
  test("carries present values, and past ones with their times", async () => {
    const { server, client, events } = await registered();
    const time = (seconds) => new Date(1_780_000_000_000 + seconds * SECOND);
    await client.send([INTEGER, "/33000/0/9"]);
    await client.send([0, 60.5].map((at, value) => ({ path: INTEGER, value, time: time(at) })));
    expect(server.of("send")[0]).toMatchObject({ path: "/dp", contentFormat: SENML_CBOR });
    expect(server.of("send").map(recordsOf)).toEqual([
      [
        [INTEGER, 129],
        ["/33000/0/9/0", 10],
        ["/33000/0/9/5", 50],
      ],
      [
        [INTEGER, 0, 1_780_000_000],
        [INTEGER, 1, 1_780_000_060.5],
      ],
    ]);
    expect(events.sent.map(({ records }) => records)).toEqual([3, 2]);
  });

  test("is silenced by Mute Send", async () => {
    const { network, server, client } = await registered();
    await server.write("/1/0/23", "1");
    expect(client.servers[0].acceptsSend).toBe(false);
    await expect(client.send([INTEGER])).rejects.toThrow("has muted Send");
    await server.write("/1/0/23", "0");
    await network.until(client.send([INTEGER]));
    expect(server.of("send")).toHaveLength(1);
  });

  test("waits for the Register, and for the Update that names a new instance", async () => {
    const { network, server, client } = rig();
    await client.start();
    await network.until(client.send([INTEGER]));
    client.add(sample({ id: 33001 }).implementation);
    await network.until(client.send(["/33001/0/1"]));
    expect(kindsOf(server.received)).toEqual(["register", "send", "update", "send"]);
  });

  test("that is refused rejects, and the registration is checked", async () => {
    const { server, clock, client } = await registered();
    server.restart();
    await expect(client.send([INTEGER])).rejects.toMatchObject({ responseCode: "4.00" });
    await clock.advance();
    expect(kindsOf(server.received)).toEqual(["register", "send", "update", "register"]);
  });

  test("rejects when unanswered, when not registered and when cut short by stop", async () => {
    const { network, server, clock, client } = await registered();
    const outcome = () => client.send([INTEGER]).catch(({ code }) => code);
    server.offline = true;
    expect(await network.until(outcome())).toBe("NETWORK");
    await clock.advance(HOUR);
    expect(await network.until(outcome())).toBe("NOT_REGISTERED");
    server.offline = false;
    await clock.advance(HOUR);
    server.offline = true;
    const cut = outcome();
    await clock.advance(SECOND);
    await network.until(client.stop());
    expect(await cut).toBe("NETWORK");
  });

  test.each([
    [[], "nothing to send"],
    [["/0/1/0"], "no such object"],
    [[{ path: INTEGER, value: "1" }], "type integer"],
    [[{ path: INTEGER, value: 1, time: new Date(NaN) }], "valid Date"],
  ])("of %j is refused before it leaves", async (items, reason) => {
    const { server, client } = await registered();
    await expect(client.send(items)).rejects.toThrow(reason);
    expect(server.of("send")).toEqual([]);
  });
});

describe("while the server is out of reach", () => {
  /** Sets each value ten seconds after the last, in an outage that the client has noticed. */
  async function outage({ server, clock, client, object }, changes) {
    server.offline = true;
    client.update();
    await clock.advance(100 * SECOND);
    for (const [key, value] of changes) {
      object.set(key, value);
      await clock.advance(10 * SECOND);
    }
    server.offline = false;
    await clock.advance(100 * SECOND);
  }
  const integers = (...values) => values.map((value) => ["integer", value]);
  const storing = { account: { storeNotifications: true, lifetimeSeconds: 3600 } };

  test("only the latest value is kept, unless the Server object says to store", async () => {
    const parts = await registered({ account: { lifetimeSeconds: 3600 } });
    const { notifications } = await parts.server.observe(INTEGER);
    await outage(parts, integers(1, 2, 3));
    expect(textsOf(notifications)).toEqual(["3"]);
  });

  test("stored notifications keep their order and times, also over a clock step", async () => {
    const parts = await registered(storing);
    const { server, clock } = parts;
    const { notifications } = await server.observe(INTEGER, { accept: SENML_CBOR });
    const startSeconds = clock.wallMs() / SECOND + 86_400;
    clock.after(115 * SECOND, () => clock.jumpWall(24 * HOUR));
    await outage(parts, integers(1, 2, 3));
    expect(notifications.flatMap(recordsOf)).toEqual([
      [INTEGER, 1, startSeconds + 100],
      [INTEGER, 2, startSeconds + 110],
      [INTEGER, 3, startSeconds + 120],
    ]);
    expect(notifications.map(({ type }) => type)).toEqual(["CON", "CON", "CON"]);
  });

  test("an Observe without Accept gets a format that every server reads, also when storing", async () => {
    const parts = await registered(storing);
    const { contentFormat, notifications } = await parts.server.observe(INTEGER);
    await outage(parts, integers(1, 2, 3));
    expect([contentFormat, textsOf(notifications)]).toEqual([TEXT, ["1", "2", "3"]]);
  });

  test("large stored notifications each arrive whole", async () => {
    const parts = await registered(storing);
    const { notifications } = await parts.server.observe("/33000/0/0", { accept: TEXT });
    const texts = ["a", "b", "c"].map((letter) => letter.repeat(3000));
    parts.server.fate = () => [50];
    await outage(
      parts,
      texts.map((text) => ["text", text]),
    );
    expect(textsOf(notifications)).toEqual(texts);
  });

  test("the oldest go at the bound, with a warning", async () => {
    const parts = await registered({ ...storing, limits: { maxStoredNotifications: 2 } });
    const { notifications } = await parts.server.observe(INTEGER, { accept: TEXT });
    await outage(parts, integers(1, 2, 3, 4, 5));
    expect(textsOf(notifications)).toEqual(["4", "5"]);
    expect(parts.events.warning.at(-1).message).toContain("the oldest 3 stored notifications");
  });

  test("a new Register ends observations, and what they stored goes by Send, oldest first", async () => {
    const parts = await registered(storing);
    const { server, client } = parts;
    await server.observe(INTEGER);
    await server.observe("/33000/0/10");
    server.restart();
    await outage(parts, [...integers(1), ["percent", 2], ...integers(3)]);
    const records = server.of("send").flatMap(recordsOf);
    expect(records.map(([, value]) => value)).toEqual([1, 2, 3]);
    expect(records[2][2] - records[0][2]).toBe(20);
    expect(client.servers[0].observations).toBe(0);
  });

  test("what cannot go by Send after a new Register is reported", async () => {
    const parts = await registered({ ...storing, version: "1.0" });
    await parts.server.observe(INTEGER);
    parts.server.restart();
    await outage(parts, integers(1, 2));
    expect(parts.events.warning.at(-1).message).toMatch(/^2 stored notifications ended/);
  });

  test("because it has disabled itself, changes are stored until the time-out", async () => {
    const { server, clock, object, events } = await registered(storing);
    await server.observe(INTEGER);
    await server.write("/1/0/5", "600");
    await server.execute("/1/0/4");
    await clock.advance(SECOND);
    object.set("integer", 1);
    await clock.advance(600 * SECOND);
    expect(events.disabled).toEqual([{ shortServerId: 1, seconds: 600 }]);
    expect(secondsOf(server.of("deregister"))).toEqual([0]);
    expect(secondsOf(server.of("register"))).toEqual([0, 600]);
    expect(server.of("send").flatMap(recordsOf)).toMatchObject([[INTEGER, 1, expect.any(Number)]]);
  });
});

describe("queue mode", () => {
  const queued = (more) =>
    registered({ queueMode: true, account: { lifetimeSeconds: 3600 }, ...more });

  test("listens for 93 s after the last traffic, then is silent until its Update", async () => {
    const { network, server, clock, client, events } = await queued({ keepAliveSeconds: 30 });
    await clock.advance(90 * SECOND);
    expect((await server.read(INTEGER)).code).toBe("2.05");
    await clock.advance(92 * SECOND);
    expect(client.servers[0].asleep).toBe(false);
    await clock.advance(SECOND);
    expect((await network.until(server.read(INTEGER))).code).toBe("timeout");
    await clock.advance(3414 * SECOND - clock.monotonicMs());
    expect(kindsOf(server.received)).toEqual(["register", "response", "update"]);
    expect((await server.read(INTEGER)).code).toBe("2.05");
    expect(events.sleep.map(({ asleep }) => asleep)).toEqual([true, false]);
  });

  test.each([false, true])("returns to the option (%s) when U follows UQ", async (queueMode) => {
    const { server, clock, client } = await queued({ queueMode });
    for (const binding of ["UQ", "U"]) {
      await server.write("/1/0/7", binding);
      await clock.advance();
    }
    await clock.advance(150 * SECOND);
    expect(client.servers[0].asleep).toBe(queueMode);
  });

  test("sends an Update before a notification or a Send", async () => {
    const { network, server, clock, client, object } = await queued();
    await server.observe(INTEGER);
    await clock.advance(100 * SECOND);
    const { length } = server.received;
    object.set("integer", 1);
    await clock.advance(100 * SECOND);
    await network.until(client.send([INTEGER]));
    expect(kindsOf(server.received.slice(length))).toEqual([
      "update",
      "notification",
      "update",
      "send",
    ]);
  });

  test("sends nothing else until that Update is answered", async () => {
    const { server, clock, object } = await queued();
    const { notifications } = await server.observe(INTEGER);
    await clock.advance(100 * SECOND);
    server.drop(2);
    object.set("integer", 1);
    await clock.advance(20 * SECOND);
    expect(kindsOf(server.lost)).toEqual(["update", "update"]);
    expect(textsOf(notifications)).toEqual(["1"]);
  });

  test("wakes for pmax, for a new object, and to de-register", async () => {
    const { server, clock, client } = await queued();
    await server.request("PUT", `${INTEGER}?pmax=600`);
    const { notifications } = await server.observe(INTEGER);
    await clock.advance(1400 * SECOND);
    client.add(sample({ id: 33001 }).implementation);
    await clock.advance(100 * SECOND);
    await client.stop();
    expect(secondsOf(notifications)).toEqual([600, 1200]);
    expect(secondsOf(server.of("update"))).toEqual([600, 1200, 1400]);
    expect(server.registration).toBeUndefined();
  });

  test("heeds a change made just as it falls asleep", async () => {
    const { server, clock, client } = await queued();
    const off = client.on("sleep", () => (off(), client.add(sample({ id: 33001 }).implementation)));
    await clock.advance(100 * SECOND);
    expect(secondsOf(server.of("update"))).toEqual([93]);
  });
});
