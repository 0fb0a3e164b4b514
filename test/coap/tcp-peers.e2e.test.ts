import { createPrivateKey, X509Certificate } from "node:crypto";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { systemClock } from "../../src/base/index.js";
import { Client, FirmwareUpdater } from "../../src/lwm2m/index.js";
import { Connection } from "../../src/lwm2m/lifecycle/connection.js";
import { peerOf, routeTo } from "../../src/lwm2m/lifecycle/peer.js";
import { resolveSettings } from "../../src/lwm2m/settings.js";
import { aiocoap, libcoap, resourceDirectory, sServer } from "../dtls/peers.js";
import { makePki } from "../dtls/pki.js";
import { needsDtlsModule, until } from "../dtls/support.js";
import { recorder } from "../lwm2m/firmware/rig.js";
import { startClient } from "../lwm2m/security/real-client.js";
import { haveTools } from "../support/tools.js";
import { collect, pattern } from "./peer.js";

needsDtlsModule();
const ready = haveTools(
  "coap-server-openssl",
  "coap-server-gnutls",
  "coap-rd-openssl",
  "aiocoap-client",
  "openssl",
);

let pki;
beforeAll(() => void (pki = ready && makePki()));
afterAll(() => pki && pki.remove());

const psk = (key = "secret") => ({
  securityMode: 0,
  publicKeyOrIdentity: Buffer.from("pier"),
  key,
});
const x509 = (certificateUsage = 2, pinned = "root", own = pki.unit) => ({
  securityMode: 2,
  publicKeyOrIdentity: own.chain,
  serverPublicKey: pki[pinned].pem,
  certificateUsage,
  key: own.key,
});
const withCertificate = (library, own = pki.server) =>
  libcoap(library, ["-d", "5", "-c", own.chainFile, "-j", own.keyFile, "-C", pki.root.certFile]);
const withAiocoap = () => aiocoap([pki.server.chainFile, pki.server.keyFile, pki.root.certFile]);

function connectionTo(uri, { key = "", ...security } = { securityMode: 3 }, options = {}) {
  const row = { ...security, lwm2mServerUri: uri, secretReference: "key" };
  const losses = [];
  const connection = new Connection(
    peerOf(row, async () => Buffer.from(key)),
    resolveSettings({ trustStore: [pki.root.pem], ...options }),
    async ({ body }) => ({ code: "2.04", payload: await body.collect(200_000) }),
    (error) => losses.push(error.message),
  );
  onTestFinished(() => connection.close());
  return Object.assign(connection, { losses });
}

const secure = ({ port }) => `coaps+tcp://127.0.0.1:${port}`;
const plain = ({ port }) => `coap+tcp://127.0.0.1:${port - 1}`;
const refusal = (connection) =>
  connection.connect().then(
    () => expect.unreachable("connected"),
    ({ cause }) => cause,
  );

/** Several BERT messages each way. */
async function carriesFile(connection) {
  const [path, payload] = [["file"], pattern(100_000)];
  await connection.endpoint.ping();
  await connection.request("PUT", { method: "PUT", path, payload });
  expect(payload.equals((await connection.request("GET", { method: "GET", path })).payload)).toBe(
    true,
  );
  expect(
    payload.subarray(5555).equals(await collect(connection.download({ path, offset: 5555 }))),
  ).toBe(true);
}

describe.runIf(ready)("libcoap", () => {
  it("over TCP carries a file, is missed when it stops, and is found again", async () => {
    const server = await libcoap("openssl", ["-d", "5", "-k", "secret"]);
    const connection = connectionTo(plain(server));
    expect(await connection.connect()).toEqual({ resumed: false, connectionId: false });
    await carriesFile(connection);
    await server.stop();
    await until(() => expect(connection.losses).toEqual([expect.stringMatching(/connection/)]));
    expect((await refusal(connection)).message).toMatch(/nothing listens/);
    await libcoap("openssl", ["-d", "5", "-k", "secret"], server.port);
    await connection.connect();
    await carriesFile(connection);
  });

  it.each(["openssl", "gnutls"])("with %s carries one over TLS with a PSK", async (library) => {
    const server = await libcoap(library, ["-d", "5", "-k", "secret"]);
    for (const [id, name] of [
      [0xc0a8, "CCM_8"],
      [0x00a8, "GCM_SHA256"],
    ]) {
      const connection = connectionTo(secure(server), {
        ...psk(),
        dtlsTlsCiphersuite: new Map([[0, id]]),
      });
      expect((await connection.connect()).cipherSuite).toBe(`TLS_PSK_WITH_AES_128_${name}`);
      await carriesFile(connection);
    }
    expect(await refusal(connectionTo(secure(server), psk("wrong")))).toMatchObject({
      code: "credentials-refused",
      message: expect.stringMatching(/TLS handshake.*has the same key/),
    });
  });

  it.each(["openssl", "gnutls"])(
    "with %s carries one with certificates in DER",
    async (library) => {
      const connection = connectionTo(secure(await withCertificate(library)), {
        ...x509(2, "intermediate"),
        publicKeyOrIdentity: new X509Certificate(pki.unit.pem).raw,
        key: createPrivateKey(pki.unit.key).export({ type: "sec1", format: "der" }),
        dtlsTlsCiphersuite: new Map([[0, 0xc0ae]]),
      });
      expect((await connection.connect()).cipherSuite).toBe("TLS_ECDHE_ECDSA_WITH_AES_128_CCM_8");
      await carriesFile(connection);
    },
  );

  it("registers a client over TLS, which downloads with the same key", async (context) => {
    const directory = await resourceDirectory("openssl", ["-k", "secret"]);
    const files = await libcoap("openssl", ["-d", "5", "-k", "secret"]);
    const security = { mode: "psk", identity: "pier", key: Buffer.from("secret") };
    const servers = [{ uri: secure(directory), security }];
    const { client, registered } = await startClient(context, { endpoint: "pier", servers });
    await registered();
    const uploader = connectionTo(plain(files));
    await uploader.connect();
    await uploader.request("PUT", { method: "PUT", path: ["file"], payload: pattern(40_000) });
    const file = await collect(client.download({ uri: `${secure(files)}/file`, shortServerId: 1 }));
    expect(file.equals(pattern(40_000))).toBe(true);
  });

  it("serves a firmware pull over TLS, with the key of the server that asked", async () => {
    const files = await libcoap("gnutls", ["-d", "5", "-k", "secret"]);
    const uploader = connectionTo(plain(files));
    await uploader.connect();
    await uploader.request("PUT", { method: "PUT", path: ["fw"], payload: pattern(100_000) });
    const security = { mode: "psk", identity: "pier", key: Buffer.from("secret") };
    // It is never started, so it does not connect to its server.
    const client = new Client({ endpoint: "pier", servers: [{ uri: secure(files), security }] });
    const { disk, handlers } = recorder();
    const updater = new FirmwareUpdater(client, handlers);
    onTestFinished(() => updater.stop().then(() => client.stop()));
    await updater.start({ state: "downloading", uri: `${secure(files)}/fw`, shortServerId: 1 });
    await until(() => expect(updater.status.state).toBe("downloaded"));
    expect(disk.bytes().equals(pattern(100_000))).toBe(true);
  });

  it("is not even asked with a PSK identity that is not text", async () => {
    const security = { ...psk(), publicKeyOrIdentity: Buffer.of(0xff) };
    expect((await refusal(connectionTo(secure({ port: 1 }), security))).message).toMatch(/UTF-8/);
  });

  it("is named as the wrong port, either way round", async () => {
    const { port } = await libcoap("openssl", ["-k", "secret"]);
    const hasty = { coap: { ackTimeoutMs: 1000, maxRetransmit: 0 } };
    expect((await refusal(connectionTo(secure({ port: port - 1 }), psk(), hasty))).message).toMatch(
      /TLS port/,
    );
    expect(
      (await refusal(connectionTo(plain({ port: port + 1 }), undefined, hasty))).message,
    ).toMatch(/check that the port/);
  });

  it("must show a certificate that is meant for a server, and may not in place of a PSK", async () => {
    const server = await withCertificate("openssl", pki.clientOnly);
    expect((await refusal(connectionTo(secure(server), x509(2, "intermediate")))).message).toMatch(
      /not meant for a server/,
    );
    expect((await refusal(connectionTo(secure(server), psk()))).code).toBe("no-common-suite");
  });
});

describe.runIf(ready)("a TLS session", () => {
  async function reconnect(connection) {
    connection.drop();
    const { resumed } = await connection.connect();
    await connection.endpoint.ping();
    return resumed;
  }

  it.each([
    ["1.2 with a PSK", () => libcoap("openssl", ["-k", "secret"]), psk],
    ["1.3 with certificates", withAiocoap, x509],
  ])("of %s is resumed, until it is closed", async (_, startServer, security) => {
    const connection = connectionTo(secure(await startServer()), security());
    const resumed = [
      await reconnect(connection),
      await reconnect(connection),
      await reconnect(connection),
    ];
    connection.close();
    expect([...resumed, await reconnect(connection)]).toEqual([false, true, true, false]);
  });

  it("that the server has forgotten gives way to a full handshake", async () => {
    const server = await libcoap("openssl", ["-k", "secret"]);
    const connection = connectionTo(secure(server), psk());
    await reconnect(connection);
    await server.stop();
    await libcoap("openssl", ["-k", "secret"], server.port);
    expect([await reconnect(connection), await reconnect(connection)]).toEqual([false, true]);
  });

  it("is never a way around the check of a certificate", async () => {
    const uri = secure(await withAiocoap());
    const [trusting, wary] = [x509(), x509(3, "sibling")].map((each) => connectionTo(uri, each));
    await reconnect(trusting);
    wary.restoreSession(trusting.saveSession());
    for (const round of [1, 2]) {
      expect((await refusal(wary)).message, `round ${round}`).toMatch(/not the configured one/);
    }
  });
});

describe.runIf(ready)("OpenSSL", () => {
  it("gets all that was sent before a close, and then close_notify", async () => {
    const key = Buffer.from("secret").toString("hex");
    const server = await sServer(["-nocert", "-psk", key, "-msg"], undefined, "-tls1_2");
    const row = { ...psk(), lwm2mServerUri: secure(server), secretReference: "key" };
    const peer = peerOf(row, async () => Buffer.from("secret"));
    const { transport } = await routeTo(peer, resolveSettings({}));
    // The second connection does not cut the first one's farewell short.
    for (const round of [1, 2]) {
      await transport.connect({ receive() {}, lost() {} });
      for (const word of ["first", `last ${round}`]) transport.send(Buffer.from(word));
      transport.close();
    }
    await until(() => expect(server.output).toMatch(/last 2[^]*<<< .*close_notify/));
    expect(server.output).toMatch(/last 1[^]*<<< .*close_notify[^]*last 2/);
  });
});

describe.runIf(ready)("aiocoap", () => {
  it("carries a file, and makes a request of its own, over TCP and TLS", async () => {
    const server = await withAiocoap();
    for (const connection of [connectionTo(plain(server)), connectionTo(secure(server), x509())]) {
      await connection.connect();
      await carriesFile(connection);
      const payload = pattern(70_000);
      const response = await connection.request("POST", { method: "POST", path: ["ask"], payload });
      expect(payload.equals(response.payload)).toBe(true);
    }
  });

  it.for(["TCP", "TLS"])("bootstraps a client over %s", async (kind, context) => {
    const server = await withAiocoap();
    const security = {
      mode: "x509",
      certificate: pki.unit.chain,
      privateKey: pki.unit.key,
      serverCertificate: pki.root.pem,
      certificateUsage: 2,
    };
    const bootstrap = kind === "TLS" ? { uri: secure(server), security } : { uri: plain(server) };
    const { client, registered } = await startClient(context, { endpoint: "pier", bootstrap });
    await registered();
    expect(client.servers).toMatchObject([{ shortServerId: 7, uri: plain(server) }]);
    await until(() => {
      expect(server.output.match(/(?<=bootstrap: )\S+/g)).toEqual(["2.02", "2.04", "2.04", "2.04"]);
      expect(server.output).toContain("register: ep=pier lt=600 lwm2m=1.1 b=T");
    });
  });

  it("has its certificate judged as DTLS would judge it", async () => {
    const uri = secure(await withAiocoap());
    const at = (wallMs) => ({ clock: { ...systemClock, wallMs: () => wallMs } });
    const nextYear = at(Date.now() + 365 * 86_400_000);
    const elsewhere = { sni: "other.example" };
    for (const [security, options] of [
      [x509(0, "intermediate")],
      [x509(1, "server")],
      [x509(2, "intermediate")],
      [x509(2, "root"), at(0)],
      [{ ...x509(3, "server"), ...elsewhere }, nextYear],
    ]) {
      await connectionTo(uri, security, options).connect();
    }
    for (const [message, security, options] of [
      [/is not issued under the configured one/, x509(0, "otherRoot")],
      [/does not lead to the trust store/, x509(1, "server"), { trustStore: [pki.otherRoot.pem] }],
      [/does not lead to the configured server certificate/, x509(2, "otherRoot")],
      [/is not the configured one/, x509(3, "sibling")],
      [/for DNS:localhost.*not other\.example/, { ...x509(), ...elsewhere }],
      [/expired on/, x509(), nextYear],
      [/trusts the client certificate/, x509(2, "root", pki.stranger)],
    ]) {
      expect((await refusal(connectionTo(uri, security, options))).message).toMatch(message);
    }
  });
});
