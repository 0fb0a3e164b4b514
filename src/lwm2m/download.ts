import {
  parseAddress,
  type Address,
  type DownloadChunk,
  type TransmissionParameters,
  type Transport,
} from "../coap/index.js";
import { secretOf, securityRowOf } from "./accounts/factory.js";
import { SecurityMode, type SecurityRow } from "./accounts/tables.js";
import type { Context } from "./context.js";
import { ClientError } from "./errors.js";
import { Connection } from "./lifecycle/connection.js";
import { peerOf, type Peer } from "./lifecycle/peer.js";
import type { PeerOptions } from "./options.js";
import { resolveSettings, withDefaults } from "./settings.js";

/** A GET by Block2, over a link of its own. */
export interface DownloadOptions extends Omit<PeerOptions, "uri" | "secondaryUri"> {
  /** With the path and query of what is wanted. */
  readonly uri: string;
  /**
   * The server that asked for it, whose credentials stand in for `security`. No other's ever do.
   * Without one, those of the account on the URI's host do.
   */
  readonly shortServerId?: number;
  readonly coap?: Partial<TransmissionParameters>;
  /** The bytes already held, and their ETag. */
  readonly resume?: { readonly offset: number; readonly etag: Uint8Array };
  readonly signal?: AbortSignal;
}

function borrowedSecurity({ accounts }: Context, address: Address, asker?: number): SecurityRow {
  const lenders = [...accounts.servers.values()]
    .filter(({ shortServerId }) => shortServerId === (asker ?? shortServerId))
    .flatMap(({ ways }) => ways)
    .map(({ security, uri }) => ({ security, at: parseAddress(uri) }))
    .filter(({ security }) => security.securityMode !== SecurityMode.none);
  const onHost = lenders.filter(({ at }) => at?.host === address.host);
  const nearest = onHost.find(({ at }) => at?.port === address.port) ?? onHost[0];
  if (nearest) return nearest.security;
  // Its SNI names the LwM2M server, not this host.
  if (asker !== undefined && lenders[0]) return { ...lenders[0].security, sni: undefined };
  throw new ClientError("USAGE", "there are no credentials for a coaps:// pull");
}

function peerFor(context: Context, options: DownloadOptions, uri: string): Peer {
  const address = parseAddress(uri);
  if (!address) throw new ClientError("USAGE", "a CoAP URI has a host, and no user or password");
  const stored = (reference: string): Promise<Uint8Array> =>
    context.accounts.secrets.resolve(reference);
  if (!address.binding.secure) {
    return peerOf({ lwm2mServerUri: uri, securityMode: SecurityMode.none }, stored);
  }
  const own = securityRowOf({ ...options, uri }, "given");
  const secret = secretOf(options);
  if (secret) return peerOf(own, () => Promise.resolve(Uint8Array.from(secret)));
  const borrowed = borrowedSecurity(context, address, options.shortServerId);
  const { sni = borrowed.sni, dtlsTlsCiphersuite = borrowed.dtlsTlsCiphersuite } = own;
  return peerOf({ ...borrowed, lwm2mServerUri: uri, sni, dtlsTlsCiphersuite }, stored);
}

/** RFC 7252 section 6.4. */
function decoded(parts: string, separator: string): string[] {
  try {
    return parts.length > 1 ? parts.slice(1).split(separator).map(decodeURIComponent) : [];
  } catch (cause) {
    throw new ClientError("USAGE", "the URI has a bad percent-encoding", { cause });
  }
}

export class Downloads {
  /** The last download's transport, which knows the host's silent addresses, for the next try. */
  #idle: { readonly origin: string; readonly transport: Transport } | undefined;

  constructor(private readonly context: Context) {}

  async *fetch(options: DownloadOptions): AsyncIterable<DownloadChunk> {
    const { context } = this;
    const { settings } = context;
    const { uri, resume, signal } = options;
    const url = URL.canParse(uri) ? new URL(uri) : undefined;
    if (!url || url.username !== "" || url.password !== "") {
      throw new ClientError("USAGE", "a CoAP URI has a host, and no user or password");
    }
    const target = { path: decoded(url.pathname, "/"), query: decoded(url.search, "&") };
    const { parameters } = resolveSettings({
      coap: withDefaults(settings.parameters, options.coap),
    });
    const origin = `${url.protocol}//${url.host}`;
    let used = this.#idle?.origin === origin ? this.#idle.transport : undefined;
    this.#idle = undefined;
    const transport = (host: string, port: number): Transport =>
      (used ??= settings.transport(host, port));
    let loss: Error | undefined;
    const connection = new Connection(
      peerFor(context, options, origin),
      { ...settings, parameters, transport },
      () => ({ code: "4.04" }),
      (error) => (loss = error),
    );
    const close = (): void => connection.close();
    try {
      signal?.throwIfAborted();
      signal?.addEventListener("abort", close);
      await connection.connect();
      yield* connection.download({ ...target, signal, ...resume });
    } catch (error) {
      signal?.throwIfAborted();
      throw loss ?? error;
    } finally {
      signal?.removeEventListener("abort", close);
      close();
      this.#idle = used && { origin, transport: used };
    }
  }
}
