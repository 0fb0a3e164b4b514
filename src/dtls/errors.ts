export type DtlsErrorCode =
  /** The WebAssembly module is missing from this installation. */
  | "unavailable"
  /** Our own key, certificate or trust store cannot be used. Nothing was sent. */
  | "bad-credentials"
  | "no-common-suite"
  /** Not one DTLS message came back: an outage, a wrong address or a firewall. */
  | "no-answer"
  /** The server answered, then fell silent before it had seen our credentials. */
  | "handshake-timeout"
  /** The server refused our credentials, by an alert or by silence after our Finished. */
  | "credentials-refused"
  | "bad-server-certificate"
  | "name-mismatch"
  | "clock-unset"
  | "handshake-failed"
  /** The server ended an established session, by close_notify or a fatal alert. */
  | "closed-by-peer"
  /** `close` or another `connect` cut the handshake short. */
  | "interrupted"
  | "internal";

/** A failure of the secure link. The message says what to check, and never holds a secret. */
export class DtlsError extends Error {
  override readonly name = "DtlsError";

  /** The number of the alert that the server sent, if it sent one. */
  alert: number | undefined;
  /** Which of our X.509 credentials cannot be used. */
  part: "certificate" | "privateKey" | "serverCertificate" | "trustStore" | undefined;

  constructor(
    readonly code: DtlsErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}
