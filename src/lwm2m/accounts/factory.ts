import { createHash } from "node:crypto";
import { ClientError } from "../errors.js";
import type { ClientOptions, PeerOptions } from "../options.js";
import { toBytes } from "../settings.js";
import { tablesFault } from "./consistency.js";
import { encodeTables } from "./stored-form.js";
import {
  NO_TABLES,
  SecurityMode,
  SERVER_DEFAULTS,
  type SecurityRow,
  type ServerRow,
  type Tables,
} from "./tables.js";

/** The accounts that the application gave. Their secrets stay in memory. */
export interface FactoryAccounts {
  readonly tables: Tables;
  readonly secrets: ReadonlyMap<string, Uint8Array>;
  /** Changes when, and only when, the application gives other accounts. */
  fingerprint(): string;
}

export function secretOf({ security }: PeerOptions): Uint8Array | undefined {
  if (!security) return undefined;
  const secret = security.mode === "psk" ? security.key : toBytes(security.privateKey);
  if (!(secret instanceof Uint8Array) || secret.length === 0) {
    throw new ClientError("USAGE", "a key must be a Uint8Array that is not empty");
  }
  return secret;
}

export function securityRowOf(peer: PeerOptions, secretReference: string): SecurityRow {
  const { security } = peer;
  const row = {
    lwm2mServerUri: peer.uri,
    secondaryLwm2mServerUri:
      peer.secondaryUri === undefined ? undefined : new Map([[0, peer.secondaryUri]]),
    sni: peer.serverName,
    dtlsTlsCiphersuite: peer.cipherSuites && new Map(peer.cipherSuites.entries()),
  };
  if (!security) return { ...row, securityMode: SecurityMode.none };
  switch (security.mode) {
    case "psk": {
      const publicKeyOrIdentity = toBytes(security.identity);
      return { ...row, securityMode: SecurityMode.psk, publicKeyOrIdentity, secretReference };
    }
    case "x509":
      return {
        ...row,
        securityMode: SecurityMode.x509,
        publicKeyOrIdentity: toBytes(security.certificate),
        serverPublicKey: toBytes(security.serverCertificate),
        certificateUsage: security.certificateUsage,
        secretReference,
      };
    default:
      throw new ClientError(
        "USAGE",
        'security.mode must be "psk" or "x509"; raw public keys are not supported',
      );
  }
}

export function factoryAccounts(options: ClientOptions): FactoryAccounts {
  const security = new Map<number, SecurityRow>();
  const server = new Map<number, ServerRow>();
  const secrets = new Map<string, Uint8Array>();
  const addSecurity = (id: number, peer: PeerOptions, rest: SecurityRow): void => {
    const reference = `factory:${id}`;
    security.set(id, { ...securityRowOf(peer, reference), ...rest });
    const secret = secretOf(peer);
    if (secret) secrets.set(reference, Uint8Array.from(secret));
  };

  // Bootstrap servers that do not look first assume that their own account is /0/0.
  if (options.bootstrap) {
    const clientHoldOffTime = options.bootstrap.holdOffSeconds;
    if (!Number.isFinite(clientHoldOffTime ?? 0) || (clientHoldOffTime ?? 0) < 0) {
      throw new ClientError("USAGE", "holdOffSeconds must be a number of at least 0");
    }
    addSecurity(0, options.bootstrap, { bootstrapServer: true, clientHoldOffTime });
  }
  options.servers?.forEach((peer, index) => {
    const shortServerId = peer.shortServerId ?? index + 1;
    addSecurity(index + 1, peer, { bootstrapServer: false, shortServerId });
    server.set(index, {
      ...SERVER_DEFAULTS,
      shortServerId,
      lifetime: peer.lifetimeSeconds ?? 300,
      defaultMinimumPeriod: peer.defaultMinPeriodSeconds ?? 0,
      defaultMaximumPeriod: peer.defaultMaxPeriodSeconds,
      notificationStoringWhenDisabledOrOffline: peer.storeNotifications ?? false,
      binding: "U",
    });
  });

  const tables = { ...NO_TABLES, security, server };
  const fault = tablesFault(tables);
  if (fault) throw new ClientError("USAGE", fault);
  const rules = (options.access ?? []).map(({ path, owner, rights }) => [path, owner, rights]);

  // Stored state holds this hash, so what goes into it must stay the same in later releases.
  const fingerprint = (): string => {
    const hash = createHash("sha256").update(JSON.stringify([encodeTables(tables), rules]));
    for (const secret of secrets.values()) hash.update(secret);
    return hash.digest("base64url");
  };
  return { tables, secrets, fingerprint };
}
