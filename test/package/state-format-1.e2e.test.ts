// If this fails, an update would cost units their accounts, settings or readings. Mend the code.
import { cpSync } from "node:fs";
import path from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { LightControl } from "../../generated/index.js";
import { Agent } from "../../src/agent/agent.js";
import { loadConfig } from "../../src/agent/index.js";
import { systemTimekeeping } from "../../src/agent/world.js";
import { UdpTransport } from "../../src/coap/index.js";
import { Log, StateFile } from "../../src/host/index.js";
import {
  Client,
  FileStorage,
  implement,
  systemClock,
  systemRandom,
} from "../../src/lwm2m/index.js";
import { VirtualDriver } from "../../src/strip/index.js";
import { agentsOfThisFile } from "../support/agent.js";
import { haveLeshan, startLeshanServer } from "../support/leshan.js";

const { folder } = agentsOfThisFile();
const STORED_PORT = 17261;
const STORED_URI = `coaps://127.0.0.1:${STORED_PORT}`;
const key = (last: number) => Uint8Array.of(...new Array(15).fill(0), last);

function copyOf(name: string) {
  const copy = folder();
  const fixture = path.join(import.meta.dirname, "../fixtures/state-format-1", name);
  cpSync(fixture, copy, { recursive: true });
  return copy;
}

describe.skipIf(!haveLeshan())("state of format 1", () => {
  let leshan;
  beforeAll(async () => void (leshan = await startLeshanServer()));
  afterAll(() => leshan?.stop());

  /** Today's Leshan stands in for the stored server. A new bootstrap would mean lost accounts. */
  function transport(_host: string, port: number) {
    expect(port).toBe(STORED_PORT);
    return new UdpTransport("127.0.0.1", leshan.ports.coaps);
  }

  it("gives an agent back its accounts, attributes, settings and readings", async () => {
    const copy = copyOf("agent");
    const stateDir = path.join(copy, "state");
    const file = path.join(copy, "config.json");
    const entries = [];
    const agent = new Agent(loadConfig({ file, flags: { stateDir }, env: {} }), {
      clock: systemClock,
      random: systemRandom,
      log: new Log({ clock: systemClock, sink: (entry) => entries.push(entry) }),
      time: {
        ...systemTimekeeping(systemClock),
        bootId: "later",
        clockState: () => "synchronised",
      },
      virtualDriver: new VirtualDriver({ output: { write: () => {} } }),
      restart: () => expect.unreachable(),
      giveUp: () => expect.unreachable(),
      transport,
    });
    await leshan.addPsk("pier", "issued", key(2));
    await agent.start();
    onTestFinished(() => agent.stop());

    // These hold only while the factory account's fingerprint comes out as it was stored.
    expect(agent.client.servers).toMatchObject([{ shortServerId: 7, uri: STORED_URI }]);
    expect(await leshan.waitForRegistration("pier")).toMatchObject({
      lifetime: 1234,
      secure: true,
    });
    const attributes = (await leshan.discover("pier", "/3346/0/5700"))["/3346/0/5700"];
    expect(["pmin", "pmax", "gt", "st"].map((name) => Number(attributes[name]))).toEqual([
      10, 600, 25, 1.5,
    ]);

    const values = await agent.client.readAll("/");
    expect(values).toMatchObject({
      "/3311/0/5851": 55,
      "/3311/3/5851": 20,
      "/26241/0/6": 777,
      "/26242/2/0": "brise légère",
      "/26242/2/5": "#123456",
      "/26242/4/0": "heavy",
      "/26243/1/1": "#654321",
    });
    expect(values).not.toHaveProperty(["/26242/5/0"]);

    const { history } = await leshan.events.waitFor("SEND", { endpoint: "pier" });
    const reading = (seconds, knots, gust, direction) => ({
      time: new Date(seconds * 1000),
      value: { "/3346/0/5700": knots, "/3346/1/5700": gust, "/3332/0/5705": direction },
    });
    // New readings may travel with them.
    expect(history).toEqual(
      expect.arrayContaining([
        reading(1797730078, 19.3, 25.5, 336),
        reading(1797730079, 20.6, 24.6, 336),
        reading(1797730080, 20.6, 25.7, 335),
      ]),
    );
    expect(entries.filter(({ level }) => level !== "info")).toEqual([]);

    // A write keeps the backup of the settings that an edit of the file replaced.
    await leshan.write("pier", "/3311/0/5851", 56);
    await agent.stop();
    const state = await StateFile.open(stateDir, { onDamage: expect.unreachable });
    expect(state.read("agent.settings.replaced")).toMatchObject({
      blocks: { strip: { value: { dimmer: 33 } } },
    });
  });

  it("gives a library client back what its server and its participant stored", async () => {
    const storage = await FileStorage.open(path.join(copyOf("library"), "client.json"));
    const security = { mode: "psk", identity: "lamp", key: key(3) } as const;
    const servers = [{ uri: STORED_URI, security }];
    const client = new Client({ endpoint: "lamp", servers, storage, transport });
    client.add(implement(LightControl, { read: { onOff: () => true }, write: {} }));
    await leshan.addPsk("lamp", "lamp", key(3));
    await client.start();
    onTestFinished(() => client.stop());

    // A changed fingerprint would bring back the default of 300.
    expect(await leshan.waitForRegistration("lamp")).toMatchObject({ lifetime: 4321 });
    expect(await leshan.discover("lamp", "/3311/0/5850")).toEqual({
      "/3311/0/5850": { pmin: "7" },
    });
    expect(storage.read("lamp")).toEqual({ on: true });
  });
});
