import { randomBytes } from "node:crypto";
import { describe, expect, test } from "vitest";
import { sharedEngine } from "../../src/dtls/engine.js";
import { haveTools } from "../support/tools.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { libcoap, sServer } from "./peers.js";
import {
  client,
  holdsFinished,
  identity,
  makeClient,
  needsDtlsModule,
  parseClientHello,
  psk,
  record,
  secret,
  until,
} from "./support.js";

needsDtlsModule();
const ready = haveTools("coap-server-openssl", "coap-server-gnutls", "openssl");
const suites = [
  [0xc0a8, "TLS_PSK_WITH_AES_128_CCM_8"],
  [0x00a8, "TLS_PSK_WITH_AES_128_GCM_SHA256"],
  [0x00ae, "TLS_PSK_WITH_AES_128_CBC_SHA256"],
] as const;
const pskArgs = ["-nocert", "-psk_identity", identity, "-psk", Buffer.from(secret).toString("hex")];
const key = ["-k", secret];

async function expectEcho(unit, server) {
  const [up, down] = [randomBytes(8).toString("hex"), `z${randomBytes(8).toString("hex")}\n`];
  unit.transport.send(Buffer.from(up));
  await until(() => expect(server.output).toContain(up));
  server.type(down);
  await until(() => expect(unit.heard.at(-1)?.toString()).toBe(down));
}

describe.runIf(ready).each(["openssl", "gnutls"])("libcoap with %s", (library) => {
  // Neither build accepts a PSK with CBC, which meets OpenSSL's own server below.
  test.each(suites.slice(0, 2))("serves over suite %i, %s", async (id, cipherSuite) => {
    const unit = client((await libcoap(library, key)).port, psk(), { cipherSuites: [id] });
    expect(await unit.connect()).toEqual({ resumed: false, connectionId: false, cipherSuite });
    expect(Buffer.from(sharedEngine().heap).includes(secret)).toBe(false);
    await unit.get();
    await unit.connect();
    await unit.get();
  });

  test("is reached whichever datagram of the handshake is lost", async () => {
    const { port } = await libcoap(library, key);
    const losing = async (victim: number) => {
      const unit = client(port, psk());
      let count = 0;
      unit.wire.drop = () => count++ === victim;
      await unit.connect();
      await unit.get();
    };
    await Promise.all([0, 1, 2, 3, 4, 5, 6, 7].map(losing));
  });

  test("refuses a wrong key", async () => {
    const clock = new VirtualClock();
    const unit = client((await libcoap(library, key)).port, psk("wrong-key"), { clock });
    const outcome = unit.refusal();
    await until(() => expect(unit.wire.sent.some(holdsFinished)).toBe(true));
    await clock.advance(31_000);
    const { code, message } = await outcome;
    expect(code).toBe("credentials-refused");
    expect(message).toMatch(/PSK identity.*same key/);
    expect(message).not.toContain("wrong-key");
  });
});

describe.runIf(ready)("records", () => {
  test.each(suites)(
    "that are junk, forged or replayed are dropped under suite %i, %s",
    async (id, name) => {
      const server = await sServer(pskArgs);
      const unit = client(server.port, psk(), { cipherSuites: [id] });
      expect((await unit.connect()).cipherSuite).toBe(name);
      let held;
      unit.wire.drop = (datagram, direction) => direction === "down" && Boolean((held = datagram));
      server.type("held back\n");
      await until(() => expect(held).toBeDefined());
      unit.wire.drop = () => false;

      const sentBefore = unit.wire.sent.length;
      const alert = Buffer.of(2, 40);
      const junk = [
        ...unit.wire.received,
        ...Array.from(held, (_, i) => held.map((byte, at) => (at === i ? byte ^ 0x80 : byte))),
        ...Array.from(held, (_, length) => held.subarray(0, length)),
        ...[0, 1, 2].map((epoch) => record(21, epoch, 99, alert)),
        Buffer.concat([record(21, 0, 99, alert), Buffer.of(1, 2, 3)]),
        ...[1, 8200, 9000, 60_000].map((length) => record(23, 1, 2 ** 40, Buffer.alloc(length))),
        Buffer.alloc(70_000),
      ];
      for (const datagram of junk) unit.wire.listener.receive(datagram);
      expect([unit.heard, unit.losses, unit.wire.sent.length]).toEqual([[], [], sentBefore]);

      unit.wire.listener.receive(Buffer.concat([record(23, 1, 99, Buffer.alloc(64)), held, held]));
      unit.wire.listener.receive(held);
      expect(unit.heard.map(String)).toEqual(["held back\n"]);
      await expectEcho(unit, server);
    },
  );

  test("that are junk do not spoil a handshake", async () => {
    const unit = client((await libcoap("openssl", key)).port, psk());
    unit.wire.drop = (_, direction) => {
      if (direction === "up") return false;
      unit.wire.listener.receive(Buffer.alloc(0));
      unit.wire.listener.receive(record(22, 0, 2 ** 40, Buffer.of(1, 2, 3)));
      unit.wire.listener.receive(record(23, 1, 2 ** 40, Buffer.alloc(40)));
      return false;
    };
    await unit.connect();
    await unit.get();
  });

  test("carry 4 KiB out and 8 KiB in, and a longer one is only lost", async () => {
    const server = await sServer([...pskArgs, "-mtu", "9000"]);
    const unit = client(server.port, psk());
    await unit.connect();
    for (const length of [4097, 100_000]) unit.transport.send(Buffer.alloc(length, "b"));
    unit.transport.send(Buffer.alloc(4096, "a"));
    await until(() => expect(server.output).toContain("a".repeat(4096)));
    expect(server.output).not.toContain("bbbbbbbbbbbb");
    server.type("z".repeat(8192));
    await until(() => expect(unit.heard.map(({ length }) => length)).toEqual([8192]));
  });
});

describe.runIf(ready)("a session with OpenSSL", () => {
  async function established(credentials = psk(), settings = {}) {
    const server = await sServer(pskArgs);
    const unit = client(server.port, credentials, settings);
    await unit.connect();
    await expectEcho(unit, server);
    return { server, unit };
  }
  const offersSession = (unit) => parseClientHello(unit.wire.sent.at(-1)).sessionId.length > 0;

  test("is resumed, also when our last flight is lost", async () => {
    const { server, unit } = await established();
    expect((await unit.connect()).resumed).toBe(true);
    await expectEcho(unit, server);

    const link = unit.connect();
    const send = unit.wire.send.bind(unit.wire);
    let flights = 0;
    unit.wire.send = (datagram) => (datagram[0] === 20 && ++flights === 1) || send(datagram);
    expect((await link).resumed).toBe(true);
    await until(() => expect(flights).toBeGreaterThan(1));
    await expectEcho(unit, server);
  });

  test("is not resumed with other credentials", async () => {
    let name = identity;
    const { unit } = await established(() => psk(secret, name)());
    name = "renamed";
    expect((await unit.connect()).resumed).toBe(false);
  });

  test("that a restarted server has forgotten is made anew", async () => {
    const { server, unit } = await established();
    await server.stop();
    unit.wire.port = (await sServer(pskArgs)).port;
    unit.wire.drop = (datagram) => datagram[0] === 21;
    expect((await unit.connect()).resumed).toBe(false);
  });

  test("whose resumption is refused by an alert is made anew", async () => {
    const { unit } = await established();
    unit.wire.drop = () => true;
    const link = unit.connect();
    await until(() => expect(unit.wire.sent.at(-1)[0]).toBe(22));
    expect(offersSession(unit)).toBe(true);
    const { port } = await sServer(pskArgs);
    unit.wire.port = port;
    unit.wire.drop = () => false;
    unit.wire.listener.receive(record(21, 0, 0, Buffer.of(2, 80)));
    expect((await link).resumed).toBe(false);
  });

  test("outlives an outage, but not a server that answers and stalls twice", async () => {
    const clock = new VirtualClock();
    const { unit } = await established(psk(), { clock });
    const cookie = unit.wire.received[0];
    unit.wire.port = undefined;
    unit.wire.drop = () => true;
    for (const answers of [false, false, false, true]) {
      const outcome = unit.refusal();
      await clock.advance();
      expect(offersSession(unit)).toBe(true);
      if (answers) unit.wire.listener.receive(cookie);
      await clock.advance(31_000);
      expect((await outcome).code).toBe(answers ? "handshake-timeout" : "no-answer");
    }
    void unit.refusal();
    await clock.advance();
    expect(offersSession(unit)).toBe(true);
    unit.wire.listener.receive(cookie);
    await clock.advance(31_000);
    expect([offersSession(unit), unit.wire.open]).toEqual([false, true]);
  });

  test("ends with close_notify, and is forgotten", async () => {
    const { server, unit } = await established();
    unit.transport.close();
    await until(() => expect(server.output).toContain("DONE"));
    expect((await unit.connect()).resumed).toBe(false);
    expect(unit.losses).toEqual([]);
  });

  test("is lost when the server closes it", async () => {
    const server = await libcoap("openssl", key);
    const unit = client(server.port, psk());
    await unit.connect();
    await unit.get();
    server.interrupt();
    await until(() => expect(unit.losses).toMatchObject([{ code: "closed-by-peer" }]));
    expect(unit.wire.open).toBe(false);
  });

  test("is lost on a fatal alert", async () => {
    const { server, unit } = await established();
    // OpenSSL answers our refusal to renegotiate with one.
    server.type("r\n");
    await until(() => expect(unit.losses[0]?.message).toMatch(/ended .*alert handshake_failure/));
  });

  test("fails without a common suite", async () => {
    const server = await sServer([...pskArgs, "-cipher", "PSK-AES256-GCM-SHA384"]);
    expect(await client(server.port, psk()).refusal()).toMatchObject({ code: "no-common-suite" });
  });
});

describe.runIf(ready)("memory", () => {
  test("does not grow over 10,000 sessions opened and closed", { timeout: 300_000 }, async () => {
    const { port } = await libcoap("gnutls", key);
    async function cycle(count: number) {
      for (let i = 0; i < count; i++) {
        const unit = makeClient(port, psk());
        await unit.connect();
        unit.transport.close();
      }
    }
    await cycle(20);
    const before = sharedEngine().heap.length;
    await cycle(10_000);
    expect(sharedEngine().heap.length).toBe(before);
  });

  test("is under 20 KiB in the module for each open session", async () => {
    const { port } = await libcoap("gnutls", key);
    const before = sharedEngine().heap.length;
    for (let i = 0; i < 300; i++) await client(port, psk()).connect();
    expect((sharedEngine().heap.length - before) / 300).toBeLessThan(20 * 1024);
  });
});
