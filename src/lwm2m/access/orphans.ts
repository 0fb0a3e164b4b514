import type { Context } from "../context.js";
import { UNASSIGNED_ID } from "../model/path.js";
import { withRow, type AccessRow } from "../accounts/tables.js";

/**
 * Ends the access list of an instance that went without a server's Delete, so that the next
 * instance of that ID does not inherit it. A list made ahead of its instance stays.
 */
export class Orphans {
  /** The targets of stored lists that have been seen to exist. */
  readonly #seen = new Set<string>();
  #watching = false;

  constructor(
    private readonly context: Pick<
      Context,
      "accounts" | "access" | "events" | "model" | "transactions"
    >,
  ) {}

  /** What a server had created may not have outlasted the restart. */
  start(): void {
    const { accounts, model } = this.context;
    this.#seen.clear();
    for (const { objectId = 0, objectInstanceId } of accounts.current.access.values()) {
      if (model.creator(objectId)) this.#seen.add(`${objectId}/${objectInstanceId}`);
    }
    this.#watching = true;
    this.look();
  }

  stop(): void {
    this.#watching = false;
  }

  /** To be called whenever instances may have come or gone. */
  look(): void {
    const { accounts, access, model, transactions } = this.context;
    // A bootstrap deletes and makes anew, and may yet be undone.
    if (!this.#watching || accounts.bootstrapping) return;
    // So may a transaction, until it has ended.
    const { committing } = transactions;
    if (committing) return void committing.then(() => this.look());
    const gone: AccessRow[] = [];
    const listed = new Set<string>();
    for (const row of accounts.current.access.values()) {
      const { objectId = 0, objectInstanceId = UNASSIGNED_ID } = row;
      if (objectInstanceId === UNASSIGNED_ID) continue;
      const target = `${objectId}/${objectInstanceId}`;
      listed.add(target);
      if (model.instances(objectId).has(objectInstanceId)) {
        // The one instance of a single object is the same thing whenever it comes back.
        if (model.definition(objectId)?.multiple) this.#seen.add(target);
      } else if (this.#seen.delete(target)) gone.push(row);
    }
    for (const target of this.#seen) if (!listed.has(target)) this.#seen.delete(target);
    if (gone.length === 0) return;
    // The lists stop counting now, whether or not the disk takes the change.
    access.retire(gone);
    this.#remove(gone).catch((cause: unknown) => {
      this.context.events.fault("removing the access list of an instance that has gone", cause);
    });
  }

  #remove(gone: readonly AccessRow[]): Promise<void> {
    const { accounts, transactions } = this.context;
    return transactions.run(async (transaction) => {
      const ids = [...accounts.current.access].filter(([, row]) => gone.includes(row));
      if (ids.length > 0) await transaction.join(accounts);
      for (const [id] of ids) accounts.draft = withRow(accounts.draft, "access", id);
    });
  }
}
