import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { OLDER_PSK, OlderLeshan } from "../support/leshan-older.js";
import { haveTools } from "../support/tools.js";
import { eventually, startClient } from "./security/real-client.js";

const ready = haveTools("java", "mvn", "redis-server");
const DIMMER = "/3311/0/5851";

describe.runIf(ready)("Leshan 2.0.0-M15 on Redis", () => {
  const leshan = new OlderLeshan("m15");
  beforeAll(() => leshan.start());
  afterAll(() => leshan.stop());

  const both = (context) =>
    Promise.all([
      startClient(context, { endpoint: "plain", servers: [{ uri: leshan.coapUrl }] }),
      startClient(context, {
        endpoint: "secure",
        servers: [{ uri: leshan.coapsUrl, security: OLDER_PSK }],
      }),
    ]);

  async function observe({ client, registered }) {
    await registered();
    expect(await leshan.ask(`observe ${client.endpoint} ${DIMMER}`)).toContain("CONTENT");
  }

  async function expectStillObserved({ client, events }) {
    await client.write({ [DIMMER]: 77 });
    await leshan.waitFor(new RegExp(`^notification ${client.endpoint} `));
    expect([events.registered.length, client.servers[0].observations]).toEqual([1, 1]);
  }

  test("takes a Register of 1.2, and then a Send in SenML", async (context) => {
    const servers = [{ uri: leshan.coapUrl }];
    const { client, registered } = await startClient(context, {
      endpoint: "new",
      version: "1.2",
      servers,
    });
    await registered();
    expect(client.servers[0].version).toBe("1.2");
    for (const round of [1, 2]) {
      await client.send(["/3/0/0"]);
      expect(await leshan.waitFor(/^send new/), `round ${round}`).toMatch(/SENML_CBOR.*Acme/);
    }
    expect(leshan.lines.filter((line) => line.startsWith("error Unsupported"))).toHaveLength(1);
    // It has no definition of the Server object's version 1.2.
    expect(await leshan.ask("read new /1/0/1")).toContain("type=OPAQUE");
  });

  test("keeps its observations through a restart, since no Register follows", async (context) => {
    const units = await both(context);
    for (const unit of units) await observe(unit);
    await leshan.halt();
    for (const { client } of units) client.update();
    for (const { failsWith } of units) await failsWith(/nothing listens/);
    await leshan.start();
    for (const unit of units) {
      await eventually(() => expect(unit.events.updated).not.toEqual([]));
      await expectStillObserved(unit);
    }
    expect(units[1].events.connected.at(-1).resumed).toBe(false);
  });

  test("keeps them through a pause, after which DTLS is resumed", async (context) => {
    const units = await both(context);
    for (const unit of units) {
      await observe(unit);
      unit.client.pause();
      await new Promise((resolve) => setTimeout(resolve, 100));
      unit.client.resume();
      await expectStillObserved(unit);
    }
    expect(units[1].events.connected.map(({ resumed }) => resumed)).toEqual([false, true]);
  });
});

describe.runIf(ready)("Leshan 1.5", () => {
  const leshan = new OlderLeshan("v1");
  beforeAll(() => leshan.start());
  afterAll(() => leshan.stop());

  async function meet(context, version) {
    const servers = [{ uri: leshan.coapUrl }];
    const unit = await startClient(context, {
      endpoint: version,
      version,
      queueMode: true,
      servers,
    });
    await unit.registered();
    return unit;
  }

  test("understands a client of 1.0", async (context) => {
    await meet(context, "1.0");
    expect(await leshan.ask("read 1.0 /3/0/0")).toContain("value=Acme, type=STRING");
    expect(await leshan.ask("queues 1.0")).toBe("answer true");
  });

  test("takes one of 1.1 without its objects, its queue mode or Send, which the client notices", async (context) => {
    const { client, events } = await meet(context, "1.1");
    expect(await leshan.ask("read 1.1 /3/0/0")).toContain("type=OPAQUE");
    expect(await leshan.ask("queues 1.1")).toBe("answer false");
    for (const reason of [...Array(5).fill("4.04"), "has no Send"]) {
      await expect(client.send(["/3/0/0"])).rejects.toThrow(reason);
    }
    expect(events.warning).toMatchObject([{ code: "no-send" }]);
  });
});
