import type { Clock, Random } from "../base/index.js";
import type { TransmissionParameters, Transport } from "../coap/index.js";
import type { CredentialStore } from "./storage/credential-store.js";
import type { Storage } from "./storage/storage.js";
import type { Version } from "./versions.js";

export interface PskSecurity {
  readonly mode: "psk";
  /** The name under which the server knows the key. */
  readonly identity: string | Uint8Array;
  /** The secret itself, not its hex digits. */
  readonly key: Uint8Array;
}

/** Certificates and keys are PEM or DER. */
export interface X509Security {
  readonly mode: "x509";
  /** This device's own. Leshan wants the endpoint name as its CN. */
  readonly certificate: string | Uint8Array;
  /** The key of `certificate`, without a passphrase. */
  readonly privateKey: string | Uint8Array;
  /** The server's own certificate or its authority's, as `certificateUsage` says. */
  readonly serverCertificate: string | Uint8Array;
  /**
   * RFC 6698: 0 CA constraint, 1 service certificate constraint, 2 trust anchor assertion,
   * 3 domain-issued certificate (the default).
   */
  readonly certificateUsage?: 0 | 1 | 2 | 3;
}

/** How to reach a server. */
export interface PeerOptions {
  /** `coap://host:port`, or `coaps://host:port` with `security`; `coap+tcp` and `coaps+tcp` likewise. */
  readonly uri: string;
  /** Another address of the same server, as a rule over TCP. It is taken when `uri` stays silent. */
  readonly secondaryUri?: string;
  /** A pre-shared key or a certificate. A secure URI needs one, and a plain one takes none. */
  readonly security?: PskSecurity | X509Security;
  /** The name to send as SNI and to expect in the certificate. Default: the URI's host. */
  readonly serverName?: string;
  /** IANA numbers. Default: every supported suite of the security mode. */
  readonly cipherSuites?: readonly number[];
}

export interface ServerOptions extends PeerOptions {
  /** Default: the server's place in the list, from 1. */
  readonly shortServerId?: number;
  /** Default: 300. */
  readonly lifetimeSeconds?: number;
  /** The `pmin` of observations that set none. Default: 0. */
  readonly defaultMinPeriodSeconds?: number;
  /** The `pmax` of observations that set none. Default: none. */
  readonly defaultMaxPeriodSeconds?: number;
  /** Keep notifications while the server is out of reach or disabled. Default: false. */
  readonly storeNotifications?: boolean;
}

export interface BootstrapOptions extends PeerOptions {
  /** The wait before the first Bootstrap-Request. Default: 0. */
  readonly holdOffSeconds?: number;
}

/** An entry of the factory Access Control list, which counts only with several servers. */
export interface AccessRule {
  /** "/", an object such as "/3311" or an instance such as "/3311/0". The closest rule counts. */
  readonly path: string;
  /** The Short Server ID of the owner, who has every right unless `rights` lists it. */
  readonly owner: number;
  /** By Short Server ID, 0 for all others: letters of "RWEDC" (read, write, execute, delete, create). */
  readonly rights?: Readonly<Record<number, string>>;
}

/** What a server may ask of us. More is refused with 4.13 or 5.03. */
export interface Limits {
  /** A request's body, unless it is streamed. */
  readonly maxBodyBytes: number;
  /** Values or paths in one body. */
  readonly maxRecords: number;
  /** Depth of JSON and CBOR. */
  readonly maxNesting: number;
  /** A reader or handler that takes longer fails its request. */
  readonly maxHandlerSeconds: number;
  /** For each server, as are the following. */
  readonly maxObservations: number;
  /** Paths and values that observations hold. A KiB of data counts as one. */
  readonly maxObservedValues: number;
  /** Block-wise transfers in each direction. */
  readonly maxOpenTransfers: number;
  /** Kept while the server is out of reach. Past it, the oldest go. As many Sends may wait. */
  readonly maxStoredNotifications: number;
  /** Paths that carry attributes. */
  readonly maxAttributePaths: number;
}

export const DEFAULT_LIMITS: Limits = {
  maxBodyBytes: 65_536,
  maxRecords: 2048,
  maxNesting: 8,
  maxHandlerSeconds: 60,
  maxObservations: 256,
  maxObservedValues: 20_000,
  maxOpenTransfers: 4,
  maxStoredNotifications: 256,
  maxAttributePaths: 512,
};

export interface ResumeOptions {
  /** Such as the application's version. A start with another tag registers anew. */
  readonly tag?: string;
  /** A store for the DTLS sessions alone, to keep them out of the backups of `credentials`. */
  readonly credentials?: CredentialStore;
}

export interface ClientOptions {
  /** Default: a `urn:uuid:` name that is stable for this machine. */
  readonly endpoint?: string;
  /** Factory accounts. Once stored, servers' changes to them win until these options change. */
  readonly servers?: readonly ServerOptions[];
  /** The server that hands out accounts, when there are none or they stop working. */
  readonly bootstrap?: BootstrapOptions;
  /** The first server owns whatever no rule names. With no rules at all, the others may read. */
  readonly access?: readonly AccessRule[];
  /** Default: "1.1". A server that answers 4.12 gets the version before. */
  readonly version?: Version;
  /** Stay silent between wake-ups, and tell the server to hold its requests meanwhile. */
  readonly queueMode?: boolean;
  /** Send an Update after this long without a word from the server, to stay reachable behind a NAT. */
  readonly keepAliveSeconds?: number;
  /** Make every notification confirmable, not only one a day. */
  readonly confirmableNotifications?: boolean;
  /** Offer Connection ID (RFC 9146). Default: true. */
  readonly connectionId?: boolean;
  /** Authorities for certificate usages 0 and 1, PEM or DER. */
  readonly trustStore?: readonly (string | Uint8Array)[];
  /** The wait before registering again doubles from the first (2) up to the maximum (900). */
  readonly retry?: { readonly firstDelaySeconds?: number; readonly maxDelaySeconds?: number };
  /** Bounds on the timers that servers set, so that none puts the device out of reach. */
  readonly longest?: {
    /** Between attempts to speak to a server. Default: a day, or the longest `lifetimeSeconds`. */
    readonly silenceSeconds?: number;
    /** Default: a week. */
    readonly disableSeconds?: number;
  };
  /** CoAP's time-outs and block size. The other time-outs follow them. */
  readonly coap?: Partial<TransmissionParameters>;
  /** What a server may ask of this client. */
  readonly limits?: Partial<Limits>;
  /**
   * Keeps registrations, observations and DTLS sessions in `storage` and `credentials`, so that
   * they outlast a crash or a power cut.
   */
  readonly resume?: boolean | ResumeOptions;
  /** Keeps accounts, attributes and what participants save. Default: memory. */
  readonly storage?: Storage;
  /** Keeps the secrets that a bootstrap server writes. Default: memory. */
  readonly credentials?: CredentialStore;
  /** Default: the system's. Pass your own to run on virtual time. */
  readonly clock?: Clock;
  /**
   * False while the wall clock has not been synchronised. No certificate is then refused for
   * starting later, and nothing is dated.
   */
  readonly isClockSet?: () => boolean;
  /** For tokens, message IDs and jitter. Default: the system's. */
  readonly random?: Random;
  /** Replaces UDP. DTLS still runs on top of it for `coaps://`. */
  readonly transport?: (host: string, port: number) => Transport;
  /** Replaces TCP, and carries the bytes of the stream. TLS still runs on top of it. */
  readonly tcpTransport?: (host: string, port: number) => Transport;
}
