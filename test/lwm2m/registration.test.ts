import { describe, expect, test } from "vitest";
import { defaultEndpointName } from "../../src/lwm2m/endpoint-name.js";
import { Client } from "../../src/lwm2m/index.js";
import { codeOf, Disk, HOUR, LINK, registered, rig, SECOND, secondsOf, senml } from "./rig.js";
import { sample } from "./sample.js";

const statuses = (events) => events.status.map(({ status }) => status);
const gaps = (times) => times.slice(1).map((time, index) => time - times[index]);

describe("Register", () => {
  test("names the endpoint, lifetime, version, binding, formats and instances", async () => {
    const { server, client, events } = await registered();
    expect(server.of("register")).toMatchObject([
      {
        type: "CON",
        path: "/rd",
        contentFormat: LINK,
        query: { ep: "pier", lt: "300", lwm2m: "1.1", b: "U" },
        text: '</>;rt="oma.lwm2m";ct="60 110 112 11542 11543",</1>;ver=1.1,</1/0>,</33000/0>',
      },
    ]);
    expect(statuses(events)).toEqual(["registering", "registered"]);
    expect(events.connected).toMatchObject([{ shortServerId: 1, uri: server.uri }]);
    expect(events.registered).toMatchObject([{ location: "/rd/r1", lifetimeSeconds: 300 }]);
    expect(client.servers).toMatchObject([{ status: "registered", security: "none" }]);
  });

  test("puts a version on the object, never on an instance", async () => {
    const { server } = await registered({ object: sample({ version: "2.1" }) });
    expect(server.registration.links).toContain("</33000>;ver=2.1,</33000/0>");
    expect(server.registration.links).not.toMatch(/\d\/\d+>;ver/);
  });

  test("states version 1.0 of a core object, whose default servers disagree on", async () => {
    const { server } = await registered({ object: sample({ id: 4 }) });
    expect(server.registration.links).toContain("</4>;ver=1.0,</4/0>");
  });

  test("goes under the path of the server's URI", async () => {
    const { server, client } = await registered({ account: { uri: "coap://server.test/lwm2m" } });
    await client.send(["/33000/0/0"]);
    expect(server.received.map(({ path }) => path)).toEqual(["/lwm2m/rd", "/lwm2m/dp"]);
  });

  test("goes block-wise with many instances", async () => {
    const { server, object, start } = rig();
    for (let id = 1; id < 300; id++) object.rows.set(id, {});
    object.implementation.instancesChanged();
    await start();
    expect(server.received.length).toBeGreaterThan(3);
    expect(server.registration.links).toMatch(/<\/33000\/299>$/);
  });

  test("survives lost, late and doubled datagrams as one registration", async () => {
    const { server, clock, client, events, start } = rig();
    server.drop(1);
    server.dropReplies(1);
    server.delay(500);
    server.duplicate(1, "in");
    await start();
    expect(client.status).toBe("registering");
    await clock.advance(30 * SECOND);
    expect(server.of("register")).toHaveLength(1);
    expect(events.registered).toHaveLength(1);
    expect(events.failure).toEqual([]);
  });

  test("is retried for ever, with doubling, capped and jittered waits", async () => {
    const { server, clock, client, events, start } = rig();
    server.refuse("register", "4.03", Infinity);
    await start();
    await clock.advance(6 * HOUR);
    const waits = gaps(secondsOf(server.of("register")));
    waits.forEach((wait, index) => {
      const full = Math.min(900, 2 * 2 ** index);
      expect(wait).toBeGreaterThanOrEqual(full / 2);
      expect(wait).toBeLessThanOrEqual(full + 0.001);
    });
    expect(new Set(waits.slice(10)).size).toBeGreaterThan(20);
    expect(client.status).toBe("failed");
    expect(events.failure[0]).toMatchObject({
      step: "register",
      error: {
        code: "REFUSED",
        responseCode: "4.03",
        message: expect.stringContaining("endpoint name"),
      },
    });
    server.behave();
    await clock.advance(900 * SECOND);
    expect(client.status).toBe("registered");
  });

  test("follows the Server object's retry resources", async () => {
    const { server, clock, client } = await registered();
    await client.write({ "/1/0/17": 3, "/1/0/18": 10, "/1/0/19": 500, "/1/0/20": 2 });
    server.restart();
    server.refuse("register", "5.00", 5);
    client.update();
    await clock.advance(HOUR);
    expect(gaps(secondsOf(server.of("register").slice(1)))).toEqual([10, 20, 500, 10, 20]);
  });

  test("connects anew after silence, and reports a name that does not resolve", async () => {
    const { server, clock, client, events, start } = rig();
    server.connectError = new Error("no such host");
    await start();
    expect(events.failure).toMatchObject([{ step: "connect", error: { code: "NETWORK" } }]);
    expect(events.failure[0].error.message).toContain("no such host");
    server.behave();
    server.drop(5);
    await clock.advance(120 * SECOND);
    expect(server.connections).toBe(2);
    expect(client.status).toBe("registered");
  });

  test("is tried at once by update() during a wait", async () => {
    const { server, clock, client, start } = rig();
    server.refuse("register", "5.03");
    await start();
    client.update();
    await clock.advance();
    expect(secondsOf(server.of("register"))).toEqual([0, 0]);
  });
});

describe("Update", () => {
  test.each([
    [20, 15],
    [120, 90],
    [300, 225],
    [86_400, 86_214],
  ])("for a lifetime of %i s comes every %i s, and is empty", async (lifetimeSeconds, period) => {
    const { server, clock, events } = await registered({ account: { lifetimeSeconds } });
    await clock.advance(3 * period * SECOND);
    expect(secondsOf(server.of("update"))).toEqual([period, 2 * period, 3 * period]);
    expect(server.of("update").map(({ bytes }) => bytes)).toEqual([26, 26, 26]);
    expect(events.updated).toHaveLength(3);
  });

  test("follows the 2.04 for a new lifetime, carries it and re-arms the timer", async () => {
    const { server, clock } = await registered();
    await server.write("/1/0/1", "40");
    await clock.advance(60 * SECOND);
    expect(server.received.slice(1, 3)).toMatchObject([{ code: "2.04" }, { kind: "update" }]);
    expect(server.of("update").map(({ query }) => query)).toEqual([{ lt: "40" }, {}, {}]);
    expect(secondsOf(server.of("update"))).toEqual([0, 30, 60]);
  });

  test("keeps a written lifetime over a restart, and refuses one that it cannot store", async () => {
    const storage = new Disk();
    const { server, clock, takeFaults } = await registered({ storage });
    await server.write("/1/0/1", "600");
    await clock.advance();
    storage.full = true;
    expect(await codeOf(server.write("/1/0/1", "700"))).toBe("5.00");
    expect(takeFaults()).toEqual(["cannot store the change: no space left"]);
    await clock.advance();
    expect(server.of("update")).toHaveLength(1);
    expect((await registered({ storage })).server.registration.query.lt).toBe("600");
  });

  test("tells of added and removed objects, once for a burst of changes", async () => {
    const { server, clock, client, object } = await registered();
    client.add(sample({ id: 33001 }).implementation);
    client.remove(object.implementation);
    await clock.advance();
    expect(server.of("update")).toHaveLength(1);
    expect(server.registration.links).toMatch(/<\/1\/0>,<\/33001\/0>$/);
    expect(await codeOf(server.read("/33000/0"))).toBe("4.04");
  });

  test("repeats a change whose answer was lost, even if it has since been undone", async () => {
    const { server, clock, client } = await registered();
    const before = server.registration.links;
    const { implementation } = sample({ id: 33001 });
    server.dropReplies(5);
    client.add(implementation);
    await clock.advance(SECOND);
    client.remove(implementation);
    await clock.advance(120 * SECOND);
    expect(server.registration.links).toBe(before);
  });

  test("is sent on the server's trigger and on update()", async () => {
    const { server, clock, client } = await registered();
    expect(await codeOf(server.execute("/1/0/8"))).toBe("2.04");
    await clock.advance(SECOND);
    client.update();
    await clock.advance();
    expect(secondsOf(server.of("update"))).toEqual([0, 1]);
  });

  test("answered 4.04 leads to a fresh Register, with back-off", async () => {
    const { server, clock, client } = await registered();
    server.restart();
    server.refuse("register", "5.00", 2);
    await clock.advance(240 * SECOND);
    const [, first, ...later] = secondsOf(server.of("register"));
    expect(first).toBe(225);
    expect(gaps([first, ...later]).map((gap) => gap >= 1)).toEqual([true, true]);
    expect(client.status).toBe("registered");
  });

  test("answered 5.03 or lost for a minute costs neither registration nor observation", async () => {
    const { server, clock, client } = await registered();
    await server.observe("/33000/0/1");
    server.refuse("update", "5.03");
    await clock.advance(440 * SECOND);
    server.offline = true;
    await clock.advance(60 * SECOND);
    server.offline = false;
    await clock.advance(HOUR);
    expect(server.of("register")).toHaveLength(1);
    expect(client.servers).toMatchObject([{ status: "registered", observations: 1 }]);
  });

  test("gives way to Register after an outage of days, which costs little", async () => {
    const { server, clock, client } = await registered();
    server.offline = true;
    await clock.advance(72 * HOUR);
    expect(server.traffic.bytesIn / 3).toBeLessThan(100_000);
    server.offline = false;
    await clock.advance(1000 * SECOND);
    expect(client.status).toBe("registered");
    expect(server.of("update").filter(({ path }) => path === "/rd/r1")).toEqual([]);
  });

  test.each([
    [false, "register"],
    [true, "update"],
  ])("after a lost link (resumed: %s) the first word is %s", async (resumed, kind) => {
    const { server, clock } = await registered();
    server.link.resumed = resumed;
    server.loseLink();
    await clock.advance(2 * SECOND);
    expect(server.received.map((message) => message.kind)).toEqual(["register", kind]);
  });

  test("backs off from a server that drops each link at once", async () => {
    const { server, clock, start } = rig();
    server.onMessage = () => clock.after(10, () => server.loseLink());
    await start();
    await clock.advance(HOUR);
    expect(server.connections).toBeLessThan(20);
    server.onMessage = undefined;
  });

  test("keeps a NAT open only while the server is silent", async () => {
    const { server, clock } = await registered({ keepAliveSeconds: 50 });
    await clock.advance(80 * SECOND);
    await server.read("/1/0/1");
    await clock.advance(60 * SECOND);
    expect(secondsOf(server.of("update"))).toEqual([50, 130]);
  });

  test.each([-1, 1])("keeps time when the wall clock jumps by %i years", async (years) => {
    const { server, clock } = await registered();
    clock.jumpWall(years * 365 * 24 * HOUR);
    await clock.advance(450 * SECOND);
    expect(secondsOf(server.of("update"))).toEqual([225, 450]);
  });
});

describe("stopping", () => {
  test("de-registers, and the client can start again", async () => {
    const { server, client, events, start } = await registered();
    await client.stop();
    expect(server.of("deregister")).toMatchObject([{ path: "/rd/r1" }]);
    expect(statuses(events).slice(2)).toEqual(["deregistering", "notRegistered"]);
    expect(events.deregistered).toEqual([{ shortServerId: 1, confirmed: true }]);
    await start();
    expect(server.registration.location).toBe("/rd/r2");
  });

  test("takes three seconds with the server gone", async () => {
    const { network, server, clock, client, events } = await registered();
    server.offline = true;
    await network.until(client.stop());
    expect(clock.monotonicMs()).toBe(3 * SECOND);
    expect(events.deregistered).toMatchObject([{ confirmed: false }]);
  });

  test.each([0, 1, 100, 230, 270, 600])("leaves no timer %i s into an outage", async (seconds) => {
    const { network, server, clock, client } = await registered({ confirmableNotifications: true });
    await server.write("/1/0/3", "7");
    await server.observe("/33000/0");
    server.offline = true;
    await clock.advance(seconds * SECOND);
    await network.until(client.stop(), 4 * SECOND);
    expect(clock.pendingTimers).toBe(0);
  });

  test("straight after start sends nothing more", async () => {
    const { network, server, client } = rig();
    void client.start();
    await network.until(client.stop());
    const { length } = server.received;
    await network.clock.advance(HOUR);
    expect(server.received).toHaveLength(length);
    expect(client.status).toBe("notRegistered");
  });

  test("reset() returns to the factory account and drops attributes", async () => {
    const { network, server, client } = await registered();
    await server.write("/1/0/1", "600");
    await server.request("PUT", "/33000?pmin=5");
    await network.until(client.reset());
    await network.clock.advance();
    expect(server.registration).toMatchObject({ location: "/rd/r2", query: { lt: "300" } });
    expect(await server.discover("/33000")).not.toContain("pmin");
  });
});

describe("LwM2M 1.0", () => {
  test("by setting has its own formats and core object versions", async () => {
    const { server, client } = await registered({ version: "1.0" });
    expect(server.registration).toMatchObject({
      query: { lwm2m: "1.0", b: "U" },
      links: '</>;rt="oma.lwm2m";ct=11543,</1/0>,</33000/0>',
    });
    expect(await codeOf(server.read("/1/0/23"))).toBe("4.04");
    expect(await codeOf(server.request("FETCH", "/", senml(["/1/0"])))).toBe("4.05");
    expect(await server.discover("/33000/0/9")).toBe("</33000/0/9>;dim=2");
    await expect(client.send(["/33000/0/0"])).rejects.toThrow("has no Send");
  });

  test("is the fallback on 4.12, at once and without a failure", async () => {
    const { server, events, start } = rig({ queueMode: true });
    server.versions = ["1.0"];
    await start();
    expect(server.of("register").map(({ query }) => query)).toEqual([
      { ep: "pier", lt: "300", lwm2m: "1.1", b: "U", Q: true },
      { ep: "pier", lt: "300", lwm2m: "1.0", b: "UQ" },
    ]);
    expect(events.registered).toMatchObject([{ version: "1.0" }]);
    expect(events.failure).toEqual([]);
  });

  test("refused too, leads back to 1.1 after a wait", async () => {
    const { server, clock, start } = rig();
    server.refuse("register", "4.12", 2);
    await start();
    expect(server.of("register")).toHaveLength(2);
    await clock.advance(2 * SECOND);
    expect(server.registration.query.lwm2m).toBe("1.1");
  });

  test("lets the server choose queue mode through the binding", async () => {
    const { server, clock } = await registered({ version: "1.0" });
    await server.write("/1/0/7", "UQ");
    await clock.advance();
    expect(server.of("update")).toMatchObject([{ query: { b: "UQ" } }]);
    expect((await server.read("/1/0/7")).text).toBe("UQ");
    expect(await codeOf(server.write("/1/0/7", "S"))).toBe("4.00");
  });
});

describe("endpoint names", () => {
  test.each([
    "urn:imei:490154203237518",
    "urn:dev:os:32473-123456",
    "urn:imei-msisdn:1-2",
    "é &=?",
  ])("%s is sent as it is", async (endpoint) => {
    expect((await registered({ endpoint })).server.registration.query.ep).toBe(endpoint);
  });

  test("default to a UUID that is stable for a machine and differs between machines", async () => {
    const { server } = await registered({ endpoint: undefined });
    expect(server.registration.query.ep).toBe(new Client().endpoint);
    expect(defaultEndpointName("a")).toMatch(/^urn:uuid:[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
    expect(defaultEndpointName("a")).not.toBe(defaultEndpointName("b"));
  });
});

test.each([
  [{ endpoint: "" }, "endpoint name"],
  [{ endpoint: "x".repeat(253) }, "endpoint name"],
  [{ version: "2.0" }, "version"],
  [{ coap: { blockSize: 100 } }, "blockSize"],
  [{ limits: { maxRecords: NaN } }, "maxRecords"],
  [{ servers: [{ uri: "http://server.test" }] }, "coap://"],
  [{ servers: [{ uri: "coap://server.test", lifetimeSeconds: 0.5 }] }, "lifetime"],
])("the options %j are refused by name", (options, name) => {
  expect(() => new Client(options)).toThrow(name);
});

test("a listener that throws disturbs neither the client nor other listeners", async () => {
  const { client, start, takeFaults } = rig();
  const heard = [];
  client.on("registered", () => Promise.reject(new Error("oops")));
  client.on("registered", () => heard.push("kept"));
  client.on("registered", () => heard.push("removed"))();
  await start();
  expect(heard).toEqual(["kept"]);
  expect(takeFaults()).toEqual(['a listener for "registered" failed: oops']);
  expect(client.status).toBe("registered");
});
