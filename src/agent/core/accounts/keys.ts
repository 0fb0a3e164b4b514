import * as v from "valibot";
import { HistoryKeys } from "../../modules/history/keys.js";
import { marked } from "../../schema/marks.js";
import { decimal, decimalSeconds, FilePath, flag, group, integer } from "../../schema/parts.js";
import { line, list, normalising, pattern, seconds } from "../../schema/parts.js";
import { normaliseHex } from "../../schema/quantities.js";

const MAX_SECONDS = 2 ** 31 - 1;

/** Keys come as `0x0a1b`, `0a:1b`, `0a 1b` or `0x0a, 0x1b`. Half a byte is left to be refused. */
export function normaliseKey(value: unknown): unknown {
  if (typeof value !== "string") return value;
  const groups = value
    .trim()
    .split(/[\s:,-]+/)
    .map((group) => group.replace(/^0x/i, ""));
  return groups.every((group) => group.length % 2 === 0) ? groups.join("") : value;
}

export const Uri = line(255);
export const Endpoint = line(255);
export const Lifetime = seconds(1, MAX_SECONDS);
export const PskIdentity = line(128);
export const PskKey = normalising(
  marked(pattern(/^([\dA-Fa-f]{2}){1,64}$/, "1 to 64 bytes as pairs of hex digits"), {
    secret: true,
    hex: true,
  }),
  normaliseKey,
);

const ShortServerId = integer(1, 65_534);
const Seconds = v.optional(seconds(0, MAX_SECONDS));
const Limit = v.optional(integer(1, 2 ** 26));

export const PEER_KEYS = {
  psk: v.optional(
    v.strictObject({
      identity: v.optional(marked(PskIdentity, { verbatim: true })),
      key: v.optional(PskKey),
      keyFile: v.optional(FilePath),
    }),
  ),
  x509: v.optional(
    v.strictObject({
      certificate: FilePath,
      privateKey: FilePath,
      serverCertificate: FilePath,
      certificateUsage: v.optional(v.picklist([0, 1, 2, 3]), 3),
    }),
  ),
  secondaryUri: v.optional(Uri),
  serverName: v.optional(line(255)),
  cipherSuites: v.optional(list(normalising(integer(1, 65_535), normaliseHex), 32, 1)),
};

export const SERVER_KEYS = {
  shortServerId: v.optional(ShortServerId),
  lifetimeSeconds: v.optional(Lifetime),
  defaultMinPeriodSeconds: Seconds,
  defaultMaxPeriodSeconds: Seconds,
  storeNotifications: v.optional(v.boolean()),
};

export const ServerSchema = v.strictObject({ uri: Uri, ...SERVER_KEYS, ...PEER_KEYS });
export const BootstrapSchema = v.strictObject({ uri: Uri, holdOffSeconds: Seconds, ...PEER_KEYS });

const AccessRuleSchema = v.strictObject({
  path: pattern(
    /^\/(\d{1,5}(\/\d{1,5})?)?$/,
    "/, an object or an instance, such as /3311 or /3311/0",
  ),
  owner: ShortServerId,
  rights: v.optional(
    v.record(
      pattern(/^(0|[1-9]\d{0,4})$/, "a Short Server ID as the key"),
      pattern(/^[RWEDCrwedc]{0,5}$/, "letters of RWEDC"),
    ),
  ),
});

export const Lwm2mSchema = group({
  endpoint: v.optional(Endpoint),
  server: v.optional(Uri),
  ...SERVER_KEYS,
  ...PEER_KEYS,
  servers: v.optional(list(ServerSchema, 16)),
  bootstrap: v.optional(v.union([BootstrapSchema, Uri])),
  access: v.optional(list(AccessRuleSchema, 256), []),
  version: v.optional(v.picklist(["1.0", "1.1", "1.2"]), "1.1"),
  queueMode: flag(false),
  resume: flag(false),
  keepAliveSeconds: marked(v.optional(seconds(1, MAX_SECONDS)), {
    fileOnly: false,
    applies: "trial",
  }),
  confirmableNotifications: flag(false),
  connectionId: flag(true),
  trustStore: v.optional(list(FilePath, 64), []),
  retry: group({
    firstDelaySeconds: v.optional(decimalSeconds(0.1, 86_400), 2),
    maxDelaySeconds: v.optional(decimalSeconds(0.1, 86_400), 900),
  }),
  coap: group({
    ackTimeoutMs: v.optional(integer(10, 600_000)),
    ackRandomFactor: v.optional(decimal(1, 10)),
    maxRetransmit: v.optional(integer(0, 10)),
    nstart: v.optional(integer(1, 64)),
    blockSize: v.optional(v.picklist([16, 32, 64, 128, 256, 512, 1024])),
  }),
  limits: group({
    maxBodyBytes: Limit,
    maxRecords: Limit,
    maxNesting: v.optional(integer(2, 64)),
    maxHandlerSeconds: v.optional(seconds(1, 3600)),
    maxObservations: Limit,
    maxObservedValues: Limit,
    maxOpenTransfers: Limit,
    maxStoredNotifications: Limit,
    maxAttributePaths: Limit,
  }),
  history: HistoryKeys,
});
