import { createPrivateKey, X509Certificate } from "node:crypto";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { systemClock } from "../../src/base/index.js";
import { sharedEngine } from "../../src/dtls/engine.js";
import { haveTools } from "../support/tools.js";
import { libcoap, sServer } from "./peers.js";
import { makePki } from "./pki.js";
import { client, makeClient, needsDtlsModule, records } from "./support.js";

needsDtlsModule();
const ready = haveTools("coap-server-openssl", "coap-server-gnutls", "openssl");
const suites = [
  [0xc0ae, "TLS_ECDHE_ECDSA_WITH_AES_128_CCM_8"],
  [0xc02b, "TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256"],
  [0xc023, "TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA256"],
] as const;

let pki;
beforeAll(() => void (pki = ready && makePki()));
afterAll(() => pki && pki.remove());

const coapServer = (library: string, own = pki.server) =>
  libcoap(library, ["-c", own.chainFile, "-j", own.keyFile, "-C", pki.root.certFile]);
const opensslServer = (own = pki.server, ...args: string[]) =>
  sServer([
    ...["-cert", own.certFile, "-key", own.keyFile, "-cert_chain", pki.intermediate.certFile],
    ...["-CAfile", pki.root.certFile, "-Verify", "3", "-verify_return_error", ...args],
  ]);
const usage = (certificateUsage: number, pinned: string, store = "root") =>
  pki.credentials({
    certificateUsage,
    serverCertificate: pki[pinned].pem,
    trustStore: [pki[store].pem],
  });
const at = (wallMs: number) => ({ clock: { ...systemClock, wallMs: () => wallMs } });
const nextYear = at(Date.now() + 365 * 86_400_000);

describe.runIf(ready).each(["openssl", "gnutls"])("libcoap with %s", (library) => {
  // GnuTLS's default priorities have no CBC with SHA-256.
  test.each(library === "gnutls" ? suites.slice(0, 2) : suites)(
    "serves over suite %i, %s",
    async (id, cipherSuite) => {
      const { port } = await coapServer(library);
      const unit = client(port, usage(2, "intermediate"), { cipherSuites: [id] });
      expect(await unit.connect()).toEqual({ resumed: false, connectionId: false, cipherSuite });
      await unit.get();
      await unit.connect();
      await unit.get();
    },
  );
});

describe.runIf(ready)("the server's certificate", () => {
  test.each([
    [0, "root", {}],
    [0, "intermediate", {}],
    [1, "server", {}],
    [2, "root", {}],
    [2, "intermediate", {}],
    [2, "root", { serverName: "127.0.0.1" }],
    [2, "root", { serverName: "[::1]" }],
    [2, "root", { serverName: "LocalHost." }],
    [0, "root", at(0)],
    [1, "server", at(0)],
    [2, "root", at(0)],
    [3, "server", {}],
    [3, "server", { serverName: "elsewhere.example", ...at(0) }],
    [3, "server", nextYear],
  ])("is accepted under usage %i with %s (%#)", async (number, pinned, settings) => {
    const credentials = usage(number, pinned, number < 2 ? "root" : "otherRoot");
    const link = await client((await opensslServer()).port, credentials, settings).connect();
    expect(link.resumed).toBe(false);
  });

  test.each([
    [0, "otherRoot", "root", /is not issued under the configured one/],
    [0, "server", "root", /is not issued under the configured one/],
    [0, "root", "otherRoot", /does not lead to the trust store/],
    [1, "sibling", "root", /is not the configured one/],
    [1, "intermediate", "root", /is not the configured one/],
    [1, "server", "otherRoot", /does not lead to the trust store/],
    [2, "otherRoot", "root", /does not lead to the configured server certificate/],
    [2, "server", "root", /does not lead to the configured server certificate/],
    [3, "sibling", "root", /is not the configured one/],
    [3, "intermediate", "root", /is not the configured one/],
  ])("is refused under usage %i with %s and the store %s", async (number, pinned, store, text) => {
    const error = await client(
      (await opensslServer()).port,
      usage(number, pinned, store),
    ).refusal();
    expect(error).toMatchObject({
      code: "bad-server-certificate",
      message: expect.stringMatching(text),
    });
  });

  describe.each([
    [0, "root"],
    [1, "server"],
    [2, "root"],
  ])("under usage %i", (number, pinned) => {
    test.each([
      ["name-mismatch", { serverName: "other.example" }, /for DNS:localhost.*not other\.example/],
      ["name-mismatch", { serverName: "127.0.0.2" }, /not 127\.0\.0\.2/],
      ["bad-server-certificate", nextYear, /expired on/],
    ])("gives %s (%#)", async (code, settings, text) => {
      const error = await client(
        (await opensslServer()).port,
        usage(number, pinned),
        settings,
      ).refusal();
      expect(error).toMatchObject({ code, message: expect.stringMatching(text) });
    });
  });

  test("may start later than a clock says only if that clock is not known to be set", async () => {
    const later = pki.startingIn(10);
    const attempt = async (settings) =>
      client((await opensslServer(later)).port, usage(2, "root"), settings);
    expect(await (await attempt({})).refusal()).toMatchObject({
      code: "clock-unset",
      message: expect.stringMatching(/valid from .* clock says/),
    });
    await (await attempt({ isClockSet: () => false })).connect();
  });

  test("is refused whatever the clock if it ended before ours began", async () => {
    const { port } = await opensslServer(pki.startingIn(-100));
    expect((await client(port, usage(2, "root"), at(0)).refusal()).message).toMatch(/expired on/);
  });

  test("must be meant for a server", async () => {
    const error = await client(
      (await opensslServer(pki.clientOnly)).port,
      usage(2, "root"),
    ).refusal();
    expect(error.message).toMatch(/not meant for a server/);
  });

  test("is not enough without its key's signature", async () => {
    const unit = client((await opensslServer(pki.server, "-mtu", "4000")).port, usage(3, "server"));
    unit.wire.drop = (datagram, direction) => {
      const keyExchange = records(datagram).find(({ type, body }) => type === 22 && body[0] === 12);
      if (direction === "down" && keyExchange) keyExchange.body[keyExchange.body.length - 1] ^= 1;
      return false;
    };
    expect((await unit.refusal()).message).toMatch(/signature cannot be verified/);
  });
});

describe.runIf(ready)("our certificate", () => {
  test("is refused when the server does not trust it", async () => {
    const error = await client(
      (await opensslServer()).port,
      pki.credentials({}, pki.stranger),
    ).refusal();
    expect(error.code).toBe("credentials-refused");
    expect(error.message).toMatch(/unknown_ca.*trusts the client certificate/);
  });

  test.each(["pkcs8", "sec1"])(
    "may be DER, with a %s key, of which nothing stays",
    async (type) => {
      const der = ({ pem }) => new X509Certificate(pem).raw;
      const key = createPrivateKey(pki.bigUnit.key);
      const credentials = pki.credentials({
        certificate: Buffer.concat([der(pki.bigUnit), der(pki.intermediate)]),
        privateKey: key.export({ type, format: "der" }),
        serverCertificate: der(pki.server),
        trustStore: [der(pki.root)],
        certificateUsage: 1,
      });
      await client((await opensslServer()).port, credentials).connect();
      const scalar = Buffer.from(key.export({ format: "jwk" }).d, "base64url");
      const heap = Buffer.from(sharedEngine().heap);
      expect([heap.includes(scalar), heap.includes(scalar.reverse())]).toEqual([false, false]);
    },
  );
});

describe.runIf(ready)("long chains", () => {
  const credentials = () => pki.credentials({ serverCertificate: pki.bigServer.pem }, pki.bigUnit);

  const CERTIFICATE = 11;

  // libcoap's GnuTLS server ignores a resent flight whose first fragment it had missed, and after
  // a lost one of its own it comes close to giving up.
  test.each([
    ["openssl", ["down", "up"]],
    ["gnutls", []],
  ])("go in fragments both ways to %s, losing the first of %j", async (library, directions) => {
    const unit = client((await coapServer(library, pki.bigServer)).port, credentials());
    const toLose = new Set(directions);
    unit.wire.drop = (datagram, direction) =>
      datagram[13] === CERTIFICATE && toLose.delete(direction);
    await unit.connect();
    await unit.get();
    expect([...toLose]).toEqual([]);
    expect(Math.max(...unit.wire.sent.map(({ length }) => length))).toBe(1200);
  });

  test("get through a link that silently drops large datagrams", async () => {
    const unit = client((await opensslServer(pki.bigServer, "-mtu", "500")).port, credentials());
    unit.wire.drop = ({ length }) => length > 508;
    await unit.connect();
    unit.transport.send(Buffer.alloc(1100));
    expect(unit.wire.sent.at(-1).length).toBeGreaterThan(1100);
  });

  test("leave nothing behind, whether accepted or refused", async () => {
    const { port } = await coapServer("gnutls", pki.bigServer);
    async function cycle(count: number) {
      for (let i = 0; i < count; i++) {
        const unit = makeClient(port, i % 2 ? credentials() : pki.credentials());
        await (i % 2 ? unit.connect() : unit.refusal());
        unit.transport.close();
      }
    }
    await cycle(4);
    const before = sharedEngine().heap.length;
    await cycle(100);
    expect(sharedEngine().heap.length).toBe(before);
  });
});
