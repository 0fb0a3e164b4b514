import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";

const authority = ["basicConstraints=critical,CA:TRUE", "keyUsage=keyCertSign"];
const leaf = ["basicConstraints=CA:FALSE"];
const names = "subjectAltName=DNS:localhost,IP:127.0.0.1,IP:::1";
/** Makes a certificate too long for one datagram. */
const bulk = `nsComment=${"x".repeat(1500)}`;

/**
 * What support/certificates.ts does not make: chains. An RSA root, a P-384 intermediate and P-256
 * leaves, as public authorities mix them.
 */
export function makePki() {
  const dir = mkdtempSync(path.join(tmpdir(), "windstrip-pki-"));
  const file = (name: string) => path.join(dir, name);
  writeFileSync(file("empty.cnf"), "");

  function issue(name: string, issuer, extensions: string[], key = "P-256", days = 30) {
    const newKey = key === "rsa" ? ["rsa:2048"] : ["ec", "-pkeyopt", `ec_paramgen_curve:${key}`];
    const [certFile, keyFile, chainFile] = ["crt", "key", "chain"].map((ext) =>
      file(`${name}.${ext}`),
    );
    const args = [
      ["req", "-x509", "-config", file("empty.cnf"), "-nodes", "-subj", `/CN=${name}`],
      ["-days", String(days), "-newkey", ...newKey, "-keyout", keyFile, "-out", certFile],
      issuer ? ["-CA", issuer.certFile, "-CAkey", issuer.keyFile] : [],
      ...extensions.map((extension) => ["-addext", extension]),
    ];
    execFileSync("openssl", args.flat(), { stdio: "pipe" });
    const pem = readFileSync(certFile);
    const chain = Buffer.concat(issuer?.issuer ? [pem, issuer.chain] : [pem]);
    writeFileSync(chainFile, chain);
    return { issuer, certFile, keyFile, chainFile, pem, chain, key: readFileSync(keyFile) };
  }

  const root = issue("root", undefined, authority, "rsa", 3650);
  const intermediate = issue("intermediate", root, authority, "P-384", 3650);
  const otherRoot = issue("other-root", undefined, authority);
  const pki = {
    root,
    intermediate,
    otherRoot,
    server: issue("server", intermediate, [...leaf, names]),
    sibling: issue("sibling", intermediate, [...leaf, names]),
    clientOnly: issue("client-only", intermediate, [...leaf, names, "extendedKeyUsage=clientAuth"]),
    bigServer: issue("big-server", intermediate, [...leaf, names, bulk]),
    unit: issue("unit", root, leaf),
    bigUnit: issue("big-unit", intermediate, [...leaf, bulk]),
    stranger: issue("stranger", otherRoot, leaf),
  };
  return {
    ...pki,
    /** A server's, valid for 30 days from then. Only `openssl ca` takes a start. */
    startingIn(days: number) {
      const { keyFile } = pki.server;
      const [request, certFile] = [file("dated.csr"), file(`dated${days}.crt`)];
      const date = (offset: number) =>
        new Date(Date.now() + offset * 86_400_000).toISOString().replace(/[-:T]|\.\d+/g, "");
      const settings = `database=index\nserial=serial\nnew_certs_dir=.\ndefault_md=sha256\npolicy=any`;
      writeFileSync(
        file("ca.cnf"),
        `[ca]\ndefault_ca=own\n[own]\n${settings}\n[any]\ncommonName=supplied\n[leaf]\n${names}`,
      );
      writeFileSync(file("index"), "");
      const run = (...args: string[]) => execFileSync("openssl", args, { cwd: dir, stdio: "pipe" });
      run(
        "req",
        "-new",
        "-config",
        "empty.cnf",
        "-key",
        keyFile,
        "-subj",
        "/CN=dated",
        "-out",
        request,
      );
      run(
        ...[
          "ca",
          "-batch",
          "-config",
          "ca.cnf",
          "-rand_serial",
          "-extensions",
          "leaf",
          "-in",
          request,
        ],
        ...["-cert", intermediate.certFile, "-keyfile", intermediate.keyFile, "-out", certFile],
        ...["-startdate", date(days), "-enddate", date(days + 30)],
      );
      return { certFile, keyFile };
    },
    credentials:
      (changes = {}, own = pki.unit) =>
      () => ({
        mode: "x509",
        certificate: own.chain,
        privateKey: Buffer.from(own.key),
        serverCertificate: pki.server.pem,
        certificateUsage: 3,
        trustStore: [root.pem],
        ...changes,
      }),
    remove: () => rmSync(dir, { recursive: true }),
  };
}
