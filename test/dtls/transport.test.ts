import { generateKeyPairSync } from "node:crypto";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Engine, loadModule, sharedEngine } from "../../src/dtls/engine.js";
import { modulePath } from "../../src/dtls/module-location.js";
import { haveTools } from "../support/tools.js";
import { settle, VirtualClock } from "../support/virtual-clock.js";
import { makePki } from "./pki.js";
import { client, needsDtlsModule, parseClientHello, psk, record, secret } from "./support.js";

needsDtlsModule();

/** A handshake with nobody, on virtual time. */
async function begin(credentials = psk(), settings = {}) {
  const clock = new VirtualClock();
  const unit = client(undefined, credentials, { clock, ...settings });
  const outcome = unit.refusal();
  await settle();
  return { ...unit, clock, outcome, hello: () => parseClientHello(unit.wire.sent[0]) };
}

const helloVerifyRequest = (sequence: number) =>
  record(22, 0, sequence, Buffer.of(3, 0, 0, 4, 0, sequence, 0, 0, 0, 0, 0, 4, 0xfe, 0xff, 1, 7));

describe("the ClientHello", () => {
  test("offers only PSK suites with a PSK", async () => {
    expect((await begin()).hello().suites).toEqual([0xc0a8, 0x00a8, 0x00ae]);
  });

  test("follows the configured list, without what cannot work", async () => {
    const { hello } = await begin(psk(), {
      cipherSuites: [0xc0ae, 0x00ae, 0x1301, 0xc0a8, 0x00ae],
    });
    expect(hello().suites).toEqual([0x00ae, 0xc0a8]);
  });

  test("is not sent when no configured suite can work", async () => {
    const { outcome, wire } = await begin(psk(), { cipherSuites: [0xc0ae] });
    expect(await outcome).toMatchObject({ code: "no-common-suite" });
    expect(wire.sent).toEqual([]);
  });

  test.each([
    ["lwm2m.example.", "lwm2m.example"],
    ["127.0.0.1", undefined],
    ["[::1]", undefined],
  ])("for %s has the SNI %s", async (serverName, sni) => {
    const { hello } = await begin(psk(), { serverName });
    expect(hello().extensions.get(0)?.subarray(5).toString()).toBe(sni);
  });

  test("asks for an empty Connection ID, if for one at all", async () => {
    expect((await begin()).hello().extensions.get(54)).toEqual(Buffer.of(0));
    expect((await begin(psk(), { connectionId: false })).hello().extensions.has(54)).toBe(false);
  });
});

describe("a handshake", () => {
  test("is sent six times, and then fails and releases everything", async () => {
    const { clock, wire, outcome } = await begin();
    const times = [];
    wire.drop = () => times.push(clock.monotonicMs()) > 0;
    await clock.advance(30_999);
    expect(times).toEqual([1000, 3000, 7000, 15_000, 23_000]);
    expect(wire.open).toBe(true);
    await clock.advance(1);
    expect(await outcome).toMatchObject({ name: "DtlsError", code: "no-answer" });
    expect([wire.open, clock.pendingTimers, wire.sent.length]).toEqual([false, 0, 6]);
  });

  test("waits as long as the CoAP settings say, and remembers a wait that was too short", async () => {
    const parameters = { ackTimeoutMs: 10_000, maxRetransmit: 1 };
    const { clock, wire, outcome } = await begin(psk(), { parameters });
    const times = [];
    wire.drop = () => times.push(clock.monotonicMs() / 1000) > 0;
    await clock.advance(15_000);
    wire.listener.receive(helloVerifyRequest(0));
    await clock.advance(140_000);
    expect(times).toEqual([10, 15, 35, 75]);
    expect(await outcome).toMatchObject({ code: "handshake-timeout" });
  });

  test("that stalls after the cookie is not blamed on the credentials", async () => {
    const { clock, wire, outcome } = await begin();
    wire.listener.receive(helloVerifyRequest(0));
    await clock.advance(31_000);
    expect(await outcome).toMatchObject({ code: "handshake-timeout" });
  });

  test("ends when the server never stops sending cookies", async () => {
    const { wire, outcome } = await begin();
    for (let i = 0; i < 20; i++) wire.listener.receive(helloVerifyRequest(i));
    expect(await outcome).toMatchObject({ code: "handshake-timeout" });
    expect(wire.sent).toHaveLength(8);
  });

  test.each([
    [40, "no-common-suite", /TLS_PSK_WITH_AES_128_CCM_8/],
    [70, "handshake-failed", /DTLS 1\.2/],
    [112, "name-mismatch", /localhost/],
    [115, "credentials-refused", /PSK identity/],
    [222, "handshake-failed", /alert 222/],
  ])("explains alert %i", async (alert, code, message) => {
    const { wire, outcome } = await begin();
    wire.listener.receive(record(21, 0, 0, Buffer.of(2, alert)));
    expect(await outcome).toMatchObject({ alert, code, message: expect.stringMatching(message) });
  });

  test("is interrupted by close and by another connect", async () => {
    const { outcome, refusal, transport, clock, wire } = await begin();
    const second = refusal();
    expect(await outcome).toMatchObject({ code: "interrupted" });
    transport.close();
    expect(await second).toMatchObject({ code: "interrupted" });
    await clock.advance(60_000);
    expect([wire.open, clock.pendingTimers, wire.sent.length]).toEqual([false, 0, 1]);
  });

  test("fails with the cause when the inner link or the credential store does", async () => {
    const cause = new Error("gone");
    const { wire, outcome } = await begin();
    wire.listener.lost(cause);
    expect(await outcome).toBe(cause);
    expect(await (await begin(() => Promise.reject(cause))).outcome).toBe(cause);
  });

  test("lets no plaintext out", async () => {
    const { transport, wire } = await begin();
    transport.send(Buffer.from("too early"));
    expect(wire.sent).toHaveLength(1);
  });
});

describe("the secret", () => {
  test("is wiped where it was given, and in the module on close", async () => {
    const credentials = psk()();
    const { transport } = await begin(() => credentials);
    expect(credentials.key).toEqual(Buffer.alloc(secret.length));
    const inModule = () => Buffer.from(sharedEngine().heap).includes(secret);
    expect(inModule()).toBe(true);
    transport.close();
    expect(inModule()).toBe(false);
  });

  test("is wiped when it arrives after close", async () => {
    const credentials = psk()();
    let give;
    const { transport, wire } = await begin(() => new Promise((resolve) => (give = resolve)));
    transport.close();
    give(credentials);
    await settle();
    expect([credentials.key, wire.sent]).toEqual([Buffer.alloc(secret.length), []]);
  });

  test.each([
    [psk(""), /key is empty/],
    [psk("k".repeat(257)), /key is longer than 256/],
    [psk(secret, ""), /identity is empty/],
  ])("is checked for length (%#)", async (credentials, message) => {
    const { outcome } = await begin(credentials);
    expect(await outcome).toMatchObject({
      code: "bad-credentials",
      message: expect.stringMatching(message),
    });
  });
});

describe("the module", () => {
  test("is replaced after a trap", async () => {
    const before = await begin();
    const engine = sharedEngine();
    expect(() => engine.run(undefined, (native) => native.stage(0x7fff0000))).toThrow(
      /out of bounds/,
    );
    expect(engine.heap.every((byte) => byte === 0)).toBe(true);
    await before.clock.advance(1000);
    expect(await before.outcome).toMatchObject({ code: "internal" });
    expect((await begin()).hello().suites).toHaveLength(3);
  });

  test("grows seldom once it is large, since each growth then costs a full collection", () => {
    const engine = new Engine(loadModule(modulePath()));
    const sizes = new Set<number>();
    while (engine.heap.length < 80 * 2 ** 20) {
      expect(engine.run(undefined, (native) => native.create(0xc0a8, 0, 0))).not.toBe(0);
      if (engine.heap.length > 16 * 2 ** 20) sizes.add(engine.heap.length);
    }
    expect(sizes.size).toBeLessThan(20);
  });

  test("when missing is reported with the remedy", () => {
    expect(() => loadModule("/nonexistent/mbedtls.wasm")).toThrow(/npm run build.*MBEDTLS_TARBALL/);
  });
});

describe.runIf(haveTools("openssl"))("certificates", () => {
  let pki;
  beforeAll(() => void (pki = makePki()));
  afterAll(() => pki.remove());
  const { publicKey, privateKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
  const spki = (format) => Buffer.from(publicKey.export({ type: "spki", format }));
  const locked = privateKey.export({
    type: "pkcs8",
    format: "pem",
    cipher: "aes-128-cbc",
    passphrase: "p",
  });

  test("bring only their own suites", async () => {
    expect((await begin(pki.credentials())).hello().suites).toEqual([0xc0ae, 0xc02b, 0xc023]);
  });

  test.each([
    [/client certificate is neither PEM nor DER/, () => ({ certificate: Buffer.from("junk") })],
    [
      /server certificate is neither/,
      () => ({ serverCertificate: pki.server.pem.subarray(0, 200) }),
    ],
    [/server certificate is empty/, () => ({ serverCertificate: Buffer.alloc(0) })],
    [/client certificate is a raw public key/, () => ({ certificate: spki("der") })],
    [/server certificate is a raw public key/, () => ({ serverCertificate: spki("pem") })],
    [/private key is neither/, () => ({ privateKey: Buffer.from(pki.unit.pem) })],
    [/private key is encrypted/, () => ({ privateKey: Buffer.from(locked) })],
    [/private key is not an ECDSA key/, () => ({ privateKey: Buffer.from(pki.root.key) })],
    [
      /does not belong to the client certificate/,
      () => ({ privateKey: Buffer.from(pki.server.key) }),
    ],
    [
      /more than 4 KiB/,
      () => ({ certificate: Buffer.concat([pki.unit.pem, pki.bigUnit.chain, pki.bigServer.pem]) }),
    ],
    [/usage 1 needs a trust store/, () => ({ certificateUsage: 1, trustStore: [] })],
    [
      /entry 2 of the trust store/,
      () => ({ certificateUsage: 0, trustStore: [pki.root.pem, Buffer.of(1)] }),
    ],
    [/usage 4 is not/, () => ({ certificateUsage: 4 })],
  ])("are refused before anything is sent: %s", async (message, changes) => {
    const { outcome, wire } = await begin(pki.credentials(changes()));
    expect(await outcome).toMatchObject({
      code: "bad-credentials",
      message: expect.stringMatching(message),
    });
    expect([wire.sent, wire.open]).toEqual([[], false]);
  });
});
