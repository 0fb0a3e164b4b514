import { parseAddress } from "../../coap/index.js";
import { MAX_ID } from "../model/path.js";
import { lettersOf, waysOf } from "./addresses.js";
import { SecurityMode, type SecurityRow, type ServerRow, type Tables } from "./tables.js";

const MAX_SECONDS = 2 ** 32 - 1;

/** Why no link can be made from this Security instance, if none can. */
export function securityFault(row: SecurityRow): string | undefined {
  const address = parseAddress(row.lwm2mServerUri ?? "");
  if (!address) {
    return "the URI must be coap://host:port, or the like with coaps, coap+tcp or coaps+tcp";
  }
  const { secure, scheme } = address.binding;
  switch (row.securityMode) {
    case SecurityMode.none:
      return secure ? `${scheme}:// needs a pre-shared key or a certificate` : undefined;
    case SecurityMode.rawPublicKey:
      return "raw public keys are not supported: use a pre-shared key or an X.509 certificate";
    case SecurityMode.x509:
      if (!row.serverPublicKey?.length) return "the server's certificate is missing";
      if (row.matchingType) return "only Matching Type 0 (the whole certificate) is supported";
      if (![0, 1, 2, 3].includes(row.certificateUsage ?? 3)) {
        return "the certificate usage must be 0, 1, 2 or 3";
      }
      break;
    case SecurityMode.psk:
      break;
    default:
      return "the security mode must be 0 (pre-shared key), 2 (certificate) or 3 (none)";
  }
  if (!secure) return "credentials need a coaps:// or coaps+tcp:// URI";
  if (!row.publicKeyOrIdentity?.length) return "the identity or certificate is missing";
  return row.secretReference === undefined ? "the key is missing" : undefined;
}

/** Why these values cannot stand in a Server instance, if they cannot. */
export function serverFault(row: ServerRow): string | undefined {
  const periods = [
    ["the lifetime", row.lifetime, 1],
    ["the default minimum period", row.defaultMinimumPeriod, 0],
    ["the default maximum period", row.defaultMaximumPeriod, 0],
    ["the disable timeout", row.disableTimeout, 0],
  ] as const;
  for (const [name, seconds, minimum] of periods) {
    if (seconds === undefined) continue;
    if (!Number.isInteger(seconds) || seconds < minimum || seconds > MAX_SECONDS) {
      return `${name} must be a whole number of seconds from ${minimum} to ${MAX_SECONDS}`;
    }
  }
  // A binding may list further transports, as long as one of ours is among them.
  if (row.binding !== undefined && !/^(?=.*[UT])[UTSNQMH]{1,7}$/.test(row.binding)) {
    return "the binding must include U or T: only UDP and TCP are supported";
  }
  return undefined;
}

function accessFault(access: Tables["access"]): string | undefined {
  const targets = new Set<string>();
  for (const [id, { objectId, objectInstanceId, accessControlOwner }] of access) {
    if ([objectId, objectInstanceId, accessControlOwner].includes(undefined)) {
      return `access list /2/${id} needs an object, an instance and an owner`;
    }
    const target = `/${objectId}/${objectInstanceId}`;
    if (targets.has(target)) return `${target} has more than one access list`;
    targets.add(target);
  }
  return undefined;
}

export function accountName(id: number, row: SecurityRow): string {
  return row.bootstrapServer ? "the bootstrap account" : `account /0/${id}`;
}

/** Why the tables do not make a usable set of accounts, if they do not. */
export function tablesFault({ security, server, access }: Tables): string | undefined {
  const unpaired = new Set<number>();
  const transports = new Set<string>();
  let bootstrapAccounts = 0;
  for (const [id, row] of security) {
    const subject = accountName(id, row);
    for (const { uri } of waysOf(row)) {
      const fault = securityFault({ ...row, lwm2mServerUri: uri });
      if (fault) return `${subject}: ${fault}`;
    }
    if (row.bootstrapServer) {
      if (++bootstrapAccounts > 1) return "there is more than one bootstrap account";
      continue;
    }
    const { shortServerId = 0 } = row;
    if (!Number.isInteger(shortServerId) || shortServerId < 1 || shortServerId > MAX_ID) {
      return `${subject}: the Short Server ID must be from 1 to ${MAX_ID}`;
    }
    // LwM2M 1.1 has no secondary URI, so there a server gets an instance for each transport.
    for (const letter of lettersOf(waysOf(row))) {
      const key = `${shortServerId}${letter}`;
      if (transports.has(key)) return `Short Server ID ${shortServerId} is used twice`;
      transports.add(key);
    }
    unpaired.add(shortServerId);
  }
  for (const [id, row] of server) {
    const fault = row.lifetime === undefined ? "the lifetime is missing" : serverFault(row);
    if (fault) return `server /1/${id}: ${fault}`;
    if (!unpaired.delete(row.shortServerId ?? 0)) {
      return `server /1/${id} has no Security instance of its own`;
    }
  }
  const [lonely] = unpaired;
  if (lonely !== undefined) return `Short Server ID ${lonely} has no Server instance`;
  return accessFault(access);
}
