import type { Clock } from "../base/index.js";
import type { TransmissionParameters } from "../coap/index.js";

export interface PskCredentials {
  readonly mode: "psk";
  readonly identity: Uint8Array;
  readonly key: Uint8Array;
}

/** Certificates and keys are PEM or DER. */
export interface X509Credentials {
  readonly mode: "x509";
  /** Ours, which may be followed by its intermediates. */
  readonly certificate: Uint8Array;
  readonly privateKey: Uint8Array;
  /** What `certificateUsage` matches against. */
  readonly serverCertificate: Uint8Array;
  /** RFC 6698 section 2.1.1. */
  readonly certificateUsage: 0 | 1 | 2 | 3;
  /** The authorities for usages 0 and 1. */
  readonly trustStore: readonly Uint8Array[];
}

export type Credentials = PskCredentials | X509Credentials;

export interface DtlsSettings extends HandshakeSettings {
  /** Asked for each handshake. The transport wipes the secret it is given once it has used it. */
  credentials(): Promise<Credentials>;
}

export interface HandshakeSettings {
  /** The name or address to expect in the certificate. A name is also sent as SNI. */
  readonly serverName: string;
  /** IANA numbers. Unsupported ones and those of the other mode are left out. Default: all. */
  readonly cipherSuites?: readonly number[];
  readonly connectionId: boolean;
  readonly clock: Clock;
  /** False while the wall clock may be behind, so that a certificate's start cannot be judged. */
  readonly isClockSet?: () => boolean;
  /** How slow and lossy the link is, which the handshake's timers follow. Default: CoAP's. */
  readonly parameters?: Pick<TransmissionParameters, "ackTimeoutMs" | "maxRetransmit">;
}
