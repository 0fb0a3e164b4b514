import { describe, expect, test } from "vitest";
import {
  BOOTSTRAP,
  bootstrapped,
  HOUR,
  mustPut,
  ONE,
  SECOND,
  Site,
  start,
  TWO,
  writeAccount,
} from "./support.js";

const requests = (site) => site.bs.of("bootstrap").length;

describe("a first bootstrap", () => {
  test("waits out the hold-off", async () => {
    const site = await start({ bootstrap: { ...BOOTSTRAP, holdOffSeconds: 30 } });
    await site.clock.advance(30 * SECOND - 1);
    expect(site.bs.connections).toBe(0);
    await site.clock.advance(1);
    expect(requests(site)).toBe(1);
  });

  test("fails 247 s after the last request if Finish never comes, then is tried again", async () => {
    const site = await start({ bootstrap: BOOTSTRAP });
    await site.clock.advance(200 * SECOND);
    await writeAccount(site.bs, 1, ONE.uri);
    await site.clock.advance(200 * SECOND);
    await site.bs.exchange({ code: "0.00", token: "" }); // A ping is no request.
    await site.clock.advance(47 * SECOND - 1);
    expect(site.phases).toEqual(["started"]);
    await site.clock.advance(1);
    expect(site.events.bootstrap[1].error.message).toMatch(/no Bootstrap-Finish within 247 s/);
    await site.clock.advance(2 * SECOND);
    expect(requests(site)).toBe(2);
    expect(await site.bs.discover("/1")).not.toContain("</1/0>");
  });

  test("that is refused says what to check", async () => {
    const site = new Site({ bootstrap: BOOTSTRAP });
    site.bs.refuse("bootstrap", "4.00");
    await site.start();
    expect(site.events.bootstrap[1].error).toMatchObject({
      responseCode: "4.00",
      message: expect.stringMatching(/check that it has a configuration for pier/),
    });
  });

  test.each([
    ["is silent", (bs) => (bs.offline = true)],
    ["refuses", (bs) => bs.refuse("bootstrap", "4.00", Infinity)],
    ["has no address", (bs) => (bs.connectError = new Error("unknown name"))],
  ])("is tried for ever, with back-off, while the server %s", async (_, spoil) => {
    const site = new Site({ bootstrap: BOOTSTRAP });
    spoil(site.bs);
    await site.start();
    await site.clock.advance(24 * HOUR);
    const attempts = site.phases.filter((phase) => phase === "started").length;
    expect(attempts).toBeGreaterThan(80);
    expect(attempts).toBeLessThan(200);
    site.bs.behave();
    const asked = new Promise((resolve) => (site.bs.onMessage = resolve));
    await site.network.until(asked, HOUR, SECOND);
    await writeAccount(site.bs, 1, ONE.uri);
    await site.finish();
    expect(site.client.status).toBe("registered");
  });

  test.each([
    ["the hold-off", 0],
    ["the exchange", 10],
    ["the wait for another try", 257.5],
  ])("leaves nothing running when stopped during %s", async (_, seconds) => {
    const site = await start({ bootstrap: { ...BOOTSTRAP, holdOffSeconds: 10 } });
    await site.clock.advance(seconds * SECOND);
    await site.client.stop();
    expect([site.clock.pendingTimers, site.bs.connected]).toEqual([0, false]);
    expect(site.client.status).toBe("notRegistered");
  });
});

describe("the Bootstrap-Request Trigger", () => {
  test("is answered, then every server is left, and the new account is used", async () => {
    const site = await start({ bootstrap: BOOTSTRAP, servers: [ONE, TWO] });
    expect((await site.one.execute("/1/0/9")).code).toBe("2.04");
    await site.clock.advance();
    expect([site.one.registration, site.two.registration]).toEqual([undefined, undefined]);
    for (const path of ["/0", "/1"]) await site.bs.request("DELETE", path);
    await writeAccount(site.bs, 5, TWO.uri);
    await site.finish();
    await site.clock.advance(HOUR);
    expect(site.client.servers).toMatchObject([{ shortServerId: 5, status: "registered" }]);
    expect([site.one.connected, requests(site)]).toEqual([false, 1]);
  });

  test("keeps the registration through the hold-off", async () => {
    const site = await bootstrapped({}, { bootstrap: { ...BOOTSTRAP, holdOffSeconds: 60 } });
    await site.one.execute("/1/0/9");
    await site.clock.advance(59 * SECOND);
    expect([site.client.status, requests(site)]).toEqual(["registered", 1]);
    await site.clock.advance(SECOND);
    expect(requests(site)).toBe(2);
  });

  test("is refused without a bootstrap account", async () => {
    const { one, client } = await start({ servers: [ONE] });
    expect((await one.execute("/1/0/9")).code).toBe("4.05");
    expect(() => client.bootstrap()).toThrow(/bootstrap account/);
  });
});

describe("a failing registration", () => {
  async function failing(resources, code = "5.00", options = {}) {
    const site = await bootstrapped(resources, options);
    await site.powerCut();
    await site.client.stop();
    site.one.refuse("register", code, Infinity);
    await site.client.start();
    await site.clock.advance();
    return site;
  }
  const attemptSeconds = (site) =>
    site.one
      .of("register")
      .slice(1)
      .map(({ atMs }) => atMs / SECOND);

  test("follows the retry resources, and then calls for a bootstrap", async () => {
    const site = await failing({ 17: 3, 18: 10, 19: 100, 20: 2 });
    await site.clock.advance(200 * SECOND);
    expect(attemptSeconds(site)).toEqual([0, 10, 30, 130, 140, 160]);
    expect(site.bs.of("bootstrap")).toMatchObject([{ atMs: 160 * SECOND }]);
  });

  test("calls for a bootstrap after five attempts without them", async () => {
    const site = await failing({});
    await site.clock.advance(60 * SECOND);
    expect([attemptSeconds(site).length, requests(site)]).toEqual([5, 1]);
  });

  test("calls for a bootstrap at once if the server rejects it", async () => {
    const site = await failing({}, "4.03");
    expect([attemptSeconds(site).length, requests(site)]).toEqual([1, 1]);
  });

  test("is retried for ever instead if Bootstrap on Registration Failure is off", async () => {
    const site = await failing({ 16: false, 17: 2, 18: 1 }, "4.03");
    await site.clock.advance(24 * HOUR);
    site.one.behave();
    await site.clock.advance(HOUR);
    expect([site.client.status, requests(site)]).toEqual(["registered", 0]);
  });

  test("that mends during the hold-off needs no bootstrap", async () => {
    const site = await failing({}, "4.03", { bootstrap: { ...BOOTSTRAP, holdOffSeconds: 60 } });
    site.one.behave();
    await site.clock.advance(HOUR);
    expect([site.client.status, requests(site)]).toEqual(["registered", 0]);
  });

  test.each([
    ["is not set", {}, 0],
    ["is on", { 16: true }, 1],
  ])("beside a working server, where the resource %s", async (_, server, bootstraps) => {
    const site = await start({ bootstrap: BOOTSTRAP });
    await writeAccount(site.bs, 1, ONE.uri);
    await writeAccount(site.bs, 2, TWO.uri, { server });
    site.two.refuse("register", "5.00", Infinity);
    await site.finish();
    await site.clock.advance(120 * SECOND);
    expect(requests(site) - 1).toBe(bootstraps);
  });

  test.each([
    ["cure nothing", (site) => (site.bs.onMessage = () => site.bs.request("POST", "/bs"))],
    ["are refused", (site) => site.bs.refuse("bootstrap", "4.00", Infinity)],
  ])("makes no tight loop of bootstraps that %s", async (_, arrange) => {
    const site = await bootstrapped({ 17: 1, 18: 0, 19: 0 });
    arrange(site);
    site.one.restart();
    site.one.refuse("register", "4.03", Infinity);
    await site.clock.advance(48 * HOUR);
    expect(requests(site)).toBeGreaterThan(8);
    expect(requests(site)).toBeLessThan(24);
    expect(site.one.of("register").length).toBeLessThan(500);
    site.one.behave();
    await site.clock.advance(HOUR);
    expect(site.client.status).toBe("registered");
  });
});

test("the bootstrap account goes for good after its time-out", async () => {
  const site = await start({ bootstrap: BOOTSTRAP });
  await mustPut(site.bs, "/0/0", { 12: 100 });
  await writeAccount(site.bs, 1, ONE.uri);
  await site.finish();
  await site.clock.advance(99 * SECOND);
  expect(await site.client.read("/0/0/1")).toBe(true);
  await site.clock.advance(SECOND);
  await site.powerCut();
  expect((await site.one.execute("/1/0/9")).code).toBe("4.05");
});
