import { describe, expect, test } from "vitest";
import { needsDtlsModule } from "../../dtls/support.js";
import {
  BOOTSTRAP,
  mustPut,
  ONE,
  put,
  readValues,
  SECOND,
  senml,
  start,
  TLV,
  TWO,
  writeAccount,
} from "./support.js";

needsDtlsModule();

async function underWay(options = {}) {
  const site = await start({ bootstrap: BOOTSTRAP, servers: [ONE, TWO], ...options });
  await site.beginBootstrap();
  return site;
}

const instancesOf = async (bs) => (await bs.discover("/")).match(/(?<=<)\/\d+\/\d+/g);

describe("Bootstrap-Request", () => {
  test("names the endpoint, and Register follows Finish", async () => {
    const site = await start({ bootstrap: BOOTSTRAP });
    expect(site.bs.of("bootstrap")).toMatchObject([{ path: "/bs", query: { ep: "pier" } }]);
    expect(site.client.status).toBe("registering");
    await writeAccount(site.bs, 7, ONE.uri);
    expect(site.one.connections).toBe(0);
    expect((await site.finish()).code).toBe("2.04");
    expect(site.one.registration.query).toMatchObject({ ep: "pier", lt: "600" });
    expect(site.client.servers).toMatchObject([{ shortServerId: 7, status: "registered" }]);
    expect(site.phases).toEqual(["started", "finished"]);
  });

  test("is not made while there is a server account", async () => {
    const site = await start({ bootstrap: BOOTSTRAP, servers: [ONE] });
    expect([site.bs.connections, site.client.status]).toEqual([0, "registered"]);
  });

  test("may lose its answer if the server goes on regardless", async () => {
    const site = await underWay();
    await site.finish();
    site.bs.fate = ({ type }, direction) => (direction === "out" && type === "ACK" ? [] : [0]);
    await site.beginBootstrap();
    await writeAccount(site.bs, 1, ONE.uri, { server: { 1: 999 } });
    await site.clock.advance(120 * SECOND);
    expect((await site.finish()).code).toBe("2.04");
    expect(site.one.registration.query.lt).toBe("999");
  });
});

describe("Bootstrap-Discover", () => {
  test("starts with the root link, and gives real Short Server IDs but none for the bootstrap account", async () => {
    const { bs } = await underWay({ servers: [{ ...ONE, shortServerId: 101 }] });
    expect((await bs.discover("/")).split(",")).toEqual([
      "</>;lwm2m=1.1",
      ...["</0>;ver=1.1", "</0/0>", '</0/1>;ssid=101;uri="coap://one.test"'],
      ...["</1>;ver=1.1", "</1/0>;ssid=101", expect.stringMatching(/^<\/2>/)],
      ...["</3>;ver=1.1", "</3/0>", "</3311/0>", "</3311/1>"],
    ]);
  });

  test("takes an object, but nothing deeper or unknown", async () => {
    const { bs } = await underWay();
    expect(await bs.discover("/3311")).toBe("</>;lwm2m=1.1,</3311/0>,</3311/1>");
    expect((await bs.read("/3311/0", { accept: 40 })).code).toBe("4.00");
    expect((await bs.read("/99", { accept: 40 })).code).toBe("4.04");
  });
});

describe("Bootstrap-Read", () => {
  test("gives objects 1 and 2 as they are so far", async () => {
    const { bs } = await underWay();
    await mustPut(bs, "/1/1", { 1: 77 });
    await mustPut(bs, "/2/4", { 0: 3, 1: 0, "2/2": 1, 3: 1 });
    expect(await readValues(bs, "/1")).toMatchObject({ "/1/0/1": 300, "/1/1/1": 77 });
    expect(await readValues(bs, "/2")).toEqual({
      "/2/4/0": 3,
      "/2/4/1": 0,
      "/2/4/2/2": 1,
      "/2/4/3": 1,
    });
    expect((await bs.read("/1/9")).code).toBe("4.04");
  });

  test.each(["/", "/0", "/0/0", "/0/0/5", "/3/0", "/1/0/1"])("refuses %s", async (path) => {
    const { bs } = await underWay();
    expect((await bs.read(path)).code).toBe("4.00");
  });
});

describe("Bootstrap-Write", () => {
  test("takes the empty keys and the SMS resources of an account without security", async () => {
    const site = await start({ bootstrap: BOOTSTRAP });
    const payload = Buffer.concat([
      Buffer.from("c8000f", "hex"),
      Buffer.from(ONE.uri),
      Buffer.from(
        "c10100 c10203 c003 c004 c005 c10603 c007 c008 c009 c10a01".replaceAll(" ", ""),
        "hex",
      ),
    ]);
    expect((await site.bs.write("/0/1", payload, { contentFormat: TLV })).code).toBe("2.04");
    await mustPut(site.bs, "/1/0", { 0: 1, 1: 60 });
    expect((await site.finish()).code).toBe("2.04");
    expect(site.one.registration).toBeDefined();
    expect(await site.keys()).toEqual([]);
  });

  test("takes several instances at once, and single resources", async () => {
    const site = await start({ bootstrap: BOOTSTRAP });
    const { bs } = site;
    await mustPut(bs, "/0", {
      "1/0": ONE.uri,
      "1/2": 3,
      "1/10": 1,
      "2/0": TWO.uri,
      "2/2": 3,
      "2/10": 2,
    });
    for (const [path, text] of Object.entries({
      "0/0": "1",
      "0/1": "61",
      "1/0": "2",
      "1/1": "62",
    })) {
      expect((await bs.write(`/1/${path}`, text)).code).toBe("2.04");
    }
    await site.finish();
    expect([site.one, site.two].map((each) => each.registration.query.lt)).toEqual(["61", "62"]);
  });

  test("changes and creates the application's instances, whatever the rights", async () => {
    const { bs, unit } = await underWay();
    await mustPut(bs, "/3311/0", { 5851: 50 });
    await mustPut(bs, "/3311/8", { 5850: true });
    expect([unit.lamps.get(0).dimmer, unit.lamps.get(8).onOff]).toEqual([50, true]);
  });

  test("refuses a bad value or target, and changes nothing", async () => {
    const { bs } = await underWay();
    expect((await put(bs, "/1", { "0/1": 5, "1/1": -5 })).code).toBe("4.00");
    expect((await put(bs, "/1/0", { 7: "S" })).text).toMatch(/only UDP/);
    expect((await put(bs, "/99/0", { 1: 1 })).code).toBe("4.04");
    expect((await bs.request("PUT", "/", senml({ "/1/0/1": 5 }))).code).toBe("4.00");
    expect(await readValues(bs, "/1/0")).toMatchObject({ "/1/0/1": 300 });
  });

  test.each(["1.0", "1.1"])("of U takes back queue mode in %s", async (version) => {
    const site = await start({ bootstrap: BOOTSTRAP, servers: [ONE], version });
    await site.one.write("/1/0/7", "UQ");
    await site.beginBootstrap();
    await mustPut(site.bs, "/1/0", { 7: "U" });
    await site.finish();
    expect(site.one.registration.query).toEqual({ ep: "pier", lt: "300", lwm2m: version, b: "U" });
  });

  test("is the only way to change anything: Execute and the rest get 4.05", async () => {
    const { bs, unit } = await underWay();
    expect((await bs.execute("/3/0/4")).code).toBe("4.05");
    expect((await bs.request("iPATCH", "/", senml({ "/1/0/1": 5 }))).code).toBe("4.05");
    expect(unit.reboots).toEqual([]);
  });
});

describe("Bootstrap-Delete", () => {
  test("of the root removes every instance but the bootstrap account and the device", async () => {
    const { bs } = await underWay();
    await mustPut(bs, "/2/0", { 0: 3, 1: 0, 3: 1 });
    expect((await bs.request("DELETE", "/")).code).toBe("2.02");
    expect(await instancesOf(bs)).toEqual(["/0/0", "/3/0"]);
  });

  test("of an object removes all its instances, not only the first", async () => {
    const { bs } = await underWay();
    for (const path of ["/0", "/3311", "/3"]) {
      expect((await bs.request("DELETE", path)).code).toBe("2.02");
    }
    expect(await instancesOf(bs)).toEqual(["/0/0", "/1/0", "/1/1", "/3/0"]);
  });

  test.each([
    ["/1/1", "2.02", ["/1/1"]],
    ["/1/9", "2.02", []],
    ["/99", "2.02", []],
    ["/0/0", "4.00", []],
    ["/3/0", "4.00", []],
    ["/1/0/1", "4.00", []],
  ])("of %s gets %s", async (path, code, removed) => {
    const { bs } = await underWay();
    const before = await instancesOf(bs);
    expect((await bs.request("DELETE", path)).code).toBe(code);
    expect(await instancesOf(bs)).toEqual(before.filter((each) => !removed.includes(each)));
  });
});

describe("Bootstrap-Finish", () => {
  const bytes = Buffer.from("x");
  const secure = { 0: "coaps://secure.test", 3: bytes, 5: bytes };

  test.each([
    ["a Server instance alone", "/1/5", { 0: 5, 1: 60 }, /no Security instance/],
    ["a Security instance alone", "/0/5", { 0: ONE.uri, 2: 3, 10: 5 }, /no Server instance/],
    ["a Short Server ID used twice", "/0/2", { 10: 1 }, /used twice/],
    ["Short Server ID 0", "/0/2", { 10: 0 }, /must be from 1/],
    ["no lifetime", "/1/5", { 0: 5 }, /lifetime is missing/],
    ["a URI of another scheme", "/0/1", { 0: "coap+ws://one.test" }, /URI must be/],
    ["coaps without credentials", "/0/1", { 0: secure[0] }, /needs a pre-shared key/],
    ["credentials without coaps", "/0/1", { ...secure, 0: ONE.uri, 2: 0 }, /need a coaps/],
    ["a PSK without its key", "/0/1", { 0: secure[0], 2: 0, 3: bytes }, /key is missing/],
    ["a raw public key", "/0/1", { ...secure, 2: 1 }, /raw public keys are not supported/],
    ["a PSK with no suite for it", "/0/1", { ...secure, 2: 0, "16/0": 0xc0ae }, /0\/1: none of/],
    ["an unreadable certificate", "/0/1", { ...secure, 2: 2, 4: bytes }, /neither PEM nor DER/],
    [
      "a bootstrap account that cannot connect",
      "/0/0",
      { ...secure, 2: 0, 5: Buffer.alloc(257) },
      /bootstrap account: the PSK key is longer/,
    ],
    ["no server certificate", "/0/1", { ...secure, 2: 2 }, /server's certificate is missing/],
    [
      "a second bootstrap account",
      "/0/5",
      { 0: ONE.uri, 1: true, 2: 3 },
      /more than one bootstrap/,
    ],
    ["an access list without an owner", "/2/0", { 0: 3, 1: 0 }, /needs .* an owner/],
    [
      "two access lists for one instance",
      "/2",
      { "0/0": 3, "0/1": 0, "0/3": 1, "1/0": 3, "1/1": 0, "1/3": 2 },
      /more than one access list/,
    ],
  ])("gets 4.06 for %s, and the old accounts return", async (_, path, resources, reason) => {
    const site = await underWay();
    await mustPut(site.bs, path, resources);
    expect(await site.finish()).toMatchObject({
      code: "4.06",
      text: expect.stringMatching(reason),
    });
    await site.clock.advance(20 * SECOND);
    expect(site.events.bootstrap.at(-1).error).toMatchObject({
      code: "REFUSED",
      message: expect.stringMatching(reason),
    });
    expect(site.client.servers.map(({ status }) => status)).toEqual(["registered", "registered"]);
    expect(site.storage.history).toEqual([]);
    expect(await site.keys()).toEqual([]);
  });

  test("gets 4.06 without any server, and may be corrected and repeated", async () => {
    const site = await start({ bootstrap: BOOTSTRAP });
    expect(await site.finish()).toMatchObject({ code: "4.06" });
    await site.clock.advance(5 * SECOND);
    await writeAccount(site.bs, 1, ONE.uri);
    await site.clock.advance(60 * SECOND);
    expect((await site.finish()).code).toBe("2.04");
    expect(site.phases).toEqual(["started", "finished"]);
  });

  test.each(["2.04", "4.06"])("is answered again if its %s was lost", async (code) => {
    const site = await start({ bootstrap: BOOTSTRAP });
    if (code === "2.04") await writeAccount(site.bs, 1, ONE.uri);
    site.bs.drop(2);
    expect((await site.network.until(site.bs.request("POST", "/bs"))).code).toBe(code);
  });

  test("counts although the server closes the link straight after it", async () => {
    const site = await start({ bootstrap: BOOTSTRAP });
    await writeAccount(site.bs, 1, ONE.uri);
    site.bs.send({ code: "POST", path: "/bs", id: 999, token: "f" });
    queueMicrotask(() => site.bs.loseLink(new Error("close_notify")));
    await site.clock.advance();
    expect(site.phases).toEqual(["started", "finished"]);
    expect(site.one.registration).toBeDefined();
  });

  test("ends the bootstrap server's say", async () => {
    const site = await underWay();
    await site.finish();
    expect((await put(site.bs, "/1/0", { 1: 5 })).code).toBe("4.05");
    expect((await site.bs.request("DELETE", "/")).code).toBe("4.05");
    await site.clock.advance(20 * SECOND);
    expect(site.bs.connected).toBe(false);
  });
});
