import { describe, expect, onTestFinished, test } from "vitest";
import { Client } from "../../../src/lwm2m/index.js";
import { HOUR, registered, rig, SECOND, SENML_JSON, textsOf } from "../rig.js";
import { BOOTSTRAP, furnish, start, writeAccount } from "../security/support.js";

const INTEGER = "/33000/0/1";
const rootOf = ({ text }) => text.slice(0, text.indexOf("</1"));
const registerWith =
  (pattern) =>
  ({ kind, text }) =>
    kind === "register" && pattern.test(text);

describe("a Register refused with 4.00", () => {
  test.each([
    [/ct="/, '</>;rt="oma.lwm2m",', "the list of formats"],
    [/<\/>/, "", "the root link"],
  ])("for %s is made plainer at once, and stays so", async (hated, root, omission) => {
    const { server, start, events, clock, object } = rig();
    server.refuse(registerWith(hated), "4.00", Infinity);
    await start();
    expect(rootOf({ text: server.registration.links })).toBe(root);
    expect(events.failure).toEqual([]);

    object.rows.set(1, object.row);
    object.implementation.instancesChanged();
    await clock.advance();
    expect(server.of("update").map(rootOf)).toEqual([root]);
    const { length } = server.of("register");
    server.restart();
    await clock.advance(300 * SECOND);
    expect(server.of("register").slice(length).map(rootOf)).toEqual([root]);
    expect(events.warning.filter(({ code }) => code === "plainer-register")).toMatchObject([
      { message: expect.stringContaining(`accepted it without ${omission}`) },
    ]);
  });

  test("in every form costs little more, and leaves the full form for when it is accepted", async () => {
    const { server, start, events, clock } = rig();
    server.refuse("register", "4.00", Infinity);
    await start();
    await clock.advance(6 * HOUR);
    expect(server.of("register").length).toBeLessThan(1.6 * events.failure.length);
    server.behave();
    await clock.advance(HOUR);
    expect(server.registration.links).toContain('ct="');
  });
});

test("a change of queue mode in 1.1 is told by a new Register, since Leshan ignores it in an Update", async () => {
  const { server, clock, client } = await registered();
  for (const [binding, Q] of [
    ["UQ", true],
    ["U", undefined],
  ]) {
    expect((await server.write("/1/0/7", binding)).code).toBe("2.04");
    await clock.advance();
    expect(server.registration.query.Q).toBe(Q);
  }
  expect(server.of("update")).toEqual([]);
  await clock.advance(150 * SECOND);
  expect(client.servers[0].asleep).toBe(false);
});

test("the path and query of a bootstrapped URI go into Register and Send, and into no event", async () => {
  const site = await start({ bootstrap: { uri: `${BOOTSTRAP.uri}?tenant=a` } });
  await writeAccount(site.bs, 1, "coap://one.test/lw?token=s3cret&ep=other");
  await site.finish();
  await site.network.until(site.client.send(["/3/0/0"]));
  expect(site.bs.of("bootstrap")[0].query).toEqual({ tenant: "a", ep: "pier" });
  expect(site.one.of("register")).toMatchObject([
    { path: "/lw/rd", query: { token: "s3cret", ep: "pier" } },
  ]);
  expect(site.one.of("send")).toMatchObject([{ path: "/lw/dp", query: { token: "s3cret" } }]);
  expect(JSON.stringify([site.events, site.client.servers])).not.toContain("s3cret");
});

describe("LwM2M 1.2", () => {
  async function meeting(versions) {
    const parts = rig({ version: "1.2" });
    furnish(parts.client);
    parts.server.versions = versions;
    await parts.start();
    return parts;
  }

  test.each([
    [["1.2"], ["1.2"], "</1>;ver=1.2,</1/0>,</3>;ver=1.2,</3/0>"],
    [["1.0", "1.1"], ["1.2", "1.1"], "</1>;ver=1.1,</1/0>,</3>;ver=1.1,</3/0>"],
    [["1.0"], ["1.2", "1.1", "1.0"], ",</1/0>,</3/0>"],
  ])("meets a server of %j by trying %j", async (versions, tried, links) => {
    const { server, client } = await meeting(versions);
    expect(server.of("register").map(({ query }) => query.lwm2m)).toEqual(tried);
    expect(server.registration.links).toContain(links);
    expect(server.registration.links.includes("11544")).toBe(tried.length === 1);
    expect(client.servers[0].version).toBe(tried.at(-1));
  });

  test("falls back for each server on its own", async () => {
    const { network, server } = rig();
    const modern = network.server("modern.test");
    modern.versions = ["1.2"];
    const servers = [server, modern].map(({ uri }) => ({ uri }));
    const client = new Client({ ...network.options, version: "1.2", servers });
    onTestFinished(() => network.until(client.stop()));
    await client.start();
    await network.clock.advance();
    expect(client.servers.map(({ version }) => version)).toEqual(["1.1", "1.2"]);
    expect(modern.registration.links).toContain("</2>;ver=1.1");
    expect(server.registration.links).toContain("</2>;ver=1.0");
  });

  test("opens the retry timers and the notification mode, but not to a server of 1.1", async () => {
    const { server } = await meeting(["1.2"]);
    for (const path of ["/1/0/18", "/1/0/26"]) {
      expect((await server.write(path, "1")).code).toBe("2.04");
      expect((await server.read(path, { accept: 0 })).text).toBe("1");
    }
    const old = (await meeting(["1.1"])).server;
    expect((await old.write("/1/0/18", "1")).code).toBe("4.05");
    expect((await old.read("/1/0/26")).code).toBe("4.04");
    expect(textsOf([await old.read("/1/0", { accept: SENML_JSON })])[0]).not.toContain('"26"');
  });

  test("sends LwM2M CBOR, unless a value has a time or the server refuses the format", async () => {
    const { server, client, network } = await meeting(["1.2"]);
    await network.until(client.send([INTEGER]));
    await network.until(client.send([{ path: INTEGER, value: 1, time: new Date(1e12) }]));
    server.refuse("send", "4.15");
    await network.until(client.send([INTEGER]));
    await network.until(client.send([INTEGER]));
    const formats = server.of("send").map(({ contentFormat }) => contentFormat);
    expect(formats).toEqual([11544, 112, 11544, 112, 112]);
  });

  const formatsOf = (server) => server.of("send").map(({ contentFormat }) => contentFormat);

  test.each([
    ["4.00", [11544], [11544, 112, 112]],
    ["4.15", [11544, 112], [11544, 112, 110, 110]],
  ])(
    "sends in the next format to a server that answers %s to %j",
    async (code, lacking, formats) => {
      const { server, client, network } = await meeting(["1.2"]);
      server.refuse(({ contentFormat }) => lacking.includes(contentFormat), code, Infinity);
      await network.until(client.send([INTEGER]));
      await network.until(client.send([INTEGER]));
      expect(formatsOf(server)).toEqual(formats);
    },
  );

  test("keeps LwM2M CBOR if the refusal had another cause", async () => {
    const { server, client, network } = await meeting(["1.2"]);
    server.restart();
    await expect(network.until(client.send([INTEGER]))).rejects.toThrow("4.00");
    await network.until(client.send([INTEGER]));
    expect(formatsOf(server)).toEqual([11544, 112, 11544]);
  });
});

describe("a server that takes LwM2M 1.1", () => {
  const fail = ({ network, client }) =>
    network.until(client.send([INTEGER])).catch(({ message }) => message);

  test.each(["4.04", "4.05", "5.01"])(
    "and answers Send with a bare %s is asked ever more rarely, until a Register",
    async (code) => {
      const parts = await registered();
      const { server, client, clock, events } = parts;
      server.refuse("send", code, Infinity);
      for (let round = 0; round < 8; round++) await fail(parts);
      expect([server.of("send").length, await fail(parts)]).toEqual([
        5,
        `${server.uri} has no Send`,
      ]);
      for (let round = 0; round < 15; round++) {
        await clock.advance(600 * SECOND);
        await fail(parts);
      }
      // After 10, 20, 40 and 80 minutes.
      expect([server.of("send").length, client.servers[0].acceptsSend]).toEqual([9, false]);
      expect(events.warning.filter(({ code }) => code === "no-send")).toHaveLength(1);
      server.restart();
      await clock.advance(300 * SECOND);
      expect(client.servers[0].acceptsSend).toBe(true);
    },
  );

  test("and says why it refuses these values still has Send", async () => {
    const parts = await registered();
    parts.server.refuse("send", "4.04", 6, { payload: "not registered" });
    for (let round = 0; round < 6; round++) expect(await fail(parts)).toContain("not registered");
    expect(await fail(parts)).toBeUndefined();
  });
});
