import { describe, expect, test } from "vitest";
import { HOUR, recordsOf, registered, rig, SECOND, secondsOf, TEXT, textsOf } from "./rig.js";
import { bootstrapped, ONE, writeAccount } from "./security/support.js";

const INTEGER = "/33000/0/1";
const dropped = ({ warning }) => warning.filter(({ code }) => code === "notifications-dropped");

describe("Updates lost in an outage", () => {
  test("do not use up the retry resources", async () => {
    const { server, clock, client, events } = await registered();
    await client.write({ "/1/0/17": 5, "/1/0/18": 60, "/1/0/20": 2 });
    server.offline = true;
    await clock.advance(600 * SECOND);
    server.offline = false;
    await clock.advance(600 * SECOND);
    const registers = events.failure.filter(({ step }) => step === "register");
    expect(registers[0].retryInSeconds).toBe(60);
    expect(client.status).toBe("registered");
  });

  test("do not bring the bootstrap forward", async () => {
    const { one, bs, clock, client, events } = await bootstrapped();
    let attempts;
    client.on("bootstrap", () => {
      attempts ??= events.failure.filter(({ step }) => step === "register").length;
    });
    one.offline = bs.offline = true;
    await clock.advance(HOUR);
    expect(attempts).toBe(5);
  });
});

test("a server that keeps refusing Register is looked up anew after every fourth attempt", async () => {
  const { server, clock, start } = rig();
  server.refuse("register", "4.03", 9);
  await start();
  await clock.advance(HOUR);
  expect([server.of("register").length, server.connections]).toEqual([10, 3]);
});

describe("Max-Age", () => {
  test.each([
    ["5.03", 40, 40],
    ["5.03", 2 ** 32 - 1, 900],
    ["5.03", 0, 2],
    ["5.00", 40, 2],
  ])("on a %s to Register, of %i s, makes a wait of %i s", async (code, maxAge, seconds) => {
    const { server, clock, start } = rig({ random: () => 0.999_999 });
    server.refuse("register", code, 1, { maxAge });
    await start();
    await clock.advance(HOUR);
    expect(secondsOf(server.of("register"))).toEqual([0, seconds]);
  });

  test("on a 5.03 to Update delays the next, and the registration stays", async () => {
    const { server, clock } = await registered();
    server.refuse("update", "5.03", 1, { maxAge: 40 });
    await clock.advance(300 * SECOND);
    expect(secondsOf(server.of("update"))).toEqual([225, 265]);
    expect(server.of("register")).toHaveLength(1);
  });
});

describe("a value that turns absent in an outage", () => {
  const account = { lifetimeSeconds: 86_400 };

  async function absentInOutage() {
    const parts = await registered({ account });
    const { notifications } = await parts.server.observe(INTEGER, { accept: TEXT });
    parts.server.offline = true;
    parts.object.set("integer", undefined);
    await parts.clock.advance(120 * SECOND);
    parts.server.offline = false;
    return { ...parts, notifications };
  }

  test("is still observed if it is back with the link", async () => {
    const { clock, object, notifications } = await absentInOutage();
    object.set("integer", 1);
    await clock.advance(HOUR);
    object.set("integer", 2);
    await clock.advance(SECOND);
    expect(textsOf(notifications)).toEqual(["1", "2"]);
  });

  test("gets its 4.04 afterwards if it is not", async () => {
    const { clock, client, notifications } = await absentInOutage();
    await clock.advance(HOUR);
    expect(notifications).toMatchObject([{ code: "4.04" }]);
    expect(client.servers[0].observations).toBe(0);
  });

  test("ends its observation after three 4.04s that only Updates outlive", async () => {
    const { server, clock, client, object } = await registered({ account });
    await server.observe(INTEGER);
    server.drop(Infinity, ({ code }) => code === "4.04");
    object.set("integer", undefined);
    await clock.advance(HOUR);
    expect(new Set(server.lost.map(({ id }) => id)).size).toBe(3);
    expect(client.servers[0].observations).toBe(0);
  });
});

describe("stored notifications", () => {
  async function backlog() {
    const account = { storeNotifications: true, lifetimeSeconds: 86_400 };
    const parts = await registered({ account, confirmableNotifications: true });
    const observed = await parts.server.observe(INTEGER, { accept: TEXT, token: "same" });
    parts.server.drop(Infinity, "notification");
    parts.object.set("integer", 1);
    await parts.clock.advance(100 * SECOND);
    parts.object.set("integer", 2);
    await parts.clock.advance();
    return { ...parts, observed };
  }

  test.each([
    ["goes unanswered", ({ clock }) => clock.advance(HOUR), 1],
    ["is made anew", ({ server }) => server.observe(INTEGER, { token: "same" }), 1],
    ["meets a stop", ({ network, client }) => network.until(client.stop()), 1],
    ["is cancelled", ({ observed }) => observed.cancel(), 0],
  ])("whose observation %s are reported, unless the server ended it", async (_, end, warnings) => {
    const parts = await backlog();
    await end(parts);
    const warning = { message: expect.stringMatching(/^2 stored notifications/) };
    expect(dropped(parts.events)).toMatchObject(Array(warnings).fill(warning));
  });

  test("go before the 4.04 that ends their observation", async () => {
    const { server, clock, object, observed, events } = await backlog();
    object.set("integer", undefined);
    await clock.advance();
    server.behave();
    await clock.advance(HOUR);
    expect(observed.notifications).toMatchObject([{ text: "1" }, { text: "2" }, { code: "4.04" }]);
    expect(dropped(events)).toEqual([]);
  });

  /** The server is away, and the dimmer has been 1, 2 and 3. */
  async function storingSite() {
    const site = await bootstrapped({ 6: true });
    await site.one.observe("/3311/0/5851");
    site.one.offline = site.bs.offline = true;
    site.client.update();
    await site.clock.advance(100 * SECOND);
    const dim = async (value) => {
      await site.client.write({ "/3311/0/5851": value });
      await site.clock.advance(SECOND);
    };
    for (const value of [1, 2, 3]) await dim(value);
    return { site, dim };
  }

  test("outlast bootstraps that fail", async () => {
    const { site, dim } = await storingSite();
    await site.beginBootstrap();
    await site.clock.advance(10 * SECOND);
    await dim(4);
    await site.clock.advance(HOUR);
    await dim(5);
    site.one.behave();
    await site.clock.advance(HOUR);
    expect(site.phases).toContain("failed");
    const records = site.one.of("send").flatMap(recordsOf);
    expect(records.map(([, value]) => value)).toEqual([1, 2, 3, 4, 5]);
    expect(dropped(site.events)).toEqual([]);
  });

  test("go with a warning when a bootstrap succeeds", async () => {
    const { site } = await storingSite();
    site.bs.behave();
    await site.beginBootstrap();
    await site.clock.advance(3 * SECOND);
    await writeAccount(site.bs, 1, ONE.uri);
    await site.finish();
    expect(dropped(site.events)).toMatchObject([{ message: expect.stringMatching(/^3 stored/) }]);
    await site.network.until(site.client.stop());
    expect(site.clock.pendingTimers).toBe(0);
  });
});
