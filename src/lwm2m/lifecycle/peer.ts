import { within } from "../../base/index.js";
import {
  exchangeLifetimeMs,
  loadTcp,
  maxTransmitWaitMs,
  parseAddress,
  type Address,
  type ChannelFactory,
  type Transport,
} from "../../coap/index.js";
import type { Credentials, DtlsSettings, DtlsTransport } from "../../dtls/index.js";
import { securityFault } from "../accounts/consistency.js";
import { SecurityMode, type SecurityRow } from "../accounts/tables.js";
import { ClientError } from "../errors.js";
import type { NetworkSettings } from "../settings.js";

/** A server to connect to. */
export interface Peer extends Address {
  /** For messages, so without the query, which may hold a token. */
  readonly uri: string;
  readonly security: SecurityRow;
  /** A copy of the key, which the transport wipes. */
  secret(): Promise<Uint8Array>;
}

/** `uri` may be another address of the server than the one in its Security instance. */
export function peerOf(
  security: SecurityRow,
  resolve: (reference: string) => Promise<Uint8Array>,
  uri = security.lwm2mServerUri ?? "",
): Peer {
  const address = parseAddress(uri);
  const fault = securityFault({ ...security, lwm2mServerUri: uri });
  if (!address || fault) throw new ClientError("USAGE", fault ?? "bad URI");
  const secret = (): Promise<Uint8Array> => resolve(security.secretReference ?? "");
  return {
    ...address,
    uri: uri.replace(/[?#].*/s, ""),
    security,
    secret,
  };
}

/** A well-known resource of the server, such as "rd". Of two parameters of one name, ours stays. */
export function resourceAt(
  peer: Address,
  name: string,
  query: readonly string[] = [],
): { path: string[]; query: string[] } {
  const ours = new Set(query.map((parameter) => parameter.split("=")[0]));
  const theirs = peer.query.filter((parameter) => !ours.has(parameter.split("=")[0]));
  return { path: [...peer.basePath, name], query: [...theirs, ...query] };
}

/** What to send as Uri-Host: a name, but never an address (RFC 7252 section 6.4). */
export function hostNameOf({ host }: Address): string | undefined {
  return /^[\d.]+$|:/.test(host) ? undefined : host;
}

export function isLoopback({ host }: Pick<Address, "host">): boolean {
  return /^(?:localhost|::1|127(?:\.\d{1,3}){3})$/i.test(host);
}

async function credentialsOf(peer: Peer, settings: NetworkSettings): Promise<Credentials> {
  const empty = new Uint8Array();
  const { securityMode, publicKeyOrIdentity = empty, serverPublicKey = empty } = peer.security;
  const secret = await peer.secret();
  if (securityMode === SecurityMode.psk) {
    return { mode: "psk", identity: publicKeyOrIdentity, key: secret };
  }
  return {
    mode: "x509",
    certificate: publicKeyOrIdentity,
    privateKey: secret,
    serverCertificate: serverPublicKey,
    certificateUsage: (peer.security.certificateUsage ?? 3) as 0 | 1 | 2 | 3,
    trustStore: settings.trustStore,
  };
}

function dtlsSettingsOf(peer: Peer, settings: NetworkSettings): DtlsSettings {
  const { sni, dtlsTlsCiphersuite: suites } = peer.security;
  return {
    credentials: () => credentialsOf(peer, settings),
    serverName: sni || peer.host,
    cipherSuites: suites?.size ? [...suites.values()].map(Number) : undefined,
    connectionId: settings.connectionId,
    clock: settings.clock,
    isClockSet: settings.isClockSet,
    parameters: settings.parameters,
  };
}

/** The way to a peer. */
export interface Route {
  readonly transport: Transport & Partial<Pick<DtlsTransport, "saveSession" | "restoreSession">>;
  /** For each connection of a stream. Datagrams go over the endpoint's own channel. */
  readonly channel?: ChannelFactory;
}

/** Loads only what the peer's binding needs. */
export async function routeTo(peer: Peer, settings: NetworkSettings): Promise<Route> {
  const { binding, host, port } = peer;
  const dtls = binding.secure ? await import("../../dtls/index.js") : undefined;
  const security = dtlsSettingsOf(peer, settings);
  if (binding.protocol === "udp") {
    const udp = settings.transport(host, port);
    return { transport: dtls ? new dtls.DtlsTransport(udp, security) : udp };
  }
  const { clock, parameters } = settings;
  const timeoutMs = maxTransmitWaitMs(parameters);
  const { tcpChannel: channel, TcpTransport } = await loadTcp();
  const tcp =
    settings.tcpTransport?.(host, port) ?? new TcpTransport(host, port, { clock, parameters });
  const tls = await dtls?.loadTls();
  return { channel, transport: tls ? new tls.TlsTransport(tcp, security, timeoutMs) : tcp };
}

/** Why no handshake with this peer could even begin, if none could. */
export async function credentialsFault(
  peer: Peer,
  settings: NetworkSettings,
): Promise<string | undefined> {
  if (!peer.binding.secure) return undefined;
  const { checkCredentials, DtlsError, wipeSecret } = await import("../../dtls/index.js");
  const limitMs = exchangeLifetimeMs(settings.parameters);
  const credentials = await within(
    settings.clock,
    limitMs,
    "reading a key",
    credentialsOf(peer, settings),
  );
  try {
    checkCredentials(
      dtlsSettingsOf(peer, settings),
      credentials,
      peer.binding.protocol === "tcp" ? "TLS" : "DTLS",
    );
    return undefined;
  } catch (error) {
    if (error instanceof DtlsError && error.code !== "internal") return error.message;
    throw error;
  } finally {
    wipeSecret(credentials);
  }
}
