import { describe, expect, test } from "vitest";
import { HOUR, ONE, pathList, SECOND, senml, start, TWO, valuesOf } from "./support.js";

const both = () => start({ servers: [ONE, { ...TWO, lifetimeSeconds: 1000 }] });

describe("several servers", () => {
  test("each have their own registration, which the other's outage does not touch", async () => {
    const { one, two, clock, client } = await both();
    expect([one, two].map((each) => each.registration.query.lt)).toEqual(["300", "1000"]);
    one.offline = true;
    await clock.advance(5 * HOUR);
    expect([two.of("register").length, client.status]).toEqual([1, "registered"]);
    expect(two.registration).toBeDefined();
    one.behave();
    await clock.advance(HOUR);
    expect(one.registration).toBeDefined();
    await client.stop();
    expect([one.registration, two.registration, clock.pendingTimers]).toEqual([
      undefined,
      undefined,
      0,
    ]);
  });

  test("are updated one at a time by a trigger or a new lifetime", async () => {
    const { one, two, clock } = await both();
    await two.execute("/1/1/8");
    await clock.advance();
    await two.write("/1/1/1", "500");
    await clock.advance();
    expect(two.of("update").map(({ query }) => query)).toEqual([{}, { lt: "500" }]);
    expect(one.of("update")).toEqual([]);
  });

  test("each have their own attributes and observations, even under the same token", async () => {
    const site = await both();
    const { one, two, clock } = site;
    await two.request("PUT", "/3311/0/5851?pmin=60");
    const [first, second] = await Promise.all(
      [one, two].map((each) => each.observe("/3311/0/5851", { token: "same", accept: 0 })),
    );
    await one.write("/3311/0/5851", "50");
    await clock.advance(SECOND);
    expect([first.notifications.length, second.notifications.length]).toEqual([1, 0]);
    await first.cancel();
    await clock.advance(60 * SECOND);
    expect(second.notifications).toMatchObject([{ text: "50" }]);
    await site.powerCut();
    expect(await site.one.discover("/3311/0/5851")).toBe("</3311/0/5851>");
    expect(await site.two.discover("/3311/0/5851")).toBe("</3311/0/5851>;pmin=60");
  });
});

describe("Disable", () => {
  test("is answered, de-registers that server alone, and ends after the time-out", async () => {
    const { one, two, clock, client, events } = await both();
    await two.write("/1/1/5", "600");
    expect((await two.execute("/1/1/4")).code).toBe("2.04");
    await clock.advance();
    expect([two.registration, two.connected]).toEqual([undefined, false]);
    expect(events.disabled).toEqual([{ shortServerId: 2, seconds: 600 }]);
    client.update();
    await expect(client.send(["/3/0"], { shortServerId: 2 })).rejects.toThrow(/not registered/);
    await clock.advance(600 * SECOND - 1);
    expect(two.connections).toBe(1);
    await clock.advance(1);
    expect([one.of("register").length, two.of("register").length]).toEqual([1, 2]);
  });

  test("lasts a day unless told, and does not hold up a stop", async () => {
    const { one, clock, client, events } = await start({ servers: [ONE] });
    await one.execute("/1/0/4");
    await clock.advance(23 * HOUR);
    expect([events.disabled[0].seconds, client.status]).toEqual([86_400, "notRegistered"]);
    await client.stop();
    expect(clock.pendingTimers).toBe(0);
  });
});

describe("object 0", () => {
  const uri = senml({ "/0/1/0": "coap://two.test" });

  test.each([
    ["Read", (server) => server.read("/0")],
    ["Read of the key", (server) => server.read("/0/1/5")],
    ["Read of what is not there", (server) => server.read("/0/9/99")],
    ["Discover", (server) => server.read("/0", { accept: 40 })],
    ["Observe", (server) => server.observe("/0/1")],
    ["Write", (server) => server.request("PUT", "/0/1", uri)],
    ["Write-Attributes", (server) => server.request("PUT", "/0?pmin=1")],
    ["Execute", (server) => server.execute("/0/1/0")],
    ["Create", (server) => server.request("POST", "/0", uri)],
    ["Delete", (server) => server.request("DELETE", "/0/1")],
    ["Read-Composite", (server) => server.request("FETCH", "/", pathList("/3/0", "/0/1"))],
    ["Observe-Composite", (server) => server.observe("/", pathList("/0"))],
    ["Write-Composite", (server) => server.request("iPATCH", "/", uri)],
  ])("answers 4.01 to a management server's %s", async (_, operate) => {
    for (const servers of [[ONE], [ONE, TWO]]) {
      const { one } = await start({ servers, access: [{ path: "/0", owner: 1 }] });
      expect((await operate(one)).code).toBe("4.01");
    }
  });

  test("is in no registration, Read of the root or Send", async () => {
    const { one, client } = await start({ servers: [ONE] });
    expect(one.registration.links).not.toMatch(/<\/0[/>]/);
    const paths = Object.keys(valuesOf(await one.request("FETCH", "/", pathList("/"))));
    expect([...new Set(paths.map((path) => path.split("/")[1]))]).toEqual(["1", "3", "3311"]);
    for (const item of ["/0", "/0/1/0", { path: "/0/1/0", value: "x" }]) {
      await expect(client.send([item])).rejects.toThrow();
    }
    expect(one.of("send")).toEqual([]);
  });

  test("is not opened by a bootstrap operation from a management server", async () => {
    const { one, client } = await start({ servers: [ONE] });
    expect((await one.request("DELETE", "/")).code).toBe("4.05");
    expect((await one.request("POST", "/bs")).code).toBe("4.04");
    await expect(client.write({ "/0/1/0": TWO.uri })).rejects.toMatchObject({ code: "4.05" });
  });
});
