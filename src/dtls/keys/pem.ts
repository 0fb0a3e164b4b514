import { createPrivateKey, X509Certificate } from "node:crypto";

const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g;

/** Those of a PEM file, or of DER laid end to end. Throws if one cannot be read. */
export function certificatesIn(bytes: Uint8Array): X509Certificate[] {
  const blocks = Buffer.from(bytes).toString("latin1").match(PEM_CERTIFICATE);
  if (blocks) return blocks.map((block) => new X509Certificate(block));
  const certificates = [];
  for (let at = 0; at < bytes.length;) {
    const certificate = new X509Certificate(bytes.subarray(at));
    certificates.push(certificate);
    at += certificate.raw.length;
  }
  return certificates;
}

/** Node's TLS takes only PEM. */
export function privateKeyAsPem(bytes: Uint8Array): Buffer | string {
  const key = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (key.includes("-----BEGIN ")) return key;
  const read = (type: "pkcs8" | "sec1"): Buffer | string =>
    createPrivateKey({ key, format: "der", type }).export({ format: "pem", type });
  try {
    return read("pkcs8");
  } catch {
    return read("sec1");
  }
}
