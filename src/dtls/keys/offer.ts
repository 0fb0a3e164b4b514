import { isUtf8 } from "node:buffer";
import { DtlsError } from "../errors.js";
import type { Credentials, HandshakeSettings } from "../settings.js";
import { suitesToOffer } from "./suites.js";

const maxNameBytes = 255;
const maxTlsIdentityBytes = 255;

/** What a handshake asks for. */
export interface Offer {
  readonly protocol: "DTLS" | "TLS";
  readonly serverName: string;
  readonly suites: readonly number[];
  /** Absent with a PSK. */
  readonly certificateUsage: number | undefined;
}

export function offerOf(
  settings: HandshakeSettings,
  credentials: Credentials,
  protocol: Offer["protocol"],
): Offer {
  if (protocol === "TLS" && credentials.mode === "psk" && !isTlsIdentity(credentials.identity)) {
    const limit = `text in UTF-8 of at most ${maxTlsIdentityBytes} bytes`;
    throw new DtlsError("bad-credentials", `over TLS the PSK identity must be ${limit}`);
  }
  return {
    protocol,
    serverName: canonicalName(settings.serverName),
    suites: suitesToOffer(credentials.mode, settings.cipherSuites),
    certificateUsage: credentials.mode === "x509" ? credentials.certificateUsage : undefined,
  };
}

/** node:tls takes a string, and OpenSSL ends it at a NUL. */
function isTlsIdentity(identity: Uint8Array): boolean {
  return isUtf8(identity) && !identity.includes(0) && identity.length <= maxTlsIdentityBytes;
}

/** Empty for an address, which RFC 6066 section 3 does not allow. */
export function sniOf(serverName: string): string {
  return /^[\d.]+$|:/.test(serverName) ? "" : serverName;
}

/** As a certificate spells it: without a URI's brackets, an address's zone or a final dot. */
function canonicalName(serverName: string): string {
  const name = serverName.replace(/^\[(.*)\]$/, "$1").replace(/%.*|\.$/s, "");
  if (Buffer.byteLength(name) <= maxNameBytes && !name.includes("\0")) return name;
  throw new DtlsError(
    "bad-credentials",
    `the server name is not a name of at most ${maxNameBytes} bytes`,
  );
}
