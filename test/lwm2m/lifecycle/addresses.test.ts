import { createSocket } from "node:dgram";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { UdpTransport } from "../../../src/coap/index.js";
import { Client } from "../../../src/lwm2m/index.js";
import { ScriptedNetwork } from "../../support/scripted-server.js";
import { overTcp } from "../../support/tcp-bridge.js";
import { HOUR, SECOND } from "../rig.js";
import { BOOTSTRAP, furnish, mustPut, record, writeAccount } from "../security/support.js";

const [UDP, TCP] = ["coap://udp.test", "coap+tcp://tcp.test"];
const BOTH = { servers: [{ uri: UDP, secondaryUri: TCP }] };

// Loading a module takes real time, which a virtual clock would run past.
await import("../../../src/coap/tcp/index.js");

async function site(options, prepare?) {
  const network = new ScriptedNetwork();
  const [udp, tcp, bs] = ["udp", "tcp", "bs"].map((name) => network.server(`${name}.test`));
  const bridges = [];
  const tcpTransport = (host) => {
    bridges.unshift(overTcp(network.server(host).transport()));
    return bridges[0];
  };
  const client = new Client({ ...network.options, tcpTransport, endpoint: "pier", ...options });
  const events = record(client);
  furnish(client);
  onTestFinished(async () => {
    await network.until(client.stop());
    expect([events.fault, udp.connected, tcp.connected]).toEqual([[], false, false]);
    expect(network.clock.pendingTimers).toBe(0);
  });
  prepare?.(udp);
  await client.start();
  await network.clock.advance(SECOND);
  return { network, clock: network.clock, udp, tcp, bs, client, events, bridges };
}

const silent = (udp) => (udp.offline = true);
const textOf = async (server, path) => (await server.read(path)).text;

describe("over TCP", () => {
  test("the binding is T, and each new connection brings a new Register", async () => {
    const { tcp, clock, bridges, client } = await site({ servers: [{ uri: TCP }] });
    expect(tcp.registration.query.b).toBe("T");
    expect(await textOf(tcp, "/1/0/7")).toBe("T");
    expect((await tcp.write("/1/0/7", "U")).code).toBe("4.00");
    await tcp.observe("/3311/0/5851");
    bridges[0].hangUp();
    await clock.advance(5 * SECOND);
    expect([tcp.of("register").length, tcp.of("update").length]).toEqual([2, 0]);
    expect(client.servers[0]).toMatchObject({ status: "registered", observations: 0 });
  });

  test("a Write just before a Release is answered", async () => {
    const { tcp, bridges, clock } = await site({ servers: [{ uri: TCP }] });
    const written = tcp.write("/3311/0/5851", "77");
    queueMicrotask(() => bridges[0].inject("00e4"));
    expect((await written).code).toBe("2.04");
    await clock.advance(5 * SECOND);
    expect([tcp.connections, await textOf(tcp, "/3311/0/5851")]).toEqual([2, "77"]);
  });

  test.each([
    ["600 s", "30e4420258", 600],
    ["194 days", "40e443ffffff", 86_400],
  ])("a Release's Hold-Off of %s is kept, up to the longest silence", async (_, frame, seconds) => {
    const { tcp, bridges, clock, client } = await site({ servers: [{ uri: TCP }] });
    bridges[0].inject(frame);
    await clock.advance((seconds - 1) * SECOND);
    expect(tcp.connections).toBe(1);
    await clock.advance(2 * SECOND);
    expect([tcp.connections, client.status]).toEqual([2, "registered"]);
  });

  test("Ping keeps the link alive in place of Update", async () => {
    const { tcp, clock, bridges } = await site({ servers: [{ uri: TCP }], keepAliveSeconds: 30 });
    await clock.advance(100 * SECOND);
    expect([bridges[0].pings, tcp.of("update").length]).toEqual([3, 0]);
  });

  test("a new keep-alive counts at once", async () => {
    const { clock, bridges, client } = await site({ servers: [{ uri: TCP }] });
    client.keepAliveSeconds = 30;
    await clock.advance(100 * SECOND);
    expect(bridges[0].pings).toBe(3);
  });

  test("queue mode sleeps without a connection, and wakes with an Update", async () => {
    const { tcp, clock, events } = await site({ servers: [{ uri: TCP }], queueMode: true });
    await clock.advance(100 * SECOND);
    expect(tcp.connected).toBe(false);
    await clock.advance(400 * SECOND);
    expect([tcp.connections, tcp.of("register").length, tcp.of("update").length]).toEqual([
      3, 1, 2,
    ]);
    expect(events.failure).toEqual([]);
  });

  test("queue mode wakes on the same connection while an observation needs it", async () => {
    const { tcp, clock, client } = await site({ servers: [{ uri: TCP }], queueMode: true });
    const { notifications } = await tcp.observe("/3311/0/5851");
    await clock.advance(600 * SECOND);
    expect([tcp.connections, tcp.of("update").length]).toEqual([1, 2]);
    await client.write({ "/3311/0/5851": 3 });
    await clock.advance(SECOND);
    expect(notifications).toHaveLength(1);
  });

  test("a sleeping client connects to Send, and to de-register", async () => {
    const { tcp, clock, client, network } = await site({
      servers: [{ uri: TCP }],
      queueMode: true,
    });
    await clock.advance(100 * SECOND);
    await network.until(client.send(["/3/0/0"]));
    await clock.advance(100 * SECOND);
    await network.until(client.stop());
    expect([tcp.connections, tcp.registration]).toEqual([3, undefined]);
  });

  test.each([
    ["an Update", false, 1],
    ["a Register, if it cost an observation", true, 2],
  ])("a pause is followed by %s", async (_, observes, registers) => {
    const { tcp, clock, client } = await site({ servers: [{ uri: TCP }] });
    if (observes) await tcp.observe("/3311/0/5851");
    client.pause();
    client.resume();
    await clock.advance(SECOND);
    expect([tcp.of("register").length, tcp.of("update").length]).toEqual([
      registers,
      2 - registers,
    ]);
  });
});

describe("a server with both addresses", () => {
  test("is reached by the first, and by the other when that stays silent", async () => {
    const { udp, tcp, clock, client } = await site(BOTH);
    expect([await textOf(udp, "/1/0/7"), await textOf(udp, "/1/0/22")]).toEqual(["UT", "U"]);
    expect(tcp.connections).toBe(0);
    udp.offline = true;
    await clock.advance(600 * SECOND);
    expect(client.servers[0]).toMatchObject({ uri: TCP, status: "registered" });
    expect([tcp.registration.query.b, udp.connected]).toEqual(["T", false]);
  });

  test("is not left for a refusal", async () => {
    const { tcp, clock } = await site(BOTH, (udp) => udp.refuse("register", "5.00", Infinity));
    await clock.advance(HOUR);
    expect(tcp.connections).toBe(0);
  });

  test("gets the first again when a connection ends, but not within the hour", async () => {
    const { udp, tcp, clock, bridges, client } = await site(BOTH, silent);
    await clock.advance(100 * SECOND);
    udp.offline = false;
    for (const uri of [TCP, UDP]) {
      expect(tcp.connected).toBe(true);
      bridges[0].hangUp();
      await clock.advance(HOUR);
      expect(client.servers[0]).toMatchObject({ uri, status: "registered" });
    }
  });

  test.each([22, 7])(
    "moves when resource %d is written, and stays there after a restart",
    async (id) => {
      const { udp, tcp, clock, client, network } = await site(BOTH);
      expect((await udp.write(`/1/0/${id}`, "T")).code).toBe("2.04");
      await clock.advance(SECOND);
      expect([udp.registration, await textOf(tcp, "/1/0/22")]).toEqual([undefined, "T"]);
      await network.until(client.stop());
      await client.start();
      await clock.advance(SECOND);
      expect([udp.of("register").length, tcp.of("register").length]).toEqual([1, 2]);
      await tcp.write(`/1/0/${id}`, "U");
      await clock.advance(SECOND);
      expect(client.servers[0]).toMatchObject({ uri: UDP, status: "registered" });
    },
  );

  test("moves by the Update Trigger's argument, which leaves the preference alone", async () => {
    const { udp, tcp, clock, client } = await site(BOTH);
    expect((await udp.execute("/1/0/8", "0='T'")).code).toBe("2.04");
    await clock.advance(HOUR);
    expect([tcp.registration.query.b, udp.connected]).toEqual(["T", false]);
    expect(await textOf(tcp, "/1/0/22")).toBe("U");
    await tcp.execute("/1/0/8", "0='U'");
    await clock.advance(SECOND);
    expect(client.servers[0]).toMatchObject({ uri: UDP, status: "registered" });
  });

  test.each(["0='U'", "0='UT'", "0='S'", "0", "1='T'"])(
    "stays, with an Update, for the argument %s",
    async (text) => {
      const { udp, tcp, clock } = await site(BOTH);
      expect((await udp.execute("/1/0/8", text)).code).toBe("2.04");
      await clock.advance(SECOND);
      expect([udp.of("update").length, tcp.connections]).toEqual([1, 0]);
    },
  );

  test("comes back from an argument that does not work", async () => {
    const { udp, tcp, clock, client } = await site(BOTH);
    tcp.connectError = new Error("refused");
    await udp.execute("/1/0/8", "0='T'");
    await clock.advance(HOUR);
    expect(client.servers[0]).toMatchObject({ uri: UDP, status: "registered" });
  });

  test("comes back from a Preferred Transport that does not work", async () => {
    const { udp, tcp, clock, client } = await site(BOTH);
    tcp.connectError = new Error("refused");
    await udp.write("/1/0/22", "T");
    await clock.advance(HOUR);
    expect(client.servers[0]).toMatchObject({ uri: UDP, status: "registered" });
    expect(udp.of("register")).toHaveLength(2);
  });

  test.each([
    ["1.1", "/0/2", { 0: TCP, 1: false, 2: 3, 10: 1 }],
    ["1.2", "/0/1", { "25/0": TCP }],
  ])("is bootstrapped in %s through %s", async (version, path, resources) => {
    const { bs, tcp, clock } = await site({ version, bootstrap: BOOTSTRAP });
    await vi.waitFor(() => expect(bs.of("bootstrap")).toHaveLength(1), 30_000);
    await writeAccount(bs, 1, UDP, { server: { 22: "T" } });
    await mustPut(bs, path, resources);
    expect((await bs.request("POST", "/bs")).code).toBe("2.04");
    await clock.advance(SECOND);
    expect(await textOf(tcp, "/1/0/7")).toBe("UT");
  });

  test("may be the bootstrap server", async () => {
    const { tcp, clock } = await site({ bootstrap: BOTH.servers[0] }, silent);
    await clock.advance(100 * SECOND);
    expect(tcp.of("bootstrap")).toHaveLength(1);
  });

  test("cannot have one that is plain and one that is not", () => {
    const servers = [{ uri: UDP, secondaryUri: "coaps+tcp://tcp.test" }];
    expect(() => new Client({ servers })).toThrow("coaps+tcp:// needs a pre-shared key");
  });
});

describe("a name's second address is tried", () => {
  /** Nothing listens at the first. */
  async function twoAddresses(options) {
    const socket = createSocket("udp4");
    await new Promise<void>((resolve) => socket.bind(0, "127.0.0.1", resolve));
    const heard = new Promise((resolve) => socket.once("message", (bytes) => resolve(`${bytes}`)));
    const lookup = async () => ["127.0.0.2", "127.0.0.1"].map((address) => ({ address }));
    const uri = `coap://two.test:${socket.address().port}`;
    const client = new Client({
      transport: (host, port) => new UdpTransport(host, port, { lookup }),
      retry: { firstDelaySeconds: 0.01 },
      coap: { ackTimeoutMs: 200, maxRetransmit: 0 },
      ...options(uri),
    });
    onTestFinished(async () => {
      await client.stop();
      socket.close();
    });
    return { client, heard, uri };
  }

  test("by the next bootstrap", async () => {
    const { client, heard } = await twoAddresses((uri) => ({ bootstrap: { uri } }));
    await client.start();
    expect(await heard).toContain("ep=");
  });

  test("by the next download", async () => {
    const { client, heard, uri } = await twoAddresses(() => ({}));
    for (let round = 0; round < 2; round++) {
      const chunks = client.download({ uri: `${uri}/package` })[Symbol.asyncIterator]();
      await expect(chunks.next()).rejects.toThrow();
    }
    expect(await heard).toContain("package");
  });
});
