import { isTcpUri, systemClock } from "../../../base/index.js";
import { certificatesIn, checkCredentials, DtlsError } from "../../../dtls/index.js";
import type { BlockContext, PeerCheck } from "../../schema/block.js";
import type { KeyPath } from "../../schema/faults.js";

/** Uses a peer's keys as its handshake would. */
export function checkPeer({ peer, at, trustStore, context }: PeerCheck): void {
  const { uri, secondaryUri, security, serverName, cipherSuites } = peer;
  if (!security) return;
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

function placeOf({ code, part }: DtlsError, at: KeyPath): KeyPath {
  if (code === "no-common-suite") return [...at, "cipherSuites"];
  if (part === "trustStore") return ["lwm2m", part];
  return part ? [...at, "x509", part] : at;
}

/** At a start with nothing to fall back on it is only a warning, so that the wind still shows. */
function checkDates(
  certificates: readonly { validTo: string }[],
  at: KeyPath,
  context: BlockContext,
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
