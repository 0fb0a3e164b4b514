import { AccessControl } from "../../../generated/access-control.js";
import { Security } from "../../../generated/security.js";
import { Server } from "../../../generated/server.js";
import { badRequest, methodNotAllowed } from "../errors.js";
import type { Change, ExecuteCall } from "../model/handlers.js";
import { Implementation, type Row, type UntypedHandlers } from "../model/implement.js";
import type { Version } from "../model/view.js";
import { FEATURES } from "../versions.js";
import type { AccessRights } from "./access-rights.js";
import type { Accounts } from "./accounts.js";
import { serverFault } from "./consistency.js";
import { SERVER_DEFAULTS, withRow, type ServerRow, type TableName } from "./tables.js";

/** What the Server object needs of the registrations. */
export interface ServerControls {
  versionOf(shortServerId: number): Version;
  update(shortServerId: number): void;
  disable(shortServerId: number): void;
  bootstrap(): void;
}

const SECURITY_KEYS: readonly (keyof typeof Security.resources)[] = [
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
];

const SERVER_KEYS: readonly (keyof typeof Server.resources)[] = [
  "shortServerId",
  "lifetime",
  "defaultMinimumPeriod",
  "defaultMaximumPeriod",
  "disableTimeout",
  "notificationStoringWhenDisabledOrOffline",
  "binding",
  "bootstrapOnRegistrationFailure",
  "communicationRetryCount",
  "communicationRetryTimer",
  "communicationSequenceDelayTimer",
  "communicationSequenceRetryCount",
  "muteSend",
];

interface Table {
  readonly name: TableName;
  readonly keys: readonly string[];
  rows(): ReadonlyMap<number, object>;
  readonly initial?: Row;
  /** Checks the values that a request sets, and turns them into the row's fields. */
  admit(sent: Row, change: Change<Row>): Row | Promise<Row>;
}

function sentValues(values: Row, { written }: Change<Row>): Row {
  const plain = (value: Row[string]): Row[string] =>
    typeof value === "bigint" ? Number(value) : value;
  return Object.fromEntries([...written].map((key) => [key, plain(values[key])]));
}

function tableHandlers(accounts: Accounts, table: Table): UntypedHandlers {
  const rowOf = (id: number): Row | undefined => table.rows().get(id) as Row | undefined;
  const stage = async (values: Row, change: Change<Row>): Promise<void> => {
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
export function securityObject(accounts: Accounts): Implementation {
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
  return new Implementation(Security, handlers);
}

export function serverObject(
  accounts: Accounts,
  controls: ServerControls,
  defaultQueueMode: boolean,
): Implementation {
  const rowOf = (instanceId: number): ServerRow => accounts.current.server.get(instanceId) ?? {};
  const serverOf = (instanceId: number): number => rowOf(instanceId).shortServerId ?? 0;
  const later = (action: (shortServerId: number) => void) => (call: ExecuteCall) => {
    call.afterResponse(() => action(serverOf(call.instanceId)));
  };
  const bindingHoldsQueueMode = (instanceId: number): boolean =>
    FEATURES[controls.versionOf(serverOf(instanceId))].queueInBinding;

  const handlers = tableHandlers(accounts, {
    name: "server",
    keys: SERVER_KEYS,
    rows: () => accounts.current.server,
    initial: { ...SERVER_DEFAULTS, notificationStoringWhenDisabledOrOffline: true, binding: "U" },
    admit(sent, change) {
      const fault = serverFault(sent);
      if (fault) throw badRequest(fault);
      if (typeof sent.binding !== "string") return sent;
      const queueMode = sent.binding.includes("Q");
      const chosen = queueMode || (!change.bootstrap && bindingHoldsQueueMode(change.instanceId));
      // Any other "U" takes back an earlier choice, so that the client's option counts again.
      return { ...sent, binding: "U", queueMode: chosen ? queueMode : undefined };
    },
  });
  return new Implementation(Server, {
    ...handlers,
    read: {
      ...handlers.read,
      binding: (id) =>
        bindingHoldsQueueMode(id) && (rowOf(id).queueMode ?? defaultQueueMode) ? "UQ" : "U",
    },
    execute: {
      disable: later((server) => controls.disable(server)),
      registrationUpdateTrigger: later((server) => controls.update(server)),
      bootstrapRequestTrigger(call: ExecuteCall) {
        if (!accounts.bootstrap) throw methodNotAllowed("there is no bootstrap account");
        call.afterResponse(() => controls.bootstrap());
      },
    } satisfies Partial<Record<keyof typeof Server.resources, unknown>>,
  });
}

export function accessControlObject(accounts: Accounts, access: AccessRights): Implementation {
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
  return new Implementation(AccessControl, handlers);
}
