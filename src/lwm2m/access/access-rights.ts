import { AccessControl } from "../../../generated/access-control.js";
import { Security } from "../../../generated/security.js";
import { Server } from "../../../generated/server.js";
import type { Model } from "../model/model.js";
import { isWithin, UNASSIGNED_ID, type Path } from "../model/path.js";
import type { Transaction } from "../model/changes/transaction.js";
import type { Right } from "../model/view.js";
import { BOOTSTRAP_OWNER, DEFAULT_ENTRY, type Rule } from "./access-rules.js";
import type { Accounts } from "../accounts/accounts.js";
import { withRow, type AccessRow, type Tables } from "../accounts/tables.js";

const BITS: Record<Right, number> = { read: 1, write: 2, execute: 4, delete: 8, create: 16 };
const ALL_RIGHTS = 31;

interface RightsSnapshot {
  readonly tables: Tables;
  readonly revision: number;
  readonly rows: ReadonlyMap<number, AccessRow>;
  readonly idByTarget: ReadonlyMap<string, number>;
}

/**
 * The lists without the servers that have gone, so that nobody inherits rights with a Short Server
 * ID. What they owned passes to the server with the most of Write and Delete, or loses its list.
 */
export function withoutServers(tables: Tables, gone: ReadonlySet<number>): Tables {
  const weight = ([, bits]: readonly [number, unknown]): number =>
    [BITS.write, BITS.delete].filter((bit) => Number(bits) & bit).length;
  const access = new Map<number, AccessRow>();
  for (const [id, row] of tables.access) {
    const entries = [...(row.acl ?? [])].filter(([server]) => !gone.has(server));
    const heirs = entries.filter(([server]) => server !== DEFAULT_ENTRY);
    const accessControlOwner = gone.has(row.accessControlOwner ?? 0)
      ? heirs.sort((a, b) => weight(b) - weight(a))[0]?.[0]
      : row.accessControlOwner;
    if (accessControlOwner === undefined) continue;
    access.set(id, { ...row, acl: new Map(entries), accessControlOwner });
  }
  return { ...tables, access };
}

function rowFor(rule: Rule, objectId: number, objectInstanceId: number): AccessRow {
  if (objectInstanceId !== UNASSIGNED_ID) {
    return { objectId, objectInstanceId, acl: rule.acl, accessControlOwner: rule.owner };
  }
  const entries = [[rule.owner, ALL_RIGHTS] as const, ...rule.acl];
  const acl = new Map(entries.map(([server, bits]) => [server, bits & BITS.create]));
  return { objectId, objectInstanceId, acl, accessControlOwner: BOOTSTRAP_OWNER };
}

function targetKey(objectId: number | undefined, instanceId: number | undefined): string {
  return `${objectId}/${instanceId}`;
}

/** Who may do what (Core, section 8). With one server, it may do everything. */
export class AccessRights {
  /** Keeps an instance of object 2 that follows from a factory rule under one ID. */
  readonly #derivedIds = new Map<string, number>();
  readonly #retired = new WeakSet<AccessRow>();
  #snapshot: RightsSnapshot | undefined;

  constructor(
    private readonly accounts: Accounts,
    private readonly model: Model,
    private readonly rules: readonly Rule[],
  ) {}

  get enforced(): boolean {
    return this.accounts.servers.size > 1;
  }

  /** The instances of object 2: the stored ones, and those that follow from the factory rules. */
  get rows(): ReadonlyMap<number, AccessRow> {
    return this.#current().rows;
  }

  allows(server: number, right: Right, objectId: number, instanceId: number): boolean {
    if (objectId === Security.id) return false;
    if (!this.enforced) return true;
    const { rows, idByTarget } = this.#current();
    if (objectId === AccessControl.id) {
      return right === "read" || rows.get(instanceId)?.accessControlOwner === server;
    }
    const row = rows.get(idByTarget.get(targetKey(objectId, instanceId)) ?? -1);
    if (!row) {
      const account = objectId === Server.id && this.accounts.current.server.get(instanceId);
      return account ? account.shortServerId === server : false;
    }
    const owns = row.accessControlOwner === server;
    const bits = row.acl?.get(server) ?? (owns ? ALL_RIGHTS : row.acl?.get(DEFAULT_ENTRY));
    return (Number(bits ?? 0) & BITS[right]) !== 0;
  }

  /** These stored lists no longer count. */
  retire(rows: readonly AccessRow[]): void {
    for (const row of rows) this.#retired.add(row);
    this.#snapshot = undefined;
  }

  /** Makes a server the owner of the instance that it creates; without one, drops the entry. */
  async assign(transaction: Transaction, path: Path, owner?: number): Promise<void> {
    const [objectId, objectInstanceId] = path;
    const { rows, idByTarget } = this.#current();
    let id = idByTarget.get(targetKey(objectId, objectInstanceId));
    if (id === undefined && (owner === undefined || !this.enforced)) return;
    const { accounts } = this;
    await transaction.join(accounts);
    for (const [each, row] of accounts.draft.access) {
      // A retired list may still be stored, and an instance can have only one.
      if (this.#retired.has(row)) accounts.draft = withRow(accounts.draft, "access", each);
    }
    if (id === undefined) for (id = 0; rows.has(id) || accounts.draft.access.has(id);) id++;
    const row =
      owner === undefined
        ? undefined
        : { objectId, objectInstanceId, acl: new Map(), accessControlOwner: owner };
    accounts.draft = withRow(accounts.draft, "access", id, row);
  }

  #current(): RightsSnapshot {
    const tables = this.accounts.current;
    const { revision } = this.model;
    if (this.#snapshot?.tables === tables && this.#snapshot.revision === revision) {
      return this.#snapshot;
    }
    const rows = new Map([...tables.access].filter(([, row]) => !this.#retired.has(row)));
    const idByTarget = new Map<string, number>();
    for (const [id, row] of rows) idByTarget.set(targetKey(row.objectId, row.objectInstanceId), id);
    // A bootstrap server sees only stored lists, so what it writes never blends with a factory rule.
    const ruled = this.enforced && !tables.rulesWithdrawn && !this.accounts.bootstrapping;
    if (ruled) this.#derive(rows, idByTarget);
    this.#snapshot = { tables, revision, rows, idByTarget };
    return this.#snapshot;
  }

  #derive(rows: Map<number, AccessRow>, idByTarget: Map<string, number>): void {
    const reserved = new Set(this.#derivedIds.values());
    let nextId = 0;
    for (const objectId of this.model.objectIds()) {
      if (objectId === Security.id || objectId === AccessControl.id) continue;
      const isServer = objectId === Server.id;
      const instanceIds = [...this.model.instances(objectId).keys()];
      if (!isServer && this.model.creator(objectId)) instanceIds.push(UNASSIGNED_ID);
      for (const instanceId of instanceIds) {
        const key = targetKey(objectId, instanceId);
        const rule = this.rules.find(({ path }) => isWithin([objectId, instanceId], path));
        // A rule for "/" must not take a server's own account away from it.
        if (!rule || idByTarget.has(key) || (isServer && rule.path.length === 0)) continue;
        let id = this.#derivedIds.get(key);
        if (id === undefined || rows.has(id)) {
          while (rows.has(nextId) || reserved.has(nextId)) nextId++;
          id = nextId;
        }
        this.#derivedIds.set(key, id);
        idByTarget.set(key, id);
        rows.set(id, rowFor(rule, objectId, instanceId));
      }
    }
  }
}
