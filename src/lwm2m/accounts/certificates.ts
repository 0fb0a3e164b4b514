import { X509Certificate } from "node:crypto";
import type { Context } from "../context.js";
import { SecurityMode } from "./tables.js";

const WARNING_MS = 30 * 86_400_000;
const PEM_BLOCK = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g;

/** A certificate that an account depends on, as `client.certificates` reports it. */
export interface CertificateInfo {
  /** Undefined for the bootstrap account. */
  readonly shortServerId: number | undefined;
  readonly uri: string;
  /** Our own, or the one that we trust for the server. */
  readonly role: "client" | "server";
  /** Of a chain, the first end. */
  readonly expires: Date;
  /** It ends within 30 days, or has ended. */
  readonly expiring: boolean;
}

/** NaN for what cannot be read, which the handshake reports. */
function expiryMs(bytes: Uint8Array = new Uint8Array()): number {
  const chain = Buffer.from(bytes).toString("latin1").match(PEM_BLOCK) ?? [bytes];
  try {
    return Math.min(...chain.map((each) => Date.parse(new X509Certificate(each).validTo)));
  } catch {
    return NaN;
  }
}

export function certificatesOf({ accounts, settings }: Context): CertificateInfo[] {
  const rows = [...accounts.current.security.values()];
  return rows
    .filter((row) => row.securityMode === SecurityMode.x509)
    .flatMap((row) => {
      const shortServerId = row.bootstrapServer ? undefined : row.shortServerId;
      const uri = (row.lwm2mServerUri ?? "").replace(/[?#].*/s, "");
      const ends = [
        ["client", expiryMs(row.publicKeyOrIdentity)],
        ["server", expiryMs(row.serverPublicKey)],
      ] as const;
      // A clock that was never set runs behind, so it can only make the warning late.
      const horizonMs = settings.clock.wallMs() + WARNING_MS;
      return ends
        .filter(([, ms]) => !Number.isNaN(ms))
        .map(([role, ms]) => ({
          shortServerId,
          uri,
          role,
          expires: new Date(ms),
          expiring: ms <= horizonMs,
        }));
    });
}
