import { messageOf, Serial } from "../../base/index.js";
import { ClientError, OperationError, storageError } from "../errors.js";
import type { Storage } from "../storage/storage.js";
import type { Awaitable, Change, Participant, Phases } from "./handlers.js";
import type { Row, UntypedHandlers } from "./implement.js";
import type { Model } from "./model.js";

/** What a request does to one instance. */
export interface Edit {
  readonly kind: "write" | "create" | "delete";
  readonly objectId: number;
  readonly handlers: UntypedHandlers;
  readonly values: Row;
  readonly change: Change<Row>;
}

/** Awaits a handler, and throws the refusal that it may have returned. */
export async function heed(result: unknown): Promise<void> {
  const verdict: unknown = await result;
  if (verdict instanceof OperationError) throw verdict;
}

function phasesOf(edit: Edit): Phases<Row> {
  return edit.handlers[edit.kind] ?? {};
}

function undo(edit: Edit): unknown {
  const { kind, handlers, values, change } = edit;
  const phases = phasesOf(edit);
  if (phases.rollback) return phases.rollback(values, change);
  if (!phases.commit) return undefined;
  if (kind === "write") return phases.commit(change.previous, { ...change, previous: values });
  const opposite = kind === "create" ? handlers.delete : handlers.create;
  if (!opposite?.commit) throw new Error(`/${edit.objectId}: its ${kind} has no rollback`);
  return opposite.commit(values, { ...change, previous: kind === "create" ? values : {} });
}

/** The changes that one request gathers. */
export class Transaction {
  readonly edits: Edit[] = [];
  readonly participants = new Set<Participant>();

  async join(participant: Participant): Promise<void> {
    if (this.participants.has(participant)) return;
    // One whose `begin` fails has nothing to roll back to.
    await participant.begin?.();
    this.participants.add(participant);
  }

  async add(edit: Edit): Promise<void> {
    if (edit.handlers.participant) await this.join(edit.handlers.participant);
    this.edits.push(edit);
    await heed(phasesOf(edit).stage?.(edit.values, edit.change));
  }
}

/** Runs transactions one at a time, each whole or not at all. */
export class Transactions {
  readonly #turns = new Serial();
  #committing: Promise<unknown> | undefined;
  #commitsBegun = 0;

  constructor(
    private readonly model: Model,
    private readonly storage: Storage,
  ) {}

  /** Set while a change is half made. A server's Read waits for it. */
  get committing(): Promise<unknown> | undefined {
    return this.#committing;
  }

  run<T>(gather: (transaction: Transaction) => Awaitable<T>): Promise<T> {
    return this.#turns.run(() => this.#carryOut(gather));
  }

  /** Reads without holding up any change, and once more, in turn, if a change came between. */
  async consistently<T>(read: () => Promise<T>): Promise<T> {
    if (this.#committing) return this.run(read);
    const commitsBegun = this.#commitsBegun;
    try {
      const result = await read();
      if (commitsBegun === this.#commitsBegun) return result;
    } catch (error) {
      if (commitsBegun === this.#commitsBegun) throw error;
    }
    return this.run(read);
  }

  async #carryOut<T>(gather: (transaction: Transaction) => Awaitable<T>): Promise<T> {
    const transaction = new Transaction();
    const { edits, participants } = transaction;
    const committed: Edit[] = [];
    let hasLanded = false;
    let release = (): void => undefined;
    try {
      const result = await gather(transaction);
      if (edits.length + participants.size === 0) return result;
      for (const edit of edits) await heed(phasesOf(edit).validate?.(edit.values, edit.change));
      for (const participant of participants) await heed(participant.validate?.());

      this.#commitsBegun++;
      this.#committing = new Promise<void>((resolve) => (release = resolve));
      for (const edit of edits) {
        await heed(phasesOf(edit).commit?.(edit.values, edit.change));
        committed.push(edit);
      }
      for (const participant of participants) await participant.commit?.();
      await this.#save(participants);

      for (const participant of participants) await this.#guard(() => participant.finish?.());
      hasLanded = true;
      return result;
    } catch (error) {
      for (const edit of committed.toReversed()) await this.#guard(() => undo(edit));
      for (const each of [...participants].reverse()) await this.#guard(() => each.rollback?.());
      throw error;
    } finally {
      // Also after a rollback, which may itself have failed.
      this.#announce(committed);
      this.#committing = undefined;
      release();
      for (const each of participants) {
        if (hasLanded && each.followUp) await this.#guard(() => each.followUp?.());
      }
    }
  }

  async #save(participants: Iterable<Participant>): Promise<void> {
    const sections: Record<string, unknown> = {};
    for (const participant of participants) Object.assign(sections, participant.save?.());
    if (Object.keys(sections).length === 0) return;
    try {
      await this.storage.write(sections);
    } catch (cause) {
      throw storageError("store the change", cause);
    }
  }

  /** Once the outcome is settled, a failing handler can only be reported. */
  async #guard(step: () => unknown): Promise<void> {
    try {
      await heed(step());
    } catch (cause) {
      const message = `ending a transaction failed: ${messageOf(cause)}`;
      this.model.listener.fault(new ClientError("HANDLER", message, { cause }));
    }
  }

  #announce(edits: readonly Edit[]): void {
    for (const { kind, objectId, change } of edits) {
      if (kind === "write") this.model.listener.valuesChanged([objectId, change.instanceId]);
      else this.model.restructured(objectId);
    }
  }
}
