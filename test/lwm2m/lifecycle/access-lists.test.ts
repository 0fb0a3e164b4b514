import { describe, expect, test } from "vitest";
import { Device } from "../../../generated/device.js";
import { implement } from "../../../src/lwm2m/index.js";
import { BOOTSTRAP, mustPut, ONE, senml, start, TWO } from "../security/support.js";

const LAMP = { onOff: true, dimmer: 1 };
const access = [{ path: "/3311", owner: 1, rights: { 2: "C" } }];

/** Server two has made lamp 7, and so owns it. */
async function created() {
  const site = await start({ servers: [ONE, TWO], access });
  expect((await site.two.request("POST", "/3311", senml({ "/3311/7/5850": true }))).code).toBe(
    "2.01",
  );
  expect(site.client.allows(2, "write", "/3311/7/5850")).toBe(true);
  return site;
}

function setLamp({ unit }, lamp) {
  if (lamp) unit.lamps.set(7, lamp);
  else unit.lamps.delete(7);
  unit.light.instancesChanged();
}

const readers = async ({ one, two }) => [
  (await one.read("/3311/7")).code,
  (await two.read("/3311/7")).code,
];

describe("an access list ends with its instance", () => {
  test.each([false, true])(
    "when the application makes a new one at once (full disk: %s)",
    async (full) => {
      const site = await created();
      site.storage.full = full;
      setLamp(site, undefined);
      setLamp(site, LAMP);
      expect(await readers(site)).toEqual(["2.05", "4.01"]);
      expect(site.events.fault).toHaveLength(full ? 1 : 0);
      if (!full) expect(site.storage.read("lwm2m.accounts").tables.access).toEqual({});
    },
  );

  test("when the whole implementation is removed", async () => {
    const site = await created();
    site.client.remove(site.unit.light);
    site.client.add(site.unit.light);
    expect(await readers(site)).toEqual(["2.05", "4.01"]);
  });

  test("when it does not outlast a restart", async () => {
    const site = await (await created()).powerCut();
    setLamp(site, LAMP);
    expect(await readers(site)).toEqual(["2.05", "4.01"]);
  });

  test("when a bootstrap deletes it and then fails", async () => {
    const site = await start({ servers: [ONE, TWO], access, bootstrap: BOOTSTRAP });
    await site.two.request("POST", "/3311", senml({ "/3311/7/5850": true }));
    await site.beginBootstrap();
    await site.bs.request("DELETE", "/3311/7");
    await site.clock.advance(300_000);
    setLamp(site, LAMP);
    expect(await readers(site)).toEqual(["2.05", "4.01"]);
  });
});

describe("an access list stays", () => {
  test("when a Delete is undone", async () => {
    const site = await created();
    site.storage.full = true;
    expect((await site.two.request("DELETE", "/3311/7")).code).toBe("5.00");
    expect(await readers(site)).toEqual(["4.01", "2.05"]);
  });

  test("when it was made ahead of its instance, and while a single object is away", async () => {
    const site = await start({ servers: [ONE, TWO], bootstrap: BOOTSTRAP });
    await site.beginBootstrap();
    await mustPut(site.bs, "/2/0", { 0: 3311, 1: 7, 3: 2 });
    await mustPut(site.bs, "/2/1", { 0: 30_003, 1: 0, 3: 2 });
    await site.finish();
    const single = implement({ ...Device, id: 30_003 }, { read: {}, execute: {} });
    site.client.add(single);
    site.client.remove(single);
    site.client.add(single);
    setLamp(site, LAMP);
    expect(await readers(site)).toEqual(["4.01", "2.05"]);
    expect(site.client.allows(2, "write", "/30003/0")).toBe(true);
  });
});
