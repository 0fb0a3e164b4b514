import type { AccessRights } from "./access/access-rights.js";
import type { Accounts } from "./accounts/accounts.js";
import type { Editions } from "./accounts/editions.js";
import type { Events } from "./events.js";
import type { Model } from "./model/model.js";
import type { Transactions } from "./model/changes/transactions.js";
import type { AttributeStore } from "./observe/attribute-store.js";
import type { Settings } from "./settings.js";
import type { StoreTimeouts } from "./storage/timeouts.js";

/** The parts of one client that all its servers share. */
export interface Context {
  readonly endpoint: string;
  readonly settings: Settings;
  readonly events: Events;
  readonly storeTimeouts: StoreTimeouts;
  readonly model: Model;
  readonly transactions: Transactions;
  readonly accounts: Accounts;
  readonly access: AccessRights;
  readonly editions: Editions;
  readonly attributes: AttributeStore;
}
