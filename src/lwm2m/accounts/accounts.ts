import { messageOf } from "../../base/index.js";
import { ClientError } from "../errors.js";
import type { Events } from "../events.js";
import { Staged } from "../model/changes/staged.js";
import type { Storage } from "../storage/storage.js";
import { waysOf, type Way } from "./addresses.js";
import { tablesFault } from "./consistency.js";
import type { FactoryAccounts } from "./factory.js";
import type { Secrets } from "./secrets.js";
import { decodeTables, encodeTables, referencesIn, type StoredTables } from "./stored-form.js";
import type { SecurityRow, ServerRow, Tables } from "./tables.js";

const FORMAT = 1;
const SECTION = "lwm2m.accounts";
const BACKUP_SECTION = "lwm2m.accounts.replaced";

interface StoredAccounts {
  readonly format: number;
  /** The fingerprint of the factory accounts that these grew from. */
  readonly factory: string;
  readonly tables: StoredTables;
}

export interface ServerAccount {
  readonly shortServerId: number;
  readonly security: SecurityRow;
  /** All its addresses, from one Security instance or from one for each transport. */
  readonly ways: readonly [Way, ...Way[]];
  readonly server: ServerRow;
}

interface AccountsParts {
  readonly factory: FactoryAccounts;
  readonly secrets: Secrets;
  readonly storage: Storage;
  readonly events: Events;
  readonly onChange: () => void;
}

/** The stored tables, or why the factory accounts take their place. */
function usableTables(
  stored: Partial<StoredAccounts> | null,
  fingerprint: string,
): Tables | string {
  const format = stored?.format;
  if (typeof format === "number" && format > FORMAT) {
    const message = `the stored accounts have format ${format}, which needs a newer version`;
    throw new ClientError("STORAGE", message);
  }
  const damaged = (fault: string): string => `the stored accounts are damaged (${fault})`;
  if (format !== FORMAT || !stored?.tables) return damaged("they have no known format");
  if (stored.factory !== fingerprint) return "the configured accounts have changed";
  try {
    const tables = decodeTables(stored.tables);
    const fault = tablesFault(tables);
    return fault ? damaged(fault) : tables;
  } catch (cause) {
    return damaged(messageOf(cause));
  }
}

function pair({ security, server }: Tables): ReadonlyMap<number, ServerAccount> {
  const accounts = new Map<number, ServerAccount>();
  const candidates = [...security.values()].filter((row) => !row.bootstrapServer);
  for (const row of server.values()) {
    const { shortServerId = 0 } = row;
    const matches = candidates.filter((each) => each.shortServerId === shortServerId);
    const [first, ...others] = matches.flatMap(waysOf);
    if (!first) continue;
    const ways = [first, ...others] as const;
    accounts.set(shortServerId, { shortServerId, security: first.security, ways, server: row });
  }
  return accounts;
}

/** Objects 0, 1 and 2: their state, its storage, and its way back from a failed bootstrap. */
export class Accounts extends Staged<Tables> {
  /** While a bootstrap is under way: the accounts to return to, which are also those on disk. */
  #fallback: Tables | undefined;
  /** The backup of accounts that new factory accounts replaced. Its keys are kept too. */
  #replaced: unknown;
  /** The disk does not have `#replaced` as it is now. */
  #backupOwed = false;
  #atBegin: { fallback?: Tables; replaced?: unknown } = {};
  #paired: { of: Tables; accounts: ReadonlyMap<number, ServerAccount> } | undefined;

  constructor(private readonly parts: AccountsParts) {
    super(parts.factory.tables);
  }

  get secrets(): Secrets {
    return this.parts.secrets;
  }

  /** The management servers, by Short Server ID. */
  get servers(): ReadonlyMap<number, ServerAccount> {
    if (this.#paired?.of !== this.current) {
      this.#paired = { of: this.current, accounts: pair(this.current) };
    }
    return this.#paired.accounts;
  }

  get bootstrap(): SecurityRow | undefined {
    return [...this.current.security.values()].find((row) => row.bootstrapServer);
  }

  get bootstrapping(): boolean {
    return this.#fallback !== undefined;
  }

  async open(): Promise<void> {
    const { storage, factory, events } = this.parts;
    const stored = storage.read(SECTION) as StoredAccounts | undefined;
    const found =
      stored === undefined ? factory.tables : usableTables(stored, factory.fingerprint());
    const replaced = typeof found === "string";
    this.current = replaced ? factory.tables : found;
    this.#backupOwed = replaced;
    this.#replaced = replaced ? stored : storage.read(BACKUP_SECTION);
    if (replaced) {
      events.emit("warning", {
        code: "accounts-replaced",
        message: `${found}, so the configured ones replace those set by servers, which are kept as ${BACKUP_SECTION}`,
      });
      await storage.write({ [SECTION]: undefined, [BACKUP_SECTION]: stored }).then(
        () => (this.#backupOwed = false),
        (cause: unknown) => events.fault("keeping the replaced accounts", cause),
      );
    }
    // A store that will not open matters only to an account that needs it, and that one will say so.
    await this.secrets.open(this.#secretsInUse()).catch((cause: unknown) => {
      events.fault("opening the credential store", cause);
    });
    await this.#settle();
  }

  /** From here to `acceptBootstrap` or `restore`, changes stay in memory. */
  beginBootstrap(): void {
    this.#fallback = this.current;
    this.parts.onChange();
  }

  /** Within a transaction: stages the bootstrap's result for storage. */
  acceptBootstrap(): void {
    this.draft = { ...this.draft, bootstrapped: true };
    this.#fallback = undefined;
  }

  /** Within a transaction: stages the factory accounts. The backup goes too, with its keys. */
  revertToFactory(): void {
    this.draft = this.parts.factory.tables;
    this.#backupOwed ||= this.#replaced !== undefined;
    this.#replaced = undefined;
  }

  /** Returns to `tables` after a bootstrap that came to nothing. */
  async restore(tables: Tables): Promise<void> {
    this.current = tables;
    this.#fallback = undefined;
    await this.#settle();
  }

  override begin(): void {
    super.begin();
    this.#atBegin = { fallback: this.#fallback, replaced: this.#replaced };
  }

  save(): Record<string, unknown> | undefined {
    if (this.#fallback) return undefined;
    const { factory } = this.parts;
    const stored: StoredAccounts | undefined =
      this.current === factory.tables
        ? undefined
        : { format: FORMAT, factory: factory.fingerprint(), tables: encodeTables(this.current) };
    return { [SECTION]: stored, ...(this.#backupOwed && { [BACKUP_SECTION]: this.#replaced }) };
  }

  override async rollback(): Promise<void> {
    await super.rollback();
    this.#fallback = this.#atBegin.fallback;
    this.#replaced = this.#atBegin.replaced;
    await this.#settle();
  }

  finish(): Promise<void> {
    // Outside a bootstrap, `save` has just written it.
    if (!this.#fallback) this.#backupOwed = false;
    return this.#settle();
  }

  async #settle(): Promise<void> {
    this.parts.onChange();
    await this.secrets.sweep(this.#secretsInUse()).catch((cause: unknown) => {
      this.parts.events.fault("deleting an unused key", cause);
    });
  }

  #secretsInUse(): Set<string> {
    const rows = [...this.current.security.values(), ...(this.#fallback?.security.values() ?? [])];
    const references = rows.flatMap((row) => row.secretReference ?? []);
    return new Set([...references, ...referencesIn(this.#replaced)]);
  }
}
