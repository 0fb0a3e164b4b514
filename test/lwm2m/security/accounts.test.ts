import { inspect } from "node:util";
import { describe, expect, test, vi } from "vitest";
import { Client } from "../../../src/lwm2m/index.js";
import { needsDtlsModule } from "../../dtls/support.js";
import {
  BOOTSTRAP,
  bootstrapped,
  HOUR,
  mustPut,
  ONE,
  put,
  SECOND,
  SECURE_URI,
  Site,
  start,
  TWO,
  writeAccount,
} from "./support.js";

needsDtlsModule();

const OLD_KEY = "the-key-that-works";
const NEW_KEY = "the-key-that-follows";

/** Server 1 is plain and answers. Server 2 has a key. */
async function withStoredKey() {
  const site = await start({ bootstrap: BOOTSTRAP });
  await writeAccount(site.bs, 1, ONE.uri);
  await writeAccount(site.bs, 2, SECURE_URI, { key: OLD_KEY });
  await site.finish();
  return site;
}

async function halfReplaced() {
  const site = await withStoredKey();
  await site.one.request("PUT", "/1/0/1?pmin=7");
  await site.beginBootstrap();
  for (const path of ["/0", "/1"]) await site.bs.request("DELETE", path);
  await writeAccount(site.bs, 3, TWO.uri);
  await writeAccount(site.bs, 4, SECURE_URI, { key: NEW_KEY });
  return site;
}

async function expectAccounts(site: Site, ids: number[], key: string) {
  expect(site.client.servers).toMatchObject([
    { shortServerId: ids[0], status: "registered" },
    { shortServerId: ids[1], security: "psk" },
  ]);
  expect(await site.keys()).toEqual([key]);
}

describe("a bootstrap's result", () => {
  test("survives a power cut, without the bootstrap server and the keys it replaced", async () => {
    const site = await halfReplaced();
    expect(await site.keys()).toEqual([NEW_KEY, OLD_KEY]);
    await site.finish();
    await expectAccounts(site, [3, 4], NEW_KEY);
    await site.powerCut();
    await expectAccounts(site, [3, 4], NEW_KEY);
    expect(site.bs.connections).toBe(0);
  });

  test("is on disk before the 2.04 to Finish leaves", async () => {
    const site = await halfReplaced();
    let stored;
    site.bs.fate = ({ code }) => {
      if (code === "2.04") stored = JSON.stringify(site.storage.read("lwm2m.accounts"));
      return [0];
    };
    await site.finish();
    expect(stored).toContain(TWO.uri);
  });

  test("may include a new bootstrap account", async () => {
    const site = await start({ bootstrap: BOOTSTRAP });
    await mustPut(site.bs, "/0/0", { 0: TWO.uri });
    await writeAccount(site.bs, 1, ONE.uri);
    await site.finish();
    await site.powerCut();
    await site.beginBootstrap();
    expect([site.bs.connections, site.two.of("bootstrap").length]).toEqual([0, 1]);
  });
});

test.each([
  ["a time-out", (site) => site.clock.advance(247 * SECOND)],
  ["a lost link", (site) => site.bs.loseLink()],
  ["a power cut", (site) => site.powerCut()],
  ["a stop", (site) => site.client.stop().then(() => site.client.start())],
  [
    "a full disk",
    async (site) => {
      site.storage.full = true;
      expect(await site.finish()).toMatchObject({ code: "5.00" });
      await site.clock.advance(20 * SECOND);
      expect(site.events.bootstrap.at(-1).error).toMatchObject({
        code: "STORAGE",
        message: expect.stringContaining("no space left"),
      });
    },
  ],
])("%s in a bootstrap restores the accounts, and leaves no record", async (_, interrupt) => {
  const site = await halfReplaced();
  await interrupt(site);
  await site.clock.advance();
  await expectAccounts(site, [1, 2], OLD_KEY);
  expect(site.two.connections).toBe(0);
  await site.powerCut();
  await expectAccounts(site, [1, 2], OLD_KEY);
  expect(await site.one.discover("/1/0/1")).toBe("</1/0/1>;pmin=7");
});

describe("the credential store", () => {
  const key = Buffer.from(NEW_KEY);

  test("keeps no record of a write that is rolled back, or overwritten", async () => {
    const site = await start({ bootstrap: BOOTSTRAP });
    const create = vi.spyOn(site.credentials, "create");
    expect((await put(site.bs, "/0", { "1/5": key, "2/2": 9 })).code).toBe("4.00");
    expect(create).toHaveBeenCalledOnce();
    expect(await site.keys()).toEqual([]);
    await mustPut(site.bs, "/0/1", { 5: Buffer.from(OLD_KEY) });
    await mustPut(site.bs, "/0/1", { 5: key });
    expect(await site.keys()).toEqual([NEW_KEY]);
  });

  test("gets one record for a repeated datagram, and a whole one for a write in blocks", async () => {
    const site = await start({ bootstrap: BOOTSTRAP });
    const create = vi.spyOn(site.credentials, "create");
    site.bs.drop(1);
    const write = (path, text) => site.bs.write(path, text, { contentFormat: 42 });
    expect((await site.network.until(write("/0/1/5", OLD_KEY))).code).toBe("2.04");
    expect((await write("/0/2/5", NEW_KEY.repeat(200))).code).toBe("2.04");
    expect(create).toHaveBeenCalledTimes(2);
    expect(await site.keys()).toEqual([NEW_KEY.repeat(200), OLD_KEY]);
  });

  test.each(["store", "finish"])("failing in %s refuses the write and aborts it", async (step) => {
    const site = await start({ bootstrap: BOOTSTRAP });
    const record = await site.credentials.create();
    vi.spyOn(record, step).mockRejectedValue(new Error("the TPM is full"));
    const abort = vi.spyOn(record, "abort");
    vi.spyOn(site.credentials, "create").mockResolvedValue(record);
    expect(await put(site.bs, "/0/1", { 5: key })).toMatchObject({
      code: "5.00",
      text: "cannot store the key: the TPM is full",
    });
    expect(abort).toHaveBeenCalledOnce();
    expect(await site.bs.discover("/0")).not.toContain("</0/1>");
  });

  test("failing to delete spoils no bootstrap, and the record goes later", async () => {
    const site = await halfReplaced();
    const remove = vi.spyOn(site.credentials, "delete").mockRejectedValue(new Error("busy"));
    expect((await site.finish()).code).toBe("2.04");
    expect(site.events.fault[0].error.message).toMatch(/deleting an unused key.*busy/);
    remove.mockRestore();
    await site.powerCut();
    await expectAccounts(site, [3, 4], NEW_KEY);
  });

  test("failing to open holds up only the account that needs it, and only until it opens", async () => {
    const site = await withStoredKey();
    const open = vi.spyOn(site.credentials, "open").mockRejectedValue(new Error("no TPM yet"));
    await site.powerCut();
    await vi.waitFor(() => expect(site.events.failure).toHaveLength(1), 30_000);
    expect(site.events.failure[0].error.message).toMatch(/credential store.*no TPM yet/);
    expect(site.one.registration).toBeDefined();
    site.sentToSecure.length = 0;
    open.mockRestore();
    await site.clock.advance(2 * SECOND);
    expect(site.sentToSecure).not.toEqual([]);
  });

  test("is opened once at the start and closed at the stop", async () => {
    const site = new Site({ servers: [ONE] });
    const [open, close] = ["open", "close"].map((name) => vi.spyOn(site.credentials, name));
    await site.start();
    expect([open.mock.calls.length, close.mock.calls.length]).toEqual([1, 0]);
    await site.client.stop();
    expect([open.mock.calls.length, close.mock.calls.length]).toEqual([1, 1]);
  });
});

test("no secret reaches the storage, an event, a reply or a readable resource", async () => {
  const security = { mode: "psk", identity: "pier", key: Buffer.from(OLD_KEY) };
  const site = await start({ bootstrap: BOOTSTRAP, servers: [ONE, { uri: SECURE_URI, security }] });
  await site.one.write("/1/0/1", "99");
  await site.beginBootstrap();
  await writeAccount(site.bs, 3, SECURE_URI, { key: NEW_KEY });
  const badBase64 = `${NEW_KEY}!`;
  expect((await site.bs.write("/0/3/5", badBase64)).code).toBe("4.00");
  expect((await put(site.bs, "/0/3", { 5: NEW_KEY })).code).toBe("4.00");
  await site.finish();
  await site.clock.advance(60 * SECOND);
  await expect(site.client.read("/0/3/5")).rejects.toMatchObject({ code: "4.04" });

  const asText = (value) => (value instanceof Uint8Array ? Buffer.from(value).toString() : value);
  const resources = Object.values(await site.client.readAll("/")).map(asText);
  const replies = [...site.bs.received, ...site.one.received].map(({ text }) => text);
  const all = [site.storage.history, site.events, site.client.servers, resources, replies];
  const seen = inspect(all, { depth: null, maxArrayLength: null, maxStringLength: null });
  expect(seen).toContain(SECURE_URI);
  for (const key of [OLD_KEY, NEW_KEY]) {
    for (const encoding of ["utf8", "hex", "base64url"]) {
      expect(seen).not.toContain(Buffer.from(key).toString(encoding).slice(0, 16));
    }
  }
  expect(security.key.toString()).toBe(OLD_KEY);
});

describe("factory accounts", () => {
  test("give way to a server's change for as long as they stay the same", async () => {
    const site = await start({ servers: [ONE] });
    await site.one.write("/1/0/1", "99");
    await site.powerCut({ keepAliveSeconds: 20 });
    expect([site.one.registration.query.lt, site.events.warning]).toEqual([
      "99",
      [expect.objectContaining({ code: "plain-text" })],
    ]);
  });

  test("that change replace a bootstrap's result, which is kept with its keys", async () => {
    const site = await withStoredKey();
    const stored = site.storage.read("lwm2m.accounts");
    await site.powerCut({ servers: [TWO] });
    expect(site.events.warning[0]).toMatchObject({ code: "accounts-replaced" });
    await site.powerCut();
    expect(site.events.warning.map(({ code }) => code)).not.toContain("accounts-replaced");
    expect(site.client.servers).toMatchObject([{ uri: TWO.uri, status: "registered" }]);
    expect(site.storage.read("lwm2m.accounts.replaced")).toEqual(stored);
    expect(await site.keys()).toEqual([OLD_KEY]);
  });

  test("count as changed when only a key has", async () => {
    const psk = (key) => ({ mode: "psk", identity: "pier", key: Buffer.from(key) });
    const servers = (key) => [ONE, { uri: SECURE_URI, security: psk(key) }];
    const site = await start({ servers: servers(OLD_KEY) });
    await site.one.write("/1/0/1", "99");
    await site.powerCut({ servers: servers(NEW_KEY) });
    expect(site.one.registration.query.lt).toBe("300");
  });

  test("that change win on a full disk too, and the backup follows", async () => {
    const site = await bootstrapped();
    site.storage.full = true;
    await site.powerCut({ servers: [TWO] });
    site.storage.full = false;
    await site.two.write("/1/0/1", "99");
    expect(JSON.stringify(site.storage.read("lwm2m.accounts.replaced"))).toContain(ONE.uri);
    await site.two.write("/1/0/1", "98");
    expect(Object.keys(JSON.parse(site.storage.history.at(-1)))).toEqual(["lwm2m.accounts"]);
  });

  test.each([
    ["nothing", () => null],
    ["no tables", (stored) => ({ ...stored, tables: {} })],
    ["half an account", (stored) => ({ ...stored, tables: { ...stored.tables, server: {} } })],
  ])("take over from stored accounts that hold %s", async (_, damage) => {
    const site = await bootstrapped();
    const damaged = damage(site.storage.read("lwm2m.accounts"));
    await site.storage.write({ "lwm2m.accounts": damaged });
    await site.powerCut();
    expect(site.events.warning[0].message).toMatch(/damaged/);
    expect(site.storage.read("lwm2m.accounts.replaced")).toEqual(damaged);
    expect(site.bs.of("bootstrap")).toHaveLength(1);
  });

  test("do not take over from the accounts of a newer version", async () => {
    const site = await withStoredKey();
    await site.storage.write({ "lwm2m.accounts": { format: 2 } });
    await expect(site.powerCut()).rejects.toThrow(/needs a newer version/);
    expect(await site.keys()).toEqual([OLD_KEY]);
  });

  const psk = { mode: "psk", identity: "pier", key: Buffer.from("k") };
  const x509 = { mode: "x509", certificate: "c", privateKey: "k", serverCertificate: "s" };
  test.each([
    [{ servers: [{ uri: SECURE_URI }] }, /needs a pre-shared key or a certificate/],
    [{ servers: [{ ...ONE, security: psk }] }, /need a coaps/],
    [{ servers: [{ uri: SECURE_URI, security: { mode: "rpk" } }] }, /raw public keys/],
    [{ servers: [{ uri: SECURE_URI, security: { ...psk, key: "6b" } }] }, /Uint8Array/],
    [{ servers: [{ uri: SECURE_URI, security: { ...x509, certificateUsage: 4 } }] }, /usage/],
    [{ servers: [ONE, { ...TWO, shortServerId: 1 }] }, /used twice/],
    [{ bootstrap: { ...BOOTSTRAP, holdOffSeconds: NaN } }, /holdOffSeconds/],
    [{ access: [{ path: "/3/0/1", owner: 1 }] }, /whole instances/],
    [{ access: [{ path: "/3", owner: 0 }] }, /owner/],
    [{ access: [{ path: "/3", owner: 1, rights: { 2: "X" } }] }, /letters of RWEDC/],
  ])("are refused when they cannot work: %#", (options, reason) => {
    expect(() => new Client(options)).toThrow(reason);
  });
});

test("a server's change to its account gets 5.00 from a full disk, and does not count", async () => {
  const site = await start({ servers: [ONE] });
  site.storage.full = true;
  expect((await site.one.write("/1/0/1", "99")).code).toBe("5.00");
  await site.clock.advance(HOUR);
  expect(site.one.registration.query.lt).toBe("300");
});

describe("reset", () => {
  test("de-registers, drops accounts, attributes and keys, and bootstraps anew", async () => {
    const site = await withStoredKey();
    await site.one.request("PUT", "/1/0/1?pmin=7");
    await site.client.reset();
    await site.clock.advance();
    expect([site.one.registration, site.client.servers, await site.keys()]).toEqual([
      undefined,
      [],
      [],
    ]);
    expect(site.bs.of("bootstrap")).toHaveLength(2);
    expect(site.storage.read("lwm2m.accounts")).toBeUndefined();
    expect(site.storage.read("lwm2m.attributes")).toBeUndefined();
  });

  test("also drops the backup of replaced accounts, with its keys", async () => {
    const site = await withStoredKey();
    await site.powerCut({ servers: [TWO] });
    await site.client.reset();
    expect([site.storage.read("lwm2m.accounts.replaced"), await site.keys()]).toEqual([
      undefined,
      [],
    ]);
  });

  test("in the middle of a bootstrap leaves nothing of either set of accounts", async () => {
    const site = await halfReplaced();
    await site.client.reset();
    expect([site.storage.read("lwm2m.accounts"), await site.keys()]).toEqual([undefined, []]);
  });

  test("on a full disk rejects, and the client goes on as it was", async () => {
    const site = await withStoredKey();
    site.storage.full = true;
    await expect(site.client.reset()).rejects.toMatchObject({ code: "STORAGE" });
    await site.clock.advance();
    await expectAccounts(site, [1, 2], OLD_KEY);
  });
});
