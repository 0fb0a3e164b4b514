import { isTcpUri, systemClock } from "../../../base/index.js";
import { certificatesIn, checkCredentials, DtlsError } from "../../../dtls/index.js";
import { decodeText } from "../../../host/index.js";
import type { PeerOptions } from "../../../lwm2m/index.js";
import type { Path } from "../reading/faults.js";
import { NO_RAW_KEYS } from "../reading/read.js";
import { readNamedFile, type Context } from "../secrets.js";

const PEM_BLOCK = /[ \t]*(-----BEGIN [A-Z\d ]+-----)([\sA-Za-z\d+/=]*)(-----END [A-Z\d ]+-----)/g;
const TIDY_BODY = /^ ?\n([A-Za-z\d+/=]+ *\n)+$/;
/** A PKCS #12 file opens with its version, 3. */
const PKCS12 = /^30(?:80|81..|82....|83......)020103/;

/**
 * PEM as parsers want it, from whatever an editor or a paste has made of it. DER, and PEM that was
 * already fit, keep their bytes: to the client a changed byte is a new account.
 */
function tidyPem(bytes: Uint8Array): Uint8Array {
  const { text } = decodeText(bytes);
  if (!text.includes("-----BEGIN")) return bytes;
  const tidy = (block: string, begin: string, body: string, end: string): string =>
    TIDY_BODY.test(body) && block.startsWith(begin)
      ? block
      : ["", begin, ...(body.replace(/\s/g, "").match(/.{1,64}/g) ?? []), end, ""].join("\n");
  return new TextEncoder().encode(text.replaceAll("\r\n", "\n").replace(PEM_BLOCK, tidy));
}

/** Catches the wrong kind of file. `checkKeys` judges its content. */
export function readPemOrDer(
  label: "CERTIFICATE" | "PRIVATE KEY",
  name: string,
  at: Path,
  context: Context,
): Uint8Array | undefined {
  const file = readNamedFile(name, at, context);
  if (!file) return undefined;
  const bytes = tidyPem(file);
  const text = Buffer.from(bytes).toString("latin1");
  const isDer = bytes[0] === 0x30 && !text.includes("-----BEGIN");
  // An elliptic-curve SubjectPublicKeyInfo opens with two sequences and an object identifier.
  const isDerPublicKey = isDer && bytes[2] === 0x30 && bytes[4] === 0x06;
  if (label === "CERTIFICATE" && (isDerPublicKey || text.includes("BEGIN PUBLIC KEY"))) {
    context.findings.error(at, ...NO_RAW_KEYS);
  } else if (PKCS12.test(Buffer.from(bytes.subarray(0, 8)).toString("hex"))) {
    const remedy = 'Unpack it with "openssl pkcs12 -in OLD -nodes -out NEW", and name that file.';
    context.findings.error(at, "the file is a PKCS #12 bundle (.p12 or .pfx)", remedy);
  } else if (/BEGIN ENCRYPTED|,ENCRYPTED/.test(text)) {
    const remedy = 'Remove the passphrase with "openssl pkey -in OLD -out NEW".';
    context.findings.error(at, "the key has a passphrase", remedy);
  } else if (isDer || text.includes(`${label}-----`)) {
    return bytes;
  } else {
    context.findings.error(
      at,
      `the file holds no ${label.toLowerCase()}`,
      "Give it as PEM or DER.",
    );
  }
  return undefined;
}

/** Uses a peer's keys as its handshake would. `at` is where they stand in the file. */
export function checkKeys(
  { uri, secondaryUri, security, serverName, cipherSuites }: PeerOptions,
  at: Path,
  trustStore: readonly Uint8Array[],
  context: Context,
): void {
  if (!security || uri === "") return;
  const settings = {
    serverName: serverName ?? new URL(uri).hostname,
    cipherSuites,
    connectionId: false,
    clock: systemClock,
  };
  try {
    if (security.mode === "psk") {
      const psk = { ...security, identity: Buffer.from(security.identity) };
      const usesTls = [uri, secondaryUri].some(isTcpUri);
      return checkCredentials(settings, psk, usesTls ? "TLS" : "DTLS");
    }
    const { certificateUsage = 3 } = security;
    const certificate = Buffer.from(security.certificate);
    const privateKey = Buffer.from(security.privateKey);
    const serverCertificate = Buffer.from(security.serverCertificate);
    const keys = {
      certificate,
      privateKey,
      serverCertificate,
      certificateUsage,
      trustStore,
    };
    checkCredentials(settings, { mode: "x509", ...keys });
    checkDates(certificatesIn(certificate).slice(0, 1), [...at, "x509", "certificate"], context);
    // Under usage 3 the handshake does not look at the server's dates.
    if (certificateUsage === 3) return;
    checkDates(certificatesIn(serverCertificate), [...at, "x509", "serverCertificate"], context);
  } catch (error) {
    // A file that only OpenSSL cannot read has no dates to check, and a missing module is no fault of the file.
    if (!(error instanceof DtlsError) || ["unavailable", "internal"].includes(error.code)) return;
    const [cause = "", ...advice] = error.message.split(": ");
    const remedy = advice.join(": ").replace(/^./, (letter) => letter.toUpperCase());
    context.findings.error(placeOf(error, at), cause, `${remedy || "Correct it"}.`);
  }
}

function placeOf({ code, part }: DtlsError, at: Path): Path {
  if (code === "no-common-suite") return [...at, "cipherSuites"];
  if (part === "trustStore") return ["lwm2m", part];
  return part ? [...at, "x509", part] : at;
}

/** At a start with nothing to fall back on it is only a warning, so that the wind still shows. */
function checkDates(
  certificates: readonly { validTo: string }[],
  at: Path,
  context: Context,
): void {
  const { findings, checking, replacing } = context;
  const endMs = Math.max(...certificates.map(({ validTo }) => Date.parse(validTo)));
  if (!(endMs < systemClock.wallMs())) return;
  const cause = `the certificate expired on ${new Date(endMs).toISOString().slice(0, 10)}`;
  findings[checking || replacing ? "error" : "warn"](
    at,
    cause,
    "Renew it, or correct this machine's clock.",
  );
}
