import { AccessControl } from "../../generated/access-control.js";
import { Security } from "../../generated/security.js";
import { Server } from "../../generated/server.js";
import { AccessRights } from "./access/access-rights.js";
import { parseRules } from "./access/access-rules.js";
import { Accounts } from "./accounts/accounts.js";
import { Editions } from "./accounts/editions.js";
import { factoryAccounts } from "./accounts/factory.js";
import {
  accessControlObject,
  securityObject,
  serverObject,
  type ServerControls,
} from "./accounts/objects.js";
import { Orphans } from "./access/orphans.js";
import { Secrets } from "./accounts/secrets.js";
import type { Context } from "./context.js";
import { defaultEndpointName } from "./endpoint-name.js";
import { ClientError } from "./errors.js";
import { Events } from "./events.js";
import type { ManagingServer } from "./lifecycle/managing-server.js";
import { Supervisor } from "./lifecycle/supervisor.js";
import type { ObjectDefinition } from "./model/definition.js";
import type { Implementation } from "./model/implement.js";
import { Model } from "./model/model.js";
import { Transactions } from "./model/changes/transactions.js";
import { AttributeStore } from "./observe/attribute-store.js";
import type { ClientOptions } from "./options.js";
import { resolveSettings } from "./settings.js";
import { MemoryCredentialStore } from "./storage/memory-credential-store.js";
import { StoreTimeouts } from "./storage/timeouts.js";
import { MemoryStorage } from "./storage/storage.js";
import { FEATURES } from "./versions.js";

/** A Uri-Query option holds 255 bytes, "ep=" included. */
const MAX_ENDPOINT_BYTES = 252;

function endpointName({ endpoint = defaultEndpointName() }: ClientOptions): string {
  if (!endpoint || Buffer.byteLength(endpoint) > MAX_ENDPOINT_BYTES) {
    throw new ClientError("USAGE", `the endpoint name must have 1 to ${MAX_ENDPOINT_BYTES} bytes`);
  }
  return endpoint;
}

export interface Parts {
  readonly context: Context;
  readonly supervisor: Supervisor;
  readonly orphans: Orphans;
  /** Loads the parts that only some options call for. Harmless to repeat. */
  readonly complete: () => Promise<void>;
}

/** Builds a client's parts and connects them. Nothing is started. */
export function assemble(options: ClientOptions): Parts {
  if (options.bootstrap && options.storage && !options.credentials) {
    throw new ClientError("USAGE", "stored bootstrap results need `credentials` for their keys");
  }
  const resume = options.resume === true ? {} : options.resume || undefined;
  if (resume && !options.storage) throw new ClientError("USAGE", "`resume` needs `storage`");
  const isSecure = options.servers?.some(({ security }) => security);
  if (resume && isSecure && !(resume.credentials ?? options.credentials)) {
    throw new ClientError("USAGE", "`resume` needs `credentials` for the DTLS sessions");
  }
  const settings = resolveSettings(options);
  const storeTimeouts = new StoreTimeouts(settings.clock);
  const storage = storeTimeouts.storage(options.storage ?? new MemoryStorage());
  const credentials = storeTimeouts.credentials(options.credentials || new MemoryCredentialStore());
  const events = new Events();
  const servers = (): Iterable<ManagingServer> => supervisor.servers.values();
  const reschedule = (): void => {
    for (const { observations } of servers()) observations.reschedule();
  };

  const model = new Model(
    {
      valuesChanged(path) {
        for (const { observations } of servers()) observations.changed(path);
      },
      structureChanged() {
        orphans.look();
        for (const { session } of servers()) session.review();
      },
      fault: (error) => events.emit("fault", { error }),
    },
    settings,
  );
  const factory = factoryAccounts(options);
  const accounts = new Accounts({
    factory,
    secrets: new Secrets(credentials, factory.secrets),
    storage,
    events,
    onChange() {
      model.restructured(Server.id);
      // Rights may have changed too, which any observation may feel.
      model.listener.valuesChanged(access.enforced ? [] : [AccessControl.id]);
      reschedule();
    },
  });
  const rules = parseRules({ access: options.access ?? [], servers: options.servers ?? [] });
  const access: AccessRights = new AccessRights(accounts, model, rules);
  const context: Context = {
    endpoint: endpointName(options),
    settings,
    events,
    storeTimeouts,
    model,
    transactions: new Transactions(model, storage),
    accounts,
    access,
    editions: new Editions(),
    attributes: new AttributeStore(model, storage, settings.limits.maxAttributePaths, reschedule),
  };
  const supervisor = new Supervisor(context);
  const orphans: Orphans = new Orphans(context);

  const controls: ServerControls = {
    versionOf: (id) => supervisor.servers.get(id)?.session.version ?? settings.version,
    alertOf: (id) => supervisor.servers.get(id)?.session.alert,
    update(id, binding = "") {
      const server = supervisor.servers.get(id);
      server?.routes.override(binding);
      server?.session.update();
    },
    disable: (id) => supervisor.servers.get(id)?.session.disable(),
    bootstrap: () => supervisor.bootstrap(),
  };
  let provided: Implementation[] = [];
  const provide = (
    security: ObjectDefinition,
    server: ObjectDefinition,
    lists: ObjectDefinition,
  ): void => {
    for (const each of provided) model.remove(each, undefined);
    provided = [
      securityObject(security, accounts),
      serverObject(server, accounts, controls, settings.queueMode),
      accessControlObject(lists, accounts, access),
    ];
    for (const each of provided) model.add(each, undefined);
  };
  provide(Security, Server, AccessControl);

  const complete = async (): Promise<void> => {
    if (FEATURES[settings.version].laterEditions) {
      const { LATER_EDITIONS, OWN_OBJECTS } = await import("./accounts/later-editions.js");
      context.editions.learn(LATER_EDITIONS);
      provide(...OWN_OBJECTS);
    }
    // Only a bootstrap server can write a bootstrap account, so without this option none ever comes.
    if (options.bootstrap) supervisor.bootstrapCode ??= await import("./bootstrap/index.js");
    if (resume && !supervisor.resumption) {
      const { Resumption } = await import("./resume/resumption.js");
      const own = resume.credentials && storeTimeouts.credentials(resume.credentials);
      const secrets = own ? new Secrets(own, new Map()) : accounts.secrets;
      supervisor.resumption = new Resumption(context, { storage, secrets, tag: resume.tag ?? "" });
    }
  };
  return { context, supervisor, orphans, complete };
}
