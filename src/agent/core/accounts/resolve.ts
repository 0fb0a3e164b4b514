import type * as v from "valibot";
import { omitUndefined } from "../../../base/index.js";
import type { AccessRule, ServerOptions } from "../../../lwm2m/index.js";
import type { Findings } from "../../schema/faults.js";
import { readPemOrDer } from "./key-files.js";
import {
  Endpoint,
  Lifetime,
  Lwm2mSchema,
  PEER_KEYS,
  SERVER_KEYS,
  Uri,
  type ServerSchema,
} from "./keys.js";
import type { Overrides } from "../../schema/overrides.js";
import {
  pskOverrideOf,
  resolvePeer,
  type GivenPeer,
  type PeerKeys,
  type PskOverride,
} from "./peer.js";
import { defineBlock, type BlockContext } from "../../schema/block.js";
import { marked } from "../../schema/marks.js";
import type { Lwm2mConfig } from "./types.js";

const DEFAULT_LIFETIME_SECONDS = 300;
const AT = ["lwm2m"];

type Lwm2mKeys = v.InferOutput<typeof Lwm2mSchema>;
type GivenServer = GivenPeer<Omit<v.InferOutput<typeof ServerSchema>, "uri">>;
type GivenBootstrap = GivenPeer<PeerKeys & { holdOffSeconds?: number }>;

interface GivenAccounts {
  readonly servers: readonly GivenServer[];
  readonly bootstrap?: GivenBootstrap;
}

export const lwm2mBlock = defineBlock(
  marked(Lwm2mSchema, { fileOnly: true, applies: "restart" }),
  resolveLwm2m,
);

function resolveLwm2m(block: Lwm2mKeys, given: BlockContext): Lwm2mConfig {
  const { findings, overrides } = given;
  const trustStore = block.trustStore.flatMap(
    (name, index) => readPemOrDer("CERTIFICATE", name, [...AT, "trustStore", index], given) ?? [],
  );
  const context = { ...given, trustStore };
  const accounts = overridden(accountsOf(block), block, overrides);
  const psk = pskOverrideOf(overrides, context);
  const lifetime = overrides.get("lifetime", Lifetime);
  checkShortForm(block, accounts, findings);

  const servers = accounts.servers.map((server, index) =>
    resolveServer(server, index, context, index === 0 ? psk : undefined, lifetime?.value),
  );
  const bootstrap = accounts.bootstrap && {
    ...resolvePeer(accounts.bootstrap, context, servers.length === 0 ? psk : undefined),
    holdOffSeconds: accounts.bootstrap.keys.holdOffSeconds ?? 0,
  };
  if (servers.length === 0 && !findings.hasError(AT)) {
    for (const unused of [lifetime, bootstrap ? undefined : psk]) {
      if (unused) findings.warn(unused.at, "no server is given to use it", "Add --server.");
    }
  }
  checkServerIds(servers, block.access, findings);

  return omitUndefined({
    endpoint: overrides.get("endpoint", Endpoint)?.value ?? block.endpoint,
    servers,
    bootstrap,
    access: block.access.map(standardRule),
    version: block.version === "1.1" ? undefined : block.version,
    queueMode: block.queueMode,
    resume: block.resume || undefined,
    keepAliveSeconds: block.keepAliveSeconds,
    confirmableNotifications: block.confirmableNotifications,
    connectionId: block.connectionId,
    trustStore,
    retry: block.retry,
    coap: block.coap,
    limits: block.limits,
    history: block.history,
  });
}

function accountsOf(block: Lwm2mKeys): GivenAccounts {
  const { server, servers = [], bootstrap } = block;
  const listed = servers.map((keys, index) => {
    const at = [...AT, "servers", index];
    return { uri: { value: keys.uri, at: [...at, "uri"] }, keys, at };
  });
  const at = [...AT, "bootstrap"];
  const takesShortForm = server === undefined && servers.length === 0;
  return {
    servers:
      server === undefined
        ? listed
        : [{ uri: { value: server, at: [...AT, "server"] }, keys: block, at: AT }],
    bootstrap:
      typeof bootstrap === "string"
        ? { uri: { value: bootstrap, at }, keys: takesShortForm ? block : {}, at: AT }
        : bootstrap && { uri: { value: bootstrap.uri, at: [...at, "uri"] }, keys: bootstrap, at },
  };
}

/** A URI from outside the file names the only account, which keeps its other keys. */
function overridden(
  accounts: GivenAccounts,
  block: Lwm2mKeys,
  overrides: Overrides,
): GivenAccounts {
  const choice = overrides.choose("server", "bootstrap");
  const uri = choice && overrides.get(choice, Uri);
  if (!uri) return accounts;
  const shortForm = { keys: block, at: AT };
  return choice === "server"
    ? { servers: [{ ...(accounts.servers[0] ?? shortForm), uri }] }
    : { servers: [], bootstrap: { ...(accounts.bootstrap ?? shortForm), uri } };
}

/** The keys beside `server` must have a server to belong to. */
function checkShortForm(
  block: Lwm2mKeys,
  { servers, bootstrap }: GivenAccounts,
  findings: Findings,
): void {
  const beside = (keys: object): string[] => Object.keys(keys).filter((key) => key in block);
  if (block.servers?.length) {
    for (const key of beside({ server: true, ...SERVER_KEYS, ...PEER_KEYS })) {
      findings.error([...AT, key], "servers is given too", "Move it into an entry of servers.");
    }
  } else if (servers.length === 0 && block.server === undefined && !findings.hasError(AT)) {
    const unused = bootstrap?.keys === block ? SERVER_KEYS : { ...SERVER_KEYS, ...PEER_KEYS };
    for (const key of beside(unused)) {
      findings.warn(
        [...AT, key],
        "no server is given to use it",
        "Add server, or remove this key.",
      );
    }
  }
}

function resolveServer(
  server: GivenServer,
  index: number,
  context: BlockContext,
  psk: PskOverride | undefined,
  lifetimeSeconds: number | undefined,
): ServerOptions {
  const { keys } = server;
  return omitUndefined({
    ...resolvePeer(server, context, psk),
    shortServerId: keys.shortServerId ?? index + 1,
    lifetimeSeconds: lifetimeSeconds ?? keys.lifetimeSeconds ?? DEFAULT_LIFETIME_SECONDS,
    defaultMinPeriodSeconds: keys.defaultMinPeriodSeconds,
    defaultMaxPeriodSeconds: keys.defaultMaxPeriodSeconds,
    storeNotifications: keys.storeNotifications ?? false,
  });
}

function checkServerIds(
  servers: readonly ServerOptions[],
  access: readonly AccessRule[],
  findings: Findings,
): void {
  const ids = servers.map((server) => server.shortServerId);
  ids.forEach((id, index) => {
    if (ids.indexOf(id) === index) return;
    const at = [...AT, "servers", index, "shortServerId"];
    findings.error(at, `two servers have the Short Server ID ${id}`, "Give each its own.");
  });
  if (ids.length < 2) return;
  access.forEach(({ owner }, index) => {
    if (ids.includes(owner)) return;
    const cause = `no server has the Short Server ID ${owner}`;
    findings.error([...AT, "access", index, "owner"], cause, `Use one of ${ids.join(", ")}.`);
  });
}

function standardRule({ path, owner, rights = {} }: AccessRule): AccessRule {
  const entries = Object.entries(rights).map(([id, letters]): [string, string] => [
    id,
    [..."RWEDC"].filter((letter) => letters.toUpperCase().includes(letter)).join(""),
  ]);
  return { path, owner, rights: Object.fromEntries(entries) };
}
