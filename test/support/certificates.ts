// Throw-away EC P-256 certificates from the openssl command; guard with haveTools("openssl").
//
//   const authority = createAuthority();
//   const server = authority.issueServer();               // localhost and 127.0.0.1
//   const client = authority.issueClient("pier");         // Leshan wants the endpoint's name
//   const leshan = await startLeshanServer({ x509: authority.forLeshan(server) });
//   await leshan.addX509("pier");
//   // client.certificate.pem / .der / .pemFile / .derFile; client.key likewise (PKCS#8)
//   authority.remove();
//
// A second authority makes certificates that the first does not vouch for.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import path from "node:path";

export type Credential = ReturnType<ReturnType<typeof createAuthority>["issueClient"]>;

const openssl = (...args: string[]) => execFileSync("openssl", args, { stdio: "pipe" });

function inBothForms(pemFile: string) {
  const pem = readFileSync(pemFile, "utf8");
  const der = Buffer.from(pem.replace(/-----.*-----/g, ""), "base64");
  const derFile = pemFile.replace(/pem$/, "der");
  writeFileSync(derFile, der);
  return { pem, der, pemFile, derFile };
}

export function createAuthority(name = "windstrip test authority") {
  const folder = mkdtempSync(path.join(tmpdir(), "windstrip-certificates-"));
  let serial = 0;

  function issue(
    commonName: string,
    extensions: string[],
    signer: (keyFile: string) => string[],
    days = 365,
  ) {
    const stem = path.join(folder, String(++serial));
    const [keyFile, certificateFile] = [`${stem}-key.pem`, `${stem}-certificate.pem`];
    writeFileSync(`${stem}.ext`, extensions.join("\n"));
    openssl("genpkey", "-algorithm", "EC", "-pkeyopt", "ec_paramgen_curve:P-256", "-out", keyFile);
    openssl("req", "-new", "-key", keyFile, "-subj", `/CN=${commonName}`, "-out", `${stem}.csr`);
    openssl(
      ...["x509", "-req", "-sha256", "-in", `${stem}.csr`, "-extfile", `${stem}.ext`],
      ...["-days", String(days), "-set_serial", String(serial), "-out", certificateFile],
      ...signer(keyFile),
    );
    return { certificate: inBothForms(certificateFile), key: inBothForms(keyFile) };
  }

  const own = issue(
    name,
    ["basicConstraints=critical,CA:TRUE", "keyUsage=critical,keyCertSign"],
    (keyFile) => ["-signkey", keyFile],
  );
  const byAuthority = () => ["-CA", own.certificate.pemFile, "-CAkey", own.key.pemFile];
  const leaf = ["basicConstraints=CA:FALSE", "keyUsage=critical,digitalSignature,keyAgreement"];

  return {
    ...own,
    folder,
    /** `days: -1` makes one that has expired. */
    issueServer({
      commonName = "localhost",
      altNames = ["DNS:localhost", "IP:127.0.0.1"],
      days = 365,
    } = {}) {
      // Leshan may also start a handshake itself, as the client.
      const extensions = [...leaf, "extendedKeyUsage=serverAuth,clientAuth"];
      if (altNames.length > 0) extensions.push(`subjectAltName=${altNames.join(",")}`);
      return issue(commonName, extensions, byAuthority, days);
    },
    issueClient(commonName: string, { days = 365 } = {}) {
      return issue(commonName, [...leaf, "extendedKeyUsage=clientAuth"], byAuthority, days);
    },
    /** Leshan's `x509` option: it presents `server` and trusts this authority's clients. */
    forLeshan(server: typeof own) {
      return {
        certificateFile: server.certificate.pemFile,
        keyFile: server.key.derFile,
        trustedFile: own.certificate.derFile,
      };
    },
    remove: () => rmSync(folder, { recursive: true, force: true }),
  };
}
