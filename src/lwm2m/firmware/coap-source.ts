import { CoapError, parseAddress, type Address } from "../../coap/index.js";
import type { DtlsErrorCode } from "../../dtls/index.js";
import { secretOf, securityRowOf } from "../accounts/factory.js";
import { SecurityMode, type SecurityRow } from "../accounts/tables.js";
import { Connection } from "../lifecycle/connection.js";
import { peerOf, type Peer } from "../lifecycle/peer.js";
import { resolveSettings, withDefaults, type NetworkSettings } from "../settings.js";
import { decodePart } from "./package-uri.js";
import { codesOf, FirmwareError } from "./result.js";
import { CannotResume, consult, type Attempt, type Piece } from "./source.js";
import { unlessAborted } from "./waiting.js";

/** What servers answer when they will not serve a block out of turn, or past their end. */
const BAD_BLOCK_CODES = ["4.00", "4.02", "4.08"];
const TOO_MANY_REQUESTS = "4.29";

/** The credentials of the account at that address or host, else of the server that asked. */
function borrowedSecurity({ context, request }: Attempt, address: Address): SecurityRow {
  const accounts = [...context.accounts.servers.values()]
    .map((account) => ({ ...account, at: parseAddress(account.security.lwm2mServerUri ?? "") }))
    .filter(({ at }) => at?.binding.secure);
  const onHost = accounts.filter(({ at }) => at?.host.toLowerCase() === address.host.toLowerCase());
  const nearest = onHost.find(({ at }) => at?.port === address.port) ?? onHost[0];
  if (nearest) return nearest.security;
  const asker = accounts.find(({ shortServerId }) => shortServerId === request.shortServerId);
  // Its SNI names the LwM2M server, not this host.
  if (asker) return { ...asker.security, sni: undefined };
  throw new FirmwareError("unsupportedProtocol", "there are no credentials for a coaps:// pull");
}

async function peerFor(attempt: Attempt): Promise<Peer> {
  const { context, handlers, request, url } = attempt;
  const uri = `${url.protocol}//${url.host}`;
  const address = parseAddress(uri);
  if (!address || url.username !== "" || url.password !== "") {
    throw new FirmwareError("invalidUri", "a CoAP URI has a host, and no user or password");
  }
  const stored = (reference: string): Promise<Uint8Array> =>
    context.accounts.secrets.resolve(reference);
  if (!address.binding.secure) {
    return peerOf({ lwm2mServerUri: uri, securityMode: SecurityMode.none }, stored);
  }
  const own = { ...(await handlers.security?.(request.uri)), uri };
  const secret = secretOf(own);
  if (secret) {
    return peerOf(securityRowOf(own, "handler"), () => Promise.resolve(Uint8Array.from(secret)));
  }
  const borrowed = borrowedSecurity(attempt, address);
  const { sni = borrowed.sni, dtlsTlsCiphersuite = borrowed.dtlsTlsCiphersuite } = securityRowOf(
    own,
    "",
  );
  return peerOf({ ...borrowed, lwm2mServerUri: uri, sni, dtlsTlsCiphersuite }, stored);
}

async function settingsFor({ context, handlers, request }: Attempt): Promise<NetworkSettings> {
  const { settings } = context;
  const coap = withDefaults(settings.parameters, await handlers.coapParameters?.(request.uri));
  const { parameters } = resolveSettings({ coap });
  return { ...settings, parameters };
}

function interpret(error: unknown, isResuming: boolean): unknown {
  if (codesOf(error).includes("unavailable" satisfies DtlsErrorCode)) {
    return new FirmwareError("unsupportedProtocol", "this installation has no DTLS", {
      cause: error,
    });
  }
  if (!(error instanceof CoapError)) return error;
  const { code, responseCode = "" } = error;
  if (code === "CHANGED" || (isResuming && BAD_BLOCK_CODES.includes(responseCode))) {
    return new CannotResume();
  }
  const isFinal = code === "REFUSED" && !responseCode.startsWith("5");
  if (!isFinal || responseCode === TOO_MANY_REQUESTS) return error;
  return new FirmwareError("invalidUri", `the package's server answered ${responseCode}`);
}

/** A GET by Block2, over a link of its own. The ETag is told in hexadecimal. */
export async function* fetchPackage(attempt: Attempt): AsyncIterable<Piece> {
  const { url, resume, signal } = attempt;
  // RFC 7252 section 6.4.
  const path = url.pathname.length > 1 ? url.pathname.slice(1).split("/").map(decodePart) : [];
  const query = url.search === "" ? [] : url.search.slice(1).split("&").map(decodePart);
  let loss: Error | undefined;
  const connection = new Connection(
    await consult(() => peerFor(attempt)),
    await consult(() => settingsFor(attempt)),
    () => ({ code: "4.04" }),
    (error) => (loss = error),
  );
  try {
    signal.throwIfAborted();
    await unlessAborted(connection.connect(), signal);
    const from = resume && { offset: resume.offset, etag: Buffer.from(resume.etag, "hex") };
    for await (const chunk of connection.download({ path, query, signal, ...from })) {
      yield { ...chunk, etag: chunk.etag && Buffer.from(chunk.etag).toString("hex") };
    }
  } catch (error) {
    throw loss ?? interpret(error, resume !== undefined);
  } finally {
    connection.close();
  }
}
