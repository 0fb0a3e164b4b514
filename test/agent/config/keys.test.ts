import { execFileSync } from "node:child_process";
import { generateKeyPairSync } from "node:crypto";
import { readFileSync } from "node:fs";
import path from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { loadConfig } from "../../../src/agent/settings/file/load.js";
import { needsDtlsModule } from "../../dtls/support.js";
import { createAuthority } from "../../support/certificates.js";
import { haveTools } from "../../support/tools.js";
import { faultsOf, folder, load, save } from "./support.js";

needsDtlsModule();

describe.runIf(haveTools("openssl"))("a handshake's keys", () => {
  let authority, unit, server, expired;
  beforeAll(() => {
    authority = createAuthority();
    [unit, server] = [authority.issueClient("pier"), authority.issueServer()];
    expired = authority.issueClient("pier", { days: -1 });
  });
  afterAll(() => authority.remove());

  const openssl = (...args) => execFileSync("openssl", args, { stdio: "pipe", cwd: folder });
  function selfSigned(...algorithm) {
    openssl(
      "req",
      "-x509",
      "-nodes",
      "-subj",
      "/CN=a",
      "-newkey",
      ...algorithm,
      "-keyout",
      "k",
      "-out",
      "c",
    );
    const [certificate, privateKey] = ["c", "k"].map((name) =>
      readFileSync(path.join(folder, name)),
    );
    return { certificate, privateKey };
  }
  function fileWith(contents = {}, certificateUsage = 3, others = {}) {
    const files = {
      certificate: unit.certificate.pem,
      privateKey: unit.key.pem,
      serverCertificate: server.certificate.pem,
      ...contents,
    };
    const names = Object.entries(files).map(([key, content]) => [key, save(content, key)]);
    const x509 = { ...Object.fromEntries(names), certificateUsage };
    return { lwm2m: { server: "coaps://a", x509, ...others } };
  }

  it("keep their bytes when they are fit already", () => {
    const annotated = `Bag Attributes\n    localKeyID: 01\n${unit.key.pem}`;
    const file = fileWith({ certificate: unit.certificate.der, privateKey: annotated });
    const { config, warnings } = load(file);
    const { certificate, privateKey } = config.lwm2m.servers[0].security;
    expect([Buffer.from(certificate), String(Buffer.from(privateKey)), warnings]).toEqual([
      unit.certificate.der,
      annotated,
      [],
    ]);
  });

  it.each([
    ["indented", (pem) => pem.replace(/^/gm, "    ")],
    ["indented by tabs, with CRLF", (pem) => pem.replace(/^/gm, "\t").replaceAll("\n", "\r\n")],
    ["in UTF-16", (pem) => Buffer.from(`\ufeff${pem.replaceAll("\n", "\r\n")}`, "utf16le")],
    ["in big-endian UTF-16 with no mark", (pem) => Buffer.from(pem, "utf16le").swap16()],
    ["behind a UTF-8 mark", (pem) => `\ufeff${pem}`],
    ["on one line", (pem) => pem.replaceAll("\n", " ")],
  ])("may be PEM %s", (_, mangle) => {
    const { config } = load(
      fileWith({
        certificate: mangle(unit.certificate.pem + authority.certificate.pem),
        privateKey: mangle(unit.key.pem),
        serverCertificate: mangle(server.certificate.pem),
      }),
    );
    expect(String(Buffer.from(config.lwm2m.servers[0].security.privateKey)).trim()).toBe(
      unit.key.pem.trim(),
    );
  });

  const edwards = generateKeyPairSync("ed25519").privateKey.export({
    type: "pkcs8",
    format: "pem",
  });
  const bundle = () =>
    openssl(
      "pkcs12",
      "-export",
      "-in",
      unit.certificate.pemFile,
      "-inkey",
      unit.key.pemFile,
      "-passout",
      "pass:",
    );

  it.each([
    [/privateKey: the private key does not belong/, () => ({ privateKey: server.key.pem })],
    [
      /privateKey: the private key does not belong/,
      () => ({ certificate: authority.certificate.pem + unit.certificate.pem }),
    ],
    [/privateKey: the private key is not an ECDSA key/, () => selfSigned("rsa:2048")],
    [/privateKey: .*unsupported algorithm/, () => ({ privateKey: edwards })],
    [
      /certificate: .*unsupported algorithm/,
      () => selfSigned("ec", "-pkeyopt", "ec_paramgen_curve:secp256k1"),
    ],
    [/privateKey: the file is a PKCS #12/, () => ({ privateKey: bundle() })],
    [/certificate: the file is a PKCS #12/, () => ({ certificate: bundle() })],
    [/certificate: the client certificate is neither/, () => ({ certificate: unit.key.der })],
    [
      /serverCertificate: the server certificate is neither/,
      () => ({ serverCertificate: server.certificate.der.subarray(0, 200) }),
    ],
  ])("are refused as the handshake would refuse them: %s", (fault, contents) => {
    expect(faultsOf(fileWith(contents()))).toEqual([expect.stringMatching(fault)]);
  });

  it("need a trust store that can be read, under usages 0 and 1", () => {
    expect(faultsOf(fileWith({}, 1))).toEqual([
      "lwm2m.trustStore: certificate usage 1 needs a trust store",
    ]);
    const trusting = (content) => fileWith({}, 0, { trustStore: [save(content, "trusted")] });
    expect(faultsOf(trusting(unit.key.der))).toEqual([
      expect.stringMatching(/entry 1 of the trust store/),
    ]);
    expect(load(trusting(authority.certificate.pem)).warnings).toEqual([]);
  });

  it("serve a second address, which must be encrypted too", () => {
    const { config } = load(fileWith({}, 3, { secondaryUri: "COAPS+TCP://B" }));
    expect(config.lwm2m.servers[0].secondaryUri).toBe("coaps+tcp://b:5684");
    expect(faultsOf(fileWith({}, 3, { secondaryUri: "coap+tcp://b" }))).toEqual([
      expect.stringMatching(/^lwm2m.secondaryUri: only one/),
    ]);
  });

  it("need a cipher suite of their kind", () => {
    const psk = { server: "coaps://a", psk: { identity: "a", key: "00" }, cipherSuites: [0xc0ae] };
    for (const file of [fileWith({}, 3, { cipherSuites: [0xc0a8] }), { lwm2m: psk }]) {
      expect(faultsOf(file)).toEqual([expect.stringMatching(/^lwm2m.cipherSuites: none of/)]);
    }
  });

  it("need a PSK identity that TLS can carry, if either address uses it", () => {
    const psk = { identity: "風".repeat(100), key: "00" };
    expect(load({ lwm2m: { server: "coaps://a", psk } }).warnings).toEqual([]);
    for (const uris of [
      { server: "coaps+tcp://a" },
      { server: "coaps://a", secondaryUri: "coaps+tcp://a" },
    ]) {
      expect(faultsOf({ lwm2m: { ...uris, psk } })).toEqual([expect.stringMatching(/255 bytes/)]);
    }
  });

  it("that have expired fail a check and a reload, but do not stop a start", () => {
    const file = fileWith({ certificate: expired.certificate.pem, privateKey: expired.key.pem });
    for (const occasion of [{ checking: true }, { replacing: true }]) {
      expect(() => loadConfig({ file: save(file), env: {}, ...occasion })).toThrow(
        /x509.certificate: the certificate expired on/,
      );
    }
    expect(load(file).warnings).toMatchObject([{ path: "lwm2m.x509.certificate" }]);
  });

  it("include the server's dates only where the handshake looks at them", () => {
    const contents = { serverCertificate: expired.certificate.pem };
    expect(load(fileWith(contents, 3)).warnings).toEqual([]);
    expect(load(fileWith(contents, 2)).warnings).toMatchObject([
      { path: "lwm2m.x509.serverCertificate" },
    ]);
  });
});
