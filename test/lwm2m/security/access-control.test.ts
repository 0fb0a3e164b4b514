import { describe, expect, test } from "vitest";
import {
  BOOTSTRAP,
  mustPut,
  ONE,
  pathList,
  put,
  readValues,
  RIGHT,
  SECOND,
  SENML,
  senml,
  start,
  TWO,
  valuesOf,
  writeAccount,
} from "./support.js";

const withRules = (...access) => start({ bootstrap: BOOTSTRAP, servers: [ONE, TWO], access });
const rule = (path, rights) => ({ path, owner: 1, rights });
const create = (server, id) =>
  server.request("POST", "/3311", senml({ [`/3311/${id}/5850`]: true }));

/** The path of the instance of object 2 that guards `target`. */
async function listOf(site, target: string) {
  const values = await site.client.readAll("/2");
  return Object.keys(values)
    .map((path) => path.split("/").slice(0, 3).join("/"))
    .find((list) => `/${values[`${list}/0`]}/${values[`${list}/1`]}` === target);
}

describe.each([
  ["Read", "R", "2.05", (server) => server.read("/3311/0/5851")],
  ["Read of an instance", "R", "2.05", (server) => server.read("/3311/0")],
  ["Observe", "R", "2.05", (server) => server.observe("/3311/0/5851")],
  ["Write-Attributes", "R", "2.04", (server) => server.request("PUT", "/3311/0?pmin=1")],
  ["Read-Composite", "R", "2.05", (server) => server.request("FETCH", "/", pathList("/3311/0"))],
  ["Observe-Composite", "R", "2.05", (server) => server.observe("/", pathList("/3311/0"))],
  ["Write", "W", "2.04", (server) => server.write("/3311/0/5851", "50")],
  ["partial Write", "W", "2.04", (s) => s.request("POST", "/3311/0", senml({ "/3311/0/5851": 5 }))],
  ["Write-Composite", "W", "2.04", (s) => s.request("iPATCH", "/", senml({ "/3311/0/5851": 5 }))],
  ["Execute", "E", "2.04", (server) => server.execute("/3/0/4")],
  ["Delete", "D", "2.02", (server) => server.request("DELETE", "/3311/0")],
  ["Create", "C", "2.01", (server) => create(server, 5)],
])("%s", (_, letter, success, operate) => {
  test(`needs only the right ${letter}`, async () => {
    const { two } = await withRules(rule("/", { 2: letter }));
    expect((await operate(two)).code).toBe(success);
  });

  test("gets 4.01 with all the other rights, and changes nothing", async () => {
    const site = await withRules(rule("/", { 2: "RWEDC".replace(letter, "") }));
    const before = await site.client.readAll("/");
    expect((await operate(site.two)).code).toBe("4.01");
    expect(await site.client.readAll("/")).toEqual(before);
    expect([site.unit.reboots, site.storage.history, site.events.observation]).toEqual([
      [],
      [],
      [],
    ]);
    expect((await operate(site.one)).code).toBe(success);
  });

  test("needs no right with one server", async () => {
    const { one } = await start({ servers: [ONE], access: [rule("/", { 1: "" })] });
    expect((await operate(one)).code).toBe(success);
  });
});

describe("what spans instances", () => {
  const onlyLampOne = () => withRules(rule("/", {}), rule("/3311/1", { 2: "RW" }));
  const lampOne = { "/3311/1/5850": false, "/3311/1/5851": 11 };

  test("is read and observed without those that the server may not read", async () => {
    const { two, one, clock } = await onlyLampOne();
    expect(await readValues(two, "/3311")).toEqual(lampOne);
    const composite = await two.request("FETCH", "/", pathList("/3/0", "/3311"));
    expect(valuesOf(composite)).toEqual(lampOne);
    const { notifications } = await two.observe("/3311", { accept: SENML });
    await one.write("/3311/0/5851", "1");
    await clock.advance(SECOND);
    expect(notifications).toEqual([]);
    await one.write("/3311/1/5851", "2");
    await clock.advance(SECOND);
    expect(notifications.map(valuesOf)).toEqual([{ ...lampOne, "/3311/1/5851": 2 }]);
  });

  test("is not written at all if one of them is closed", async () => {
    const { two, unit } = await onlyLampOne();
    const values = senml({ "/3311/1/5851": 1, "/3311/0/5851": 1 });
    expect((await two.request("iPATCH", "/", values)).code).toBe("4.01");
    expect(unit.lamps.get(1).dimmer).toBe(11);
  });

  test("is discovered without any right", async () => {
    const { two } = await onlyLampOne();
    expect(await two.discover("/3311/0")).toContain("</3311/0/5850>");
  });

  test("is sent only where the server may read", async () => {
    const { client, two } = await onlyLampOne();
    for (const item of ["/3311/0/5851", { path: "/3311/0/5851", value: 5 }]) {
      const sending = client.send(["/3311/1", item], { shortServerId: 2 });
      await expect(sending).rejects.toMatchObject({ code: "4.01" });
    }
    expect(two.of("send")).toEqual([]);
    await client.send(["/3311"], { shortServerId: 2 });
    expect(two.of("send")[0].text).toContain("/3311/1");
    expect(two.of("send")[0].text).not.toContain("/3311/0");
  });
});

describe("factory rules", () => {
  test.each([{}, { access: [] }])(
    "given as %j let the first server do everything and the others read",
    async (options) => {
      const { one, two } = await start({
        servers: [{ ...ONE, shortServerId: 9 }, TWO],
        ...options,
      });
      expect((await one.write("/3311/0/5851", "50")).code).toBe("2.04");
      expect((await two.write("/3311/0/5851", "60")).code).toBe("4.01");
      expect((await two.read("/3311/0/5851", { accept: 0 })).text).toBe("50");
    },
  );

  test("count the closest rule, a server's own entry before the default, and even the owner's", async () => {
    const { one, two } = await withRules(
      rule("/3311", { 0: "RW" }),
      rule("/3311/1", { 0: "RW", 1: "R", 2: "" }),
    );
    expect((await two.write("/3311/0/5851", "1")).code).toBe("2.04");
    expect((await two.read("/3311/1/5851")).code).toBe("4.01");
    expect((await one.write("/3311/1/5851", "1")).code).toBe("4.01");
  });

  test("leave to the first server alone what none of them names", async () => {
    const { one, two } = await withRules(rule("/3311", { 2: "R" }));
    expect((await one.execute("/3/0/4")).code).toBe("2.04");
    expect((await two.read("/3/0")).code).toBe("4.01");
  });

  test("leave each server its own account, and no other", async () => {
    const { one, two } = await withRules(rule("/", { 0: "RWEDC" }));
    expect((await two.write("/1/1/1", "99")).code).toBe("2.04");
    for (const attempt of [one.write("/1/1/1", "5"), two.execute("/1/0/4"), two.read("/1/0")]) {
      expect((await attempt).code).toBe("4.01");
    }
    expect((await two.write("/1/1/0", "1")).code).toBe("4.05");
    expect((await two.request("DELETE", "/1/1")).code).toBe("4.05");
  });

  test("cover an instance that the application adds later", async () => {
    const site = await withRules(rule("/3311", { 2: "R" }));
    site.unit.lamps.set(7, { onOff: true, dimmer: 7 });
    site.unit.light.instancesChanged();
    await site.clock.advance();
    expect((await site.two.read("/3311/7")).code).toBe("2.05");
    expect(site.two.registration.links).toContain(`<${await listOf(site, "/3311/7")}>`);
  });
});

describe("object 2", () => {
  test("is there only with several servers", async () => {
    const { one } = await start({ servers: [ONE] });
    expect(one.registration.links).not.toContain("</2");
    expect((await one.read("/2")).code).toBe("4.04");
  });

  test("lets only the owner change a list, which then outlasts a power cut", async () => {
    const site = await withRules(rule("/", { 2: "RWEDC" }));
    const list = await listOf(site, "/3311/0");
    expect(await readValues(site.two, `${list}/3`)).toEqual({ [`${list}/3`]: 1 });
    expect((await site.two.write(`${list}/3`, "2")).code).toBe("4.01");
    await mustPut(site.one, `${list}/2`, { 2: RIGHT.read });
    await site.powerCut();
    expect((await site.two.write("/3311/0/5851", "1")).code).toBe("4.01");
    expect((await site.two.write("/3311/1/5851", "1")).code).toBe("2.04");
    expect(await listOf(site, "/3311/0")).toBe(list);
  });

  test("lets an owner hand over to a server that exists, but not retarget a list", async () => {
    const site = await withRules(rule("/", {}));
    const list = await listOf(site, "/3311/0");
    expect((await site.one.write(`${list}/0`, "1")).code).toBe("4.05");
    expect((await put(site.one, list, { 0: 1, 1: 1, 3: 1 })).code).toBe("4.05");
    expect((await site.one.write(`${list}/3`, "9")).code).toBe("4.00");
    expect((await site.one.write(`${list}/3`, "2")).code).toBe("2.04");
    expect((await site.one.read("/3311/0")).code).toBe("4.01");
    expect((await site.two.read("/3311/0")).code).toBe("2.05");
  });

  test("takes no Create or Delete from a management server, nor a change to the right to create", async () => {
    const site = await withRules(rule("/", {}));
    const { one } = site;
    const list = senml({ "/2/99/0": 1, "/2/99/1": 1, "/2/99/3": 1 });
    expect((await one.request("POST", "/2", list)).code).toBe("4.01");
    expect((await one.request("DELETE", await listOf(site, "/3311/0"))).code).toBe("4.05");
    expect((await put(one, `${await listOf(site, "/3311/65535")}/2`, { 2: 16 })).code).toBe("4.01");
  });

  test("gains a list with a Create, owned by the creator, and loses it with the Delete", async () => {
    const site = await withRules(rule("/3311", { 2: "C" }));
    expect((await create(site.two, 5)).code).toBe("2.01");
    await site.clock.advance();
    const list = await listOf(site, "/3311/5");
    expect(await site.client.read(`${list}/3`)).toBe(2);
    expect(site.one.registration.links).toContain(`<${list}>`);
    expect((await site.one.request("DELETE", "/3311/5")).code).toBe("4.01");
    expect((await site.two.request("DELETE", "/3311/5")).code).toBe("2.02");
    await site.clock.advance();
    expect(await listOf(site, "/3311/5")).toBeUndefined();
    expect(site.one.registration.links).not.toContain(`<${list}>`);
  });

  test("gains nothing from a Create that the disk refuses", async () => {
    const site = await withRules(rule("/3311", { 2: "C" }));
    site.storage.full = true;
    expect((await create(site.two, 5)).code).toBe("5.00");
    expect([await listOf(site, "/3311/5"), site.unit.lamps.has(5)]).toEqual([undefined, false]);
  });

  test("ends with 4.01 the observations that lose their right, and disturbs no other", async () => {
    const site = await withRules(rule("/", { 2: "R" }));
    const { one, two, clock } = site;
    const lost = await two.observe("/3311/0/5851");
    const kept = await two.observe("/3311/1/5851");
    const composite = await two.observe("/", pathList("/3311/0/5851", "/3311/1/5851"));
    await mustPut(one, `${await listOf(site, "/3311/0")}/2`, { 2: 0 });
    await clock.advance(SECOND);
    await one.write("/3311/0/5851", "77");
    await clock.advance(SECOND);
    expect(lost.notifications).toMatchObject([{ code: "4.01", observe: undefined }]);
    expect(kept.notifications).toEqual([]);
    expect(composite.notifications.map(valuesOf)).toEqual([{ "/3311/1/5851": 11 }]);
    expect(site.client.servers[1].observations).toBe(2);
  });
});

describe("a bootstrap server", () => {
  const codes = async ({ one, two }, path) => [
    (await one.read(path)).code,
    (await two.read(path)).code,
  ];

  test("writes lists that replace the factory rules, for good", async () => {
    const site = await withRules(rule("/", { 0: "RW" }));
    await site.beginBootstrap();
    await mustPut(site.bs, "/2/0", { 0: 3311, 1: 0, 3: 2 });
    await mustPut(site.bs, "/2/1", { 0: 3311, 1: 65535, "2/1": RIGHT.create, 3: 65535 });
    await site.finish();
    await site.powerCut();
    expect(await codes(site, "/3311/0")).toEqual(["4.01", "2.05"]);
    expect(await codes(site, "/3/0")).toEqual(["4.01", "4.01"]);
    expect((await create(site.two, 5)).code).toBe("4.01");
    expect((await create(site.one, 5)).code).toBe("2.01");
  });

  test("that leaves object 2 alone leaves the factory rules in force", async () => {
    const site = await withRules(rule("/", {}));
    await site.beginBootstrap();
    await mustPut(site.bs, "/1/0", { 1: 99 });
    await site.finish();
    await site.powerCut();
    expect(await codes(site, "/3/0")).toEqual(["2.05", "4.01"]);
  });

  test("that deletes object 2 withdraws them, unless it fails", async () => {
    const site = await withRules(rule("/", {}));
    await site.beginBootstrap();
    await site.bs.request("DELETE", "/2");
    await site.clock.advance(247 * SECOND);
    expect(await codes(site, "/3/0")).toEqual(["2.05", "4.01"]);
    await site.beginBootstrap();
    await site.bs.request("DELETE", "/2");
    await site.finish();
    expect(await codes(site, "/3/0")).toEqual(["4.01", "4.01"]);
  });

  test("that brings two servers and no lists gives each only its own account", async () => {
    const site = await start({ bootstrap: BOOTSTRAP });
    await writeAccount(site.bs, 1, ONE.uri);
    await writeAccount(site.bs, 2, TWO.uri);
    await site.finish();
    expect(await codes(site, "/3/0")).toEqual(["4.01", "4.01"]);
    expect(await codes(site, "/1/1")).toEqual(["4.01", "2.05"]);
  });

  test("that removes a server removes its rights, and passes on what it owned", async () => {
    const site = await start({
      bootstrap: BOOTSTRAP,
      servers: [ONE, TWO, { uri: "coap://three.test" }],
    });
    await site.beginBootstrap();
    await mustPut(site.bs, "/2/0", { 0: 3311, 1: 0, "2/1": 1, "2/2": 3, "2/3": 1, 3: 3 });
    await mustPut(site.bs, "/2/1", { 0: 3311, 1: 1, 3: 3 });
    for (const path of ["/0/3", "/1/2"]) await site.bs.request("DELETE", path);
    await site.finish();
    expect(await site.client.readAll("/2")).toEqual({
      ...{ "/2/0/0": 3311, "/2/0/1": 0 },
      ...{ "/2/0/2/1": 1, "/2/0/2/2": 3, "/2/0/3": 2 },
    });
  });
});
