import type { Transport } from "../../coap/index.js";
import type { Credentials, DtlsSettings } from "../../dtls/index.js";
import { parseAddress, securityFault, type Address } from "../accounts/consistency.js";
import { SecurityMode, type SecurityRow } from "../accounts/tables.js";
import { ClientError } from "../errors.js";
import type { NetworkSettings } from "../settings.js";

/** A server to connect to. */
export interface Peer extends Address {
  readonly uri: string;
  readonly security: SecurityRow;
  /** A copy of the key, which the transport wipes. */
  secret(): Promise<Uint8Array>;
}

export function peerOf(
  security: SecurityRow,
  resolve: (reference: string) => Promise<Uint8Array>,
): Peer {
  const { lwm2mServerUri: uri = "", secretReference = "" } = security;
  const address = parseAddress(uri);
  const fault = securityFault(security);
  if (!address || fault) throw new ClientError("USAGE", fault ?? "bad URI");
  return { ...address, uri, security, secret: () => resolve(secretReference) };
}

export function isLoopback({ host }: Address): boolean {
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
  };
}

export async function transportTo(peer: Peer, settings: NetworkSettings): Promise<Transport> {
  const plain = settings.transport(peer.host, peer.port);
  if (!peer.secure) return plain;
  const { DtlsTransport } = await import("../../dtls/index.js");
  return new DtlsTransport(plain, dtlsSettingsOf(peer, settings));
}

/** Why no handshake with this peer could even begin, if none could. */
export async function credentialsFault(
  peer: Peer,
  settings: NetworkSettings,
): Promise<string | undefined> {
  if (!peer.secure) return undefined;
  const { checkCredentials, DtlsError } = await import("../../dtls/index.js");
  try {
    await checkCredentials(dtlsSettingsOf(peer, settings));
    return undefined;
  } catch (error) {
    if (error instanceof DtlsError && error.code !== "internal") return error.message;
    throw error;
  }
}
