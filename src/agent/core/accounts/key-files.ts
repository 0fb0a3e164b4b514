import { decodeText } from "../../../host/index.js";
import type { KeyPath } from "../../schema/faults.js";
import { readNamedFile, type FileContext } from "../../schema/named-files.js";
import { NO_RAW_KEYS } from "../../schema/read.js";

const PEM_BLOCK =
  /(?<![ \t])[ \t]*(-----BEGIN [A-Z\d ]+-----)([\sA-Za-z\d+/=]*)(-----END [A-Z\d ]+-----)/g;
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

/** Catches the wrong kind of file. `checkPeer` judges its content. */
export function readPemOrDer(
  label: "CERTIFICATE" | "PRIVATE KEY",
  name: string,
  at: KeyPath,
  context: FileContext,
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
