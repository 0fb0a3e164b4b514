import { describe, expect, test } from "vitest";
import { registered } from "../rig.js";
import {
  BOOTSTRAP,
  bootstrapped,
  HOUR,
  mustPut,
  ONE,
  readValues,
  SECOND,
  start,
  TWO,
  writeAccount,
} from "../security/support.js";

const textOf = async (server, path) => {
  const { code, text } = await server.read(path, { accept: 0 });
  return code === "2.05" ? text : code;
};

test("resources 10, 11, 12, 21 and 22 say only what is true", async () => {
  const { server } = await registered();
  const texts = [];
  for (const id of [10, 11, 12, 21, 22]) texts.push(await textOf(server, `/1/0/${id}`));
  expect(texts).toEqual(["4.04", "4.04", "4.04", "0", "U"]);
  expect(await server.write("/1/0/21", "1")).toMatchObject({ code: "4.00", text: /SMS/ });
  for (const [id, value, code] of [
    [21, "0", "2.04"],
    [22, "U", "2.04"],
    [22, "T", "4.00"],
    [22, "", "4.00"],
    [7, "T", "4.00"],
  ]) {
    expect((await server.write(`/1/0/${id}`, value)).code, `${id} ${value}`).toBe(code);
  }
});

test("TLS-DTLS Alert Code tells a bootstrap server why the handshake failed", async () => {
  const site = await bootstrapped();
  site.one.connectError = Object.assign(new Error("unknown_psk_identity"), { alert: 115 });
  site.one.loseLink();
  await site.clock.advance(3 * SECOND);
  await site.beginBootstrap();
  expect(await readValues(site.bs, "/1/0")).toMatchObject({ "/1/0/11": 115 });
});

test("Last Bootstrapped dates the accounts that a bootstrap wrote to, and outlasts a restart", async () => {
  const site = await bootstrapped();
  const first = site.clock.wallMs() / 1000;
  await site.clock.advance(HOUR);
  await site.beginBootstrap();
  await writeAccount(site.bs, 2, TWO.uri);
  await site.finish();
  await site.powerCut();
  expect(await textOf(site.one, "/1/0/12")).toBe(`${first}`);
  expect(await textOf(site.two, "/1/1/12")).toBe(`${first + 3600}`);

  const undated = await bootstrapped({}, { isClockSet: () => false });
  expect(await textOf(undated.one, "/1/0/12")).toBe("4.04");
});

describe("the order of registration", () => {
  async function ordered(first, second, prepare?) {
    const site = await start({ bootstrap: BOOTSTRAP });
    await writeAccount(site.bs, 1, ONE.uri, { server: { 13: 9, ...second } });
    await writeAccount(site.bs, 2, TWO.uri, { server: { 13: 1, 16: false, ...first } });
    prepare?.(site);
    await site.finish();
    return site;
  }
  const times = (site) => [site.two, site.one].map((each) => each.of("register")[0]?.atMs / SECOND);

  test("follows resource 13, with the delays of 14 straight after the bootstrap only", async () => {
    const site = await ordered({ 14: 5 }, { 14: 7 });
    await site.clock.advance(60 * SECOND);
    expect(times(site)).toEqual([5, 12]);
    await site.powerCut();
    expect(times(site)).toEqual([0, 0]);
    expect(site.events.registered.map(({ shortServerId }) => shortServerId)).toEqual([2, 1]);
  });

  const refusing = (site) => site.two.refuse("register", "4.03", Infinity);

  test("goes on past a server that fails", async () => {
    expect(times(await ordered({}, {}, refusing))).toEqual([0, 0]);
  });

  test("waits for one that blocks, but a day at most", async () => {
    const site = await ordered({ 15: true }, {}, refusing);
    await site.clock.advance(25 * HOUR);
    expect(times(site)).toEqual([0, 86_400]);
  });

  test("ends with the client", async () => {
    const site = await ordered({ 14: 2 ** 32 }, {});
    await site.network.until(site.client.stop());
    expect(site.clock.pendingTimers).toBe(0);
  });
});

describe("a bootstrap passes over", () => {
  test.each([0, 111, 65_535])("a Server instance for its own account, with ID %d", async (id) => {
    const site = await start({ bootstrap: BOOTSTRAP });
    await mustPut(site.bs, "/0/0", { 0: BOOTSTRAP.uri, 1: true, 2: 3, 10: id });
    await mustPut(site.bs, "/1/7", { 0: id, 1: 300, 6: true, 7: "U" });
    await writeAccount(site.bs, 1, ONE.uri);
    expect((await site.finish()).code).toBe("2.04");
    await site.powerCut();
    expect(site.one.registration.links).not.toContain("</1/7>");
  });

  test("resources that only the client can know, or that it has no use for", async () => {
    const { one } = await bootstrapped({ 11: 40, 12: 5, 21: true, 22: "S", 7: "UQS" });
    const values = await readValues(one, "/1/0");
    expect(values).toMatchObject({ "/1/0/21": false, "/1/0/22": "U" });
    expect(values["/1/0/11"]).toBeUndefined();
    expect(values["/1/0/12"]).toBeGreaterThan(5);
  });

  test("its old account, when it writes itself anew under another ID", async () => {
    const site = await start({ bootstrap: BOOTSTRAP });
    await mustPut(site.bs, "/0/9", { 0: BOOTSTRAP.uri, 1: true, 2: 3 });
    await writeAccount(site.bs, 1, ONE.uri);
    expect((await site.finish()).code).toBe("2.04");
    await site.beginBootstrap();
    expect((await site.bs.discover("/0")).match(/\/0\/\d/g)).toEqual(["/0/1", "/0/9"]);
  });
});
