import { X509Certificate } from "node:crypto";
import { DtlsError } from "./errors.js";
import type { Offer } from "./keys/offer.js";
import { suiteName } from "./keys/suites.js";

/** How far a handshake has come, in the order of native/session.c. */
export const stages = [
  "unanswered",
  "cookie-received",
  "resuming",
  "negotiating",
  "finished-sent",
  "established",
] as const;
export type Stage = (typeof stages)[number];

export interface RejectedCertificate {
  readonly der: Uint8Array;
  readonly faults: number;
}

/** Mbed TLS's MBEDTLS_X509_BADCERT_ flags. */
const fault = {
  expired: 0x01,
  name: 0x04,
  untrusted: 0x08,
  unpinned: 0x100,
  future: 0x200,
  purpose: 0x3800,
};

/** RFC 5246 section 7.2, RFC 4279 and RFC 6066. */
const alertNames: Readonly<Record<number, string>> = {
  0: "close_notify",
  10: "unexpected_message",
  20: "bad_record_mac",
  40: "handshake_failure",
  42: "bad_certificate",
  43: "unsupported_certificate",
  44: "certificate_revoked",
  45: "certificate_expired",
  46: "certificate_unknown",
  47: "illegal_parameter",
  48: "unknown_ca",
  49: "access_denied",
  50: "decode_error",
  51: "decrypt_error",
  70: "protocol_version",
  71: "insufficient_security",
  80: "internal_error",
  112: "unrecognized_name",
  115: "unknown_psk_identity",
  116: "certificate_required",
  120: "no_application_protocol",
};

export function describeAlert(alert: number): string {
  return `alert ${alertNames[alert] ?? alert}`;
}

function credentialsAdvice(offer: Offer): string {
  return offer.certificateUsage === undefined
    ? "check that the server knows the PSK identity, and has the same key for it"
    : "check that the server trusts the client certificate, and that it is within its dates";
}

export function explainSilence(stage: Stage, offer: Offer): DtlsError {
  if (stage === "unanswered") {
    return new DtlsError(
      "no-answer",
      `no answer from ${offer.serverName} to the ${offer.protocol} handshake: check the network, the address, ` +
        `and that the port is the server's ${offer.protocol} port`,
    );
  }
  if (stage === "finished-sent") {
    return new DtlsError(
      "credentials-refused",
      `the server answered the ${offer.protocol} handshake but fell silent once it had our credentials, which ` +
        `is how many servers refuse them: ${credentialsAdvice(offer)}`,
    );
  }
  const chain =
    offer.certificateUsage === undefined ? "" : ", and that the server's chain is under 8 KiB";
  return new DtlsError(
    "handshake-timeout",
    `the server answered, but the ${offer.protocol} handshake stalled: check the link for heavy loss${chain}`,
  );
}

export function explainAlert(alert: number, stage: Stage, offer: Offer): DtlsError {
  const refused = `the server refused the ${offer.protocol} handshake (${describeAlert(alert)})`;
  const name = alertNames[alert];
  if (name === "unknown_psk_identity") {
    return new DtlsError("credentials-refused", `${refused}: check that it knows the PSK identity`);
  }
  if (name === "unrecognized_name") {
    return new DtlsError("name-mismatch", `${refused}: check that it serves ${offer.serverName}`);
  }
  if (name === "protocol_version") {
    return new DtlsError(
      "handshake-failed",
      `${refused}: check that it speaks ${offer.protocol} 1.2`,
    );
  }
  if (stage === "finished-sent") {
    return new DtlsError("credentials-refused", `${refused}: ${credentialsAdvice(offer)}`);
  }
  const afterHello = stage === "unanswered" || stage === "cookie-received";
  if (afterHello && (name === "handshake_failure" || name === "insufficient_security")) {
    return new DtlsError(
      "no-common-suite",
      `${refused}: check that it has the same security mode and one of the cipher suites ` +
        offer.suites.map(suiteName).join(", "),
    );
  }
  return new DtlsError("handshake-failed", `${refused}: check the server's log`);
}

/** The server chose this text, so only a short run of printable ASCII is kept. */
function factsOf(der: Uint8Array): { names: string; from: string; to: string } {
  try {
    const { subjectAltName, subject, validFrom, validTo } = new X509Certificate(der);
    const names = (subjectAltName ?? subject).replace(/[^ -~]/g, " ").slice(0, 200);
    return { names, from: validFrom, to: validTo };
  } catch {
    return { names: "another name", from: "a later date", to: "an earlier date" };
  }
}

export function explainCertificate(
  faults: number,
  rejected: readonly RejectedCertificate[],
  offer: Offer,
  wallMs: number,
): DtlsError {
  const bad = (text: string): DtlsError =>
    new DtlsError("bad-server-certificate", `the server's certificate ${text}`);
  const facts = (flag: number): ReturnType<typeof factsOf> =>
    factsOf(rejected.find((entry) => entry.faults & flag)?.der ?? new Uint8Array());
  const usage = `(certificate usage ${offer.certificateUsage})`;
  const clock = `this machine's clock says ${new Date(wallMs).toISOString()}`;

  if (faults & fault.untrusted) {
    const anchor =
      offer.certificateUsage === 2 ? "the configured server certificate" : "the trust store";
    return bad(
      `does not lead to ${anchor} ${usage}: check that this holds the server's authority, and ` +
        "that the server sends its intermediates",
    );
  }
  if (faults & fault.unpinned) {
    const relation = offer.certificateUsage === 0 ? "is not issued under" : "is not";
    return bad(`${relation} the configured one ${usage}: check the configured server certificate`);
  }
  if (faults & fault.name) {
    return new DtlsError(
      "name-mismatch",
      `the server's certificate is for ${facts(fault.name).names}, not ${offer.serverName}: ` +
        "check the server's URI, or set the server name (SNI)",
    );
  }
  if (faults & fault.future) {
    return new DtlsError(
      "clock-unset",
      `the server's certificate chain is valid from ${facts(fault.future).from}, but ${clock}: ` +
        "check that the clock is set (NTP)",
    );
  }
  if (faults & fault.expired) {
    return bad(
      `or one of its issuers expired on ${facts(fault.expired).to}, and ${clock}: renew it, or ` +
        "correct the clock",
    );
  }
  if (faults & fault.purpose) {
    return bad("is not meant for a server: check its key usage and extended key usage");
  }
  return bad("relies on a weak or unsupported key or hash: check for SHA-1 and short RSA keys");
}

/** For a negative result of Mbed TLS that neither an alert nor a certificate's flags explain. */
export function explainResult(result: number, stage: Stage, offer: Offer): DtlsError {
  const code = `Mbed TLS error -0x${(-result).toString(16).padStart(4, "0")}`;
  // Errors of the X.509, key and curve modules lie below those of TLS itself.
  if (stage === "negotiating" && offer.certificateUsage !== undefined && -result < 0x5000) {
    return new DtlsError(
      "bad-server-certificate",
      `the server's certificate or signature cannot be verified (${code}): check that it has an ` +
        "ECDSA key on P-256, P-384 or P-521, and that the server holds that key",
    );
  }
  return new DtlsError(
    "handshake-failed",
    `the server's DTLS handshake is not acceptable (${code}): check that it speaks DTLS 1.2 with ` +
      `one of ${offer.suites.map(suiteName).join(", ")}`,
  );
}
