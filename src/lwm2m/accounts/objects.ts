import { AccessControl } from "../../../generated/access-control.js";
import type { Server } from "../../../generated/server.js";
import { omitUndefined } from "../../base/index.js";
import { badRequest, methodNotAllowed } from "../errors.js";
import type { ObjectDefinition } from "../model/definition.js";
import type { Change, ExecuteCall } from "../model/handlers.js";
import { Implementation } from "../model/implement.js";
import type { ValuesByKey, UntypedHandlers } from "../model/untyped.js";
import { FEATURES, type Version } from "../versions.js";
import type { AccessRights } from "../access/access-rights.js";
import type { Accounts } from "./accounts.js";
import { lettersOf } from "./addresses.js";
import { serverFault } from "./consistency.js";
import {
  SERVER_DEFAULTS,
  withRow,
  type SecurityRow,
  type ServerRow,
  type TableName,
} from "./tables.js";

/** What the Server object needs of the registrations. */
export interface ServerControls {
  versionOf(shortServerId: number): Version;
  /** The last (D)TLS alert that the server sent. */
  alertOf(shortServerId: number): number | undefined;
  /** Over one of the transports that `binding` names, if the server has an address for it. */
  update(shortServerId: number, binding: string | undefined): void;
  disable(shortServerId: number): void;
  bootstrap(): void;
}

const SECURITY_KEYS: readonly (keyof SecurityRow | "secretKey")[] = [
  "lwm2mServerUri",
  "bootstrapServer",
  "securityMode",
  "publicKeyOrIdentity",
  "serverPublicKey",
  "secretKey",
  "shortServerId",
  "clientHoldOffTime",
  "bootstrapServerAccountTimeout",
  "matchingType",
  "sni",
  "certificateUsage",
  "dtlsTlsCiphersuite",
  "secondaryLwm2mServerUri",
];

const SERVER_KEYS: readonly (keyof typeof Server.resources | keyof ServerRow)[] = [
  "shortServerId",
  "lifetime",
  "defaultMinimumPeriod",
  "defaultMaximumPeriod",
  "disableTimeout",
  "notificationStoringWhenDisabledOrOffline",
  "binding",
  "tlsDtlsAlertCode",
  "lastBootstrapped",
  "registrationPriorityOrder",
  "initialRegistrationDelayTimer",
  "registrationFailureBlock",
  "bootstrapOnRegistrationFailure",
  "communicationRetryCount",
  "communicationRetryTimer",
  "communicationSequenceDelayTimer",
  "communicationSequenceRetryCount",
  "trigger",
  "preferredTransport",
  "muteSend",
  "defaultNotificationMode",
];

/** What a new Server instance starts from, and a Write that replaces one returns to. */
const INITIAL_SERVER: ServerRow = {
  ...SERVER_DEFAULTS,
  notificationStoringWhenDisabledOrOffline: true,
  binding: "U",
  preferredTransport: undefined,
  defaultNotificationMode: undefined,
};

interface Table {
  readonly name: TableName;
  readonly keys: readonly string[];
  rows(): ReadonlyMap<number, object>;
  readonly initial?: ValuesByKey;
  /** Checks the values that a request sets, and turns them into the row's fields. */
  admit(sent: ValuesByKey, change: Change<ValuesByKey>): ValuesByKey | Promise<ValuesByKey>;
}

function sentValues(values: ValuesByKey, { written }: Change<ValuesByKey>): ValuesByKey {
  const plain = (value: ValuesByKey[string]): ValuesByKey[string] =>
    typeof value === "bigint" ? Number(value) : value;
  return Object.fromEntries([...written].map((key) => [key, plain(values[key])]));
}

function tableHandlers(accounts: Accounts, table: Table): UntypedHandlers {
  const rowOf = (id: number): ValuesByKey | undefined =>
    table.rows().get(id) as ValuesByKey | undefined;
  const stage = async (values: ValuesByKey, change: Change<ValuesByKey>): Promise<void> => {
    const sent = sentValues(values, change);
    for (const members of Object.values(sent)) {
      if (
        members instanceof Map &&
        [...members.values()].some((each) => typeof each === "bigint")
      ) {
        throw badRequest("a value is too large");
      }
    }
    const row = {
      ...(rowOf(change.instanceId) ?? table.initial),
      ...(await table.admit(sent, change)),
    };
    accounts.draft = withRow(accounts.draft, table.name, change.instanceId, row);
  };
  return {
    provisioned: true,
    participant: accounts,
    instances: () => table.rows().keys(),
    read: Object.fromEntries(table.keys.map((key) => [key, (id: number) => rowOf(id)?.[key]])),
    write: { resources: table.keys, stage, defaults: () => table.initial ?? {} },
    create: { stage },
    delete: {
      stage(_, { instanceId }) {
        accounts.draft = withRow(accounts.draft, table.name, instanceId);
      },
    },
  };
}

/** The Secret Key goes straight to the credential store, so no reader can ever give it. */
export function securityObject(definition: ObjectDefinition, accounts: Accounts): Implementation {
  const handlers = tableHandlers(accounts, {
    name: "security",
    keys: SECURITY_KEYS,
    rows: () => accounts.current.security,
    async admit({ secretKey, ...rest }, change) {
      if (!change.bootstrap) throw methodNotAllowed("only a bootstrap server writes to object 0");
      if (!(secretKey instanceof Uint8Array)) return rest;
      // An account without security comes with empty keys.
      const secretReference =
        secretKey.length > 0 ? await accounts.secrets.keep(secretKey) : undefined;
      return { ...rest, secretReference };
    },
  });
  return new Implementation(definition, handlers);
}

export function serverObject(
  definition: ObjectDefinition,
  accounts: Accounts,
  controls: ServerControls,
  defaultQueueMode: boolean,
): Implementation {
  const rowOf = (instanceId: number): ServerRow => accounts.current.server.get(instanceId) ?? {};
  const serverOf = (instanceId: number): number => rowOf(instanceId).shortServerId ?? 0;
  const later =
    (action: (shortServerId: number, call: ExecuteCall) => void) => (call: ExecuteCall) => {
      call.afterResponse(() => action(serverOf(call.instanceId), call));
    };
  const bindingHoldsQueueMode = (instanceId: number): boolean =>
    FEATURES[controls.versionOf(serverOf(instanceId))].queueInBinding;

  const bindingOf = (instanceId: number): string =>
    lettersOf(accounts.servers.get(serverOf(instanceId))?.ways ?? []) || "U";

  /** What a write of the binding comes to. The account's addresses decide what the binding is. */
  const choices = (binding: string, { instanceId, bootstrap }: Change<ValuesByKey>): ServerRow => {
    const ours = bindingOf(instanceId);
    const usable = [...(bootstrap ? "UT" : ours)].filter((letter) => binding.includes(letter));
    if (usable.length === 0) throw badRequest(`this server's addresses allow the binding ${ours}`);
    const queueMode = binding.includes("Q");
    const chosen = queueMode || (!bootstrap && bindingHoldsQueueMode(instanceId));
    const isChoice = usable.length === 1 && (bootstrap ? usable[0] === "T" : ours.length > 1);
    return {
      // Any other "U" takes back an earlier choice, so that the client's option counts again.
      queueMode: chosen ? queueMode : undefined,
      ...(isChoice && { preferredTransport: usable[0] }),
    };
  };

  const handlers = tableHandlers(accounts, {
    name: "server",
    keys: SERVER_KEYS,
    rows: () => accounts.current.server,
    initial: INITIAL_SERVER,
    admit(given, change) {
      // What only the client can know, a bootstrap server may write back to no effect.
      const derived = { tlsDtlsAlertCode: undefined, lastBootstrapped: undefined };
      const sent: ServerRow = { ...given, ...derived, trigger: undefined };
      const { binding, preferredTransport: preferred } = sent;
      const fault = serverFault(sent);
      if (fault) throw badRequest(fault);
      if (!change.bootstrap) {
        if (given.trigger) throw badRequest("this client cannot be reached by SMS");
        const ours = bindingOf(change.instanceId);
        if (preferred !== undefined && ![...ours].includes(preferred)) {
          throw badRequest(`the preferred transport must be one letter of ${ours}`);
        }
      }
      if (binding === undefined) return sent;
      const chosen = {
        ...choices(binding, change),
        ...omitUndefined({ preferredTransport: preferred }),
      };
      // Stored as "U" whatever the addresses are, since earlier releases take nothing else.
      return { ...sent, ...chosen, binding: "U" };
    },
  });
  return new Implementation(definition, {
    ...handlers,
    read: {
      ...handlers.read,
      binding(id) {
        const queued = bindingHoldsQueueMode(id) && (rowOf(id).queueMode ?? defaultQueueMode);
        return bindingOf(id) + (queued ? "Q" : "");
      },
      tlsDtlsAlertCode: (id) => controls.alertOf(serverOf(id)),
      lastBootstrapped(id) {
        const { bootstrappedAt } = rowOf(id);
        return bootstrappedAt === undefined ? undefined : new Date(bootstrappedAt * 1000);
      },
      trigger: () => false,
      preferredTransport(id) {
        const { preferredTransport: preferred = "" } = rowOf(id);
        if ([...bindingOf(id)].includes(preferred)) return preferred;
        return lettersOf(accounts.servers.get(serverOf(id))?.ways.slice(0, 1) ?? []) || undefined;
      },
      defaultNotificationMode: (id) => rowOf(id).defaultNotificationMode ?? 0,
    },
    execute: {
      disable: later((server) => controls.disable(server)),
      registrationUpdateTrigger: later((server, call) =>
        controls.update(server, call.arguments.get(0)),
      ),
      bootstrapRequestTrigger(call: ExecuteCall) {
        if (!accounts.bootstrap) throw methodNotAllowed("there is no bootstrap account");
        call.afterResponse(() => controls.bootstrap());
      },
    } satisfies Partial<Record<keyof typeof Server.resources, unknown>>,
  });
}

export function accessControlObject(
  definition: ObjectDefinition,
  accounts: Accounts,
  access: AccessRights,
): Implementation {
  const handlers = tableHandlers(accounts, {
    name: "access",
    keys: Object.keys(AccessControl.resources),
    rows: () => access.rows,
    initial: { acl: new Map() },
    admit(sent, change) {
      const owner = sent.accessControlOwner;
      if (!change.bootstrap && typeof owner === "number" && !accounts.servers.has(owner)) {
        throw badRequest(`there is no server with Short Server ID ${owner}`);
      }
      return sent;
    },
  });
  return new Implementation(definition, handlers);
}
