import { isRecord } from "../../base/index.js";
import { ROOT_LINKS, type RootLink } from "../lifecycle/dialect.js";
import type { Location, RegistrationTerms } from "../lifecycle/registration.js";
import { FEATURES, type Version } from "../versions.js";

export const SECTION = "lwm2m.resume";
const FORMAT = 1;

/** What it takes to go on with one server. */
export interface SavedServer {
  readonly uri: string;
  readonly location: Location;
  readonly version: Version;
  readonly rootLink: RootLink;
  readonly queueMode: boolean;
  /** Absent while it is not certain what the server holds. */
  readonly terms?: RegistrationTerms;
  readonly observations: unknown;
  /** No Observe value much above this has been used. */
  readonly sequence: number;
  /** The reference of the DTLS session in the credential store. */
  readonly session?: string;
  /** Of a plain link, which Leshan knows by its address alone. */
  readonly localPort?: number;
}

export type SavedServers = ReadonlyMap<number, SavedServer>;

function isTexts(value: unknown): boolean {
  return Array.isArray(value) && value.every((each) => typeof each === "string");
}

function isCount(value: unknown, limit: number): boolean {
  return typeof value === "number" && Number.isInteger(value) && value >= 0 && value < limit;
}

function isTerms(value: unknown): boolean {
  return (
    isRecord(value) && isCount(value.lifetimeSeconds, 2 ** 32) && typeof value.links === "string"
  );
}

function isSavedServer(value: unknown): value is SavedServer {
  if (!isRecord(value) || !isRecord(value.location)) return false;
  const {
    uri,
    location,
    version,
    rootLink,
    queueMode,
    terms,
    sequence,
    session = "",
    localPort = 0,
  } = value;
  return (
    isTexts([uri, session]) &&
    isTexts(location.path) &&
    isTexts(location.query) &&
    typeof version === "string" &&
    Object.hasOwn(FEATURES, version) &&
    ROOT_LINKS.some((each) => each === rootLink) &&
    typeof queueMode === "boolean" &&
    (terms === undefined || isTerms(terms)) &&
    isCount(sequence, 2 ** 24) &&
    isCount(localPort, 2 ** 16)
  );
}

/** `identity` must be the same at the next start, or nothing is resumed. */
export function encodeSaved(identity: string, servers: SavedServers): unknown {
  if (servers.size === 0) return undefined;
  return { format: FORMAT, identity, servers: Object.fromEntries(servers) };
}

/** Leaves out whatever is in doubt. */
export function decodeSaved(identity: string, stored: unknown): Map<number, SavedServer> {
  const servers = new Map<number, SavedServer>();
  if (!isRecord(stored) || stored.format !== FORMAT || stored.identity !== identity) return servers;
  for (const [id, server] of Object.entries(isRecord(stored.servers) ? stored.servers : {})) {
    if (isSavedServer(server)) servers.set(Number(id), server);
  }
  return servers;
}
