import { describe, expect, test } from "vitest";
import { notYet } from "../../src/lwm2m/index.js";
import { codeOf, registered, SECOND, secondsOf, senml, TEXT, textsOf, valuesOf } from "./rig.js";
import { initialRow, sample } from "./sample.js";

const FLOAT = "/33000/0/3";

describe("a resource whose first value is still to come", () => {
  async function waiting() {
    const float = () => {
      if (object.row.float === undefined) throw notYet();
      return object.row.float;
    };
    const object = sample({ read: { float } });
    object.row.float = undefined;
    return registered({ object, account: { lifetimeSeconds: 3600 } });
  }

  test("is absent to a Read", async () => {
    const { server } = await waiting();
    expect(await server.read(FLOAT)).toMatchObject({
      code: "4.04",
      text: `${FLOAT}: there is no value yet`,
    });
    expect(await codeOf(server.read("/33000/0"))).toBe("2.05");
  });

  test.each([
    ["an Observe", FLOAT, { accept: TEXT }],
    ["a composite one", "/", senml([FLOAT, "/33001"])],
  ])("answers %s once it has come", async (_, path, fields) => {
    const { server, clock, object } = await waiting();
    const observing = server.observe(path, fields);
    await clock.advance(20 * SECOND);
    object.set("float", 6);
    const first = await observing;
    expect(first).toMatchObject({ code: "2.05", atMs: 20 * SECOND, observe: expect.any(Number) });
    object.set("float", 7);
    await clock.advance();
    expect(first.notifications).toHaveLength(1);
  });

  test("makes the client register anew, once, if it comes after the Observe had to be refused", async () => {
    const { network, server, clock, object } = await waiting();
    await server.observe("/33000/0/1");
    expect(await network.until(server.observe(FLOAT), 91 * SECOND, SECOND)).toMatchObject({
      code: "4.04",
    });
    object.implementation.changed();
    await clock.advance(600 * SECOND);
    expect(server.of("register")).toHaveLength(1);
    for (const value of [6, 7]) {
      object.set("float", value);
      await clock.advance(10 * SECOND);
    }
    expect(server.of("register")).toHaveLength(2);
  });

  test("does so too for a server that had given up waiting for the answer", async () => {
    const { server, clock, object } = await waiting();
    server.send({ type: "CON", code: "GET", id: 9, token: "gone", path: FLOAT, observe: 0 });
    for (const value of [6, 7]) {
      await clock.advance(10 * SECOND);
      object.set("float", value);
    }
    await clock.advance(SECOND);
    expect(server.of("register")).toHaveLength(2);
  });

  test("does not cost an operator's later observation that Register", async () => {
    const { network, server, clock, object } = await waiting();
    await network.until(server.observe(FLOAT), 91 * SECOND, SECOND);
    await clock.advance(10 * SECOND);
    await server.observe("/33000/0/1");
    object.set("float", 6);
    await clock.advance(10 * SECOND);
    expect(server.of("register")).toHaveLength(1);
  });

  test("keeps an observation that it already has", async () => {
    const { server, clock, object } = await waiting();
    object.set("float", 5);
    const { notifications } = await server.observe(FLOAT, { accept: TEXT });
    object.set("float", undefined);
    await clock.advance(300 * SECOND);
    object.set("float", 6);
    await clock.advance();
    expect(textsOf(notifications)).toEqual(["6"]);
  });

  test("leaves no timer behind if the client stops meanwhile", async () => {
    const { network, server, client, clock } = await waiting();
    server.send({ type: "NON", code: "GET", id: 9, token: "t", path: FLOAT, observe: 0 });
    await clock.advance(5 * SECOND);
    await network.until(client.stop());
    expect(clock.pendingTimers).toBe(0);
  });
});

test.each([
  ["308", [0], (server) => server.request("POST", "/33000", senml({ "/33000/1/0": "new" })), true],
  ["309", [0, 1], (server) => server.request("DELETE", "/33000/1"), false],
])(
  "OMA's case %s: an instance that comes or goes keeps to the other path's pmin",
  async (_, ids, act, isThere) => {
    const object = sample();
    for (const id of ids) object.rows.set(id, initialRow());
    const { server, clock } = await registered({ object });
    await server.request("PUT", "/33000/0?pmin=30&pmax=45");
    const { notifications } = await server.observe("/", senml(["/33000/0", "/33000/1"]));
    await clock.advance(46 * SECOND);
    await act(server);
    await clock.advance(45 * SECOND);
    expect(secondsOf(notifications)).toEqual([45, 75]);
    expect(notifications.map((each) => "/33000/1/0" in valuesOf(each))).toEqual([
      !isThere,
      isThere,
    ]);
  },
);

describe("what observations hold is limited in all", () => {
  const paths = (length) => senml(Array.from({ length }, (_, id) => `/33000/0/9/${id}`));

  test("by their paths, until one ends", async () => {
    const { server } = await registered({ limits: { maxObservedValues: 50 } });
    const first = await server.observe("/", paths(30));
    expect(await server.observe("/", paths(30))).toMatchObject({
      code: "5.03",
      text: expect.stringContaining("50 values"),
    });
    await first.cancel();
    expect(await codeOf(server.observe("/", paths(30)))).toBe("2.05");
  });

  test("by the values under a path, and their size", async () => {
    const { server, client, object } = await registered({ limits: { maxObservedValues: 20 } });
    expect([
      await codeOf(server.observe("/33000")),
      await codeOf(server.observe("/33000")),
    ]).toEqual(["2.05", "5.03"]);
    object.set("opaque", Buffer.alloc(10_000));
    expect(await codeOf(server.observe("/33000/0/5"))).toBe("5.03");
    expect(client.servers[0].observations).toBe(1);
  });
});
