import { AsyncLocalStorage } from "node:async_hooks";
import { type Awaitable, ignore, messageOf, Serial } from "../../../base/index.js";
import { ClientError, serviceUnavailable, storageError } from "../../errors.js";
import type { Storage } from "../../storage/storage.js";
import { Overdue } from "../deadlines.js";
import type { Participant } from "../handlers.js";
import { LateCommits } from "./late-commits.js";
import type { Model } from "../model.js";
import {
  editStep,
  throwIfRefused,
  participantStep,
  Transaction,
  type Edit,
  type Step,
} from "./transaction.js";

/** A handler that has not returned this long after it called the client is taken to await the call. */
const NESTED_CALL_MS = 1000;

/** Gathering calls several handlers, each with a deadline of its own that names it better. */
const GATHER_FACTOR = 2;

/** Runs transactions one at a time, each whole or not at all, and each with an end. */
export class Transactions {
  readonly #turns: Serial;
  readonly #late = new LateCommits();
  /** The handler from which the code that is running descends. */
  readonly #caller = new AsyncLocalStorage<{ isPending: boolean }>();
  /** For handlers that missed a deadline: how many transactions had been given by then. */
  readonly #overdue = new WeakMap<object, number>();
  #given = 0;
  #committing: Promise<unknown> | undefined;
  #commitsBegun = 0;

  constructor(
    private readonly model: Model,
    private readonly storage: Storage,
  ) {
    this.#turns = new Serial({ clock: model.deadlines.clock });
  }

  /** Set while a change is half made. A server's Read waits for it. */
  get committing(): Promise<unknown> | undefined {
    return this.#committing;
  }

  /** How long the oldest unfinished transaction has been waiting or running. */
  get oldestAgeMs(): number | undefined {
    return this.#turns.oldestAgeMs;
  }

  async run<T>(gather: (transaction: Transaction) => Awaitable<T>): Promise<T> {
    const number = ++this.#given;
    const { result, followUps } = await this.#inTurn(() => this.#carryOut(gather, number));
    await followUps;
    return result;
  }

  /** Reads without holding up any change, and once more, in turn, if a change came between. */
  async consistently<T>(read: () => Promise<T>): Promise<T> {
    while (this.#committing) await this.#committing;
    const commitsBegun = this.#commitsBegun;
    try {
      const result = await read();
      if (commitsBegun === this.#commitsBegun) return result;
    } catch (error) {
      if (commitsBegun === this.#commitsBegun || error instanceof Overdue) throw error;
    }
    return this.run(read);
  }

  /**
   * For the application's calls that wait for the running transaction. If one of its own handlers
   * awaits such a call, neither could end, so `instead` gives the outcome.
   */
  unlessNested<T>(work: Promise<T>, instead: () => Awaitable<T>): Promise<T> {
    const caller = this.#caller.getStore();
    if (!caller?.isPending) return work;
    return new Promise((resolve, reject) => {
      const cancel = this.model.deadlines.clock.after(NESTED_CALL_MS, () => {
        if (caller.isPending) resolve(instead());
      });
      void work.then(resolve, reject).finally(cancel);
    });
  }

  #inTurn<T>(job: () => Promise<T>): Promise<T> {
    // While it is enabled, Node 20 runs a hook for every promise of the process.
    return this.#turns.run(() => job().finally(() => this.#caller.disable()));
  }

  async #carryOut<T>(
    gather: (transaction: Transaction) => Awaitable<T>,
    number: number,
  ): Promise<{ result: T; followUps?: Promise<unknown> }> {
    let isOpen = true;
    const transaction = new Transaction(
      (step) => this.#perform(step),
      (owner) => {
        // Or a server that repeats a request would keep all others waiting for ever.
        if (isOpen && number > (this.#overdue.get(owner) ?? 0)) return;
        throw serviceUnavailable("the handler has not ended an earlier request");
      },
    );
    const { edits, participants } = transaction;
    const committed: Edit[] = [];
    let release = (): void => undefined;
    let result: T;
    try {
      const { deadlines } = this.model;
      result = await deadlines.waitInTurn(
        transaction,
        "a transaction",
        gather(transaction),
        GATHER_FACTOR,
      );
      if (edits.length + participants.size === 0) return { result };
      for (const edit of edits) await this.#perform(editStep(edit, "validate"));
      for (const each of participants) await this.#perform(participantStep(each, "validate"));

      this.#commitsBegun++;
      this.#committing = new Promise<void>((resolve) => (release = resolve));
      for (const edit of edits) {
        await this.#commit(editStep(edit, "commit"), [edit], () => this.#late.ofEdit(edit));
        committed.push(edit);
      }
      for (const each of participants) {
        await this.#commit(participantStep(each, "commit"), edits, () =>
          this.#late.ofParticipant(each),
        );
      }
      await this.#save(participants);
      this.#late.landed(transaction);
      for (const each of participants)
        await this.#guard(this.#perform(participantStep(each, "finish")));
    } catch (error) {
      isOpen = false;
      this.#note(error);
      await this.#performAll([
        ...committed.toReversed().map((edit) => editStep(edit, "rollback")),
        ...[...participants].reverse().map((each) => participantStep(each, "rollback")),
      ]);
      throw error;
    } finally {
      // Also after a rollback, which may itself have failed.
      this.#announce(committed);
      this.#committing = undefined;
      release();
    }
    // They begin before the next transaction does, which does not wait for them.
    return {
      result,
      followUps: Promise.all([...participants].map((each) => this.#guard(this.#followUp(each)))),
    };
  }

  async #perform({ owner, what, call }: Step): Promise<void> {
    const caller = { isPending: true };
    try {
      await throwIfRefused(
        this.model.deadlines.waitInTurn(owner, what, this.#caller.run(caller, call)),
      );
    } finally {
      caller.isPending = false;
    }
  }

  async #performAll(steps: readonly Step[]): Promise<void> {
    for (const step of steps) await this.#guard(this.#perform(step));
  }

  async #followUp(participant: Participant): Promise<void> {
    const { owner, what, call } = participantStep(participant, "followUp");
    await throwIfRefused(this.model.deadlines.waitLong(owner, what, call()));
  }

  /** A commit that takes effect after its deadline is put right, in turn. */
  async #commit(step: Step, edits: readonly Edit[], watch: () => () => Step[]): Promise<void> {
    let outcome: unknown;
    try {
      await this.#perform({ ...step, call: () => (outcome = step.call()) });
    } catch (error) {
      if (error instanceof Overdue) {
        const repair = watch();
        const putRight = async (): Promise<void> => {
          await this.#performAll(repair());
          this.#announce(edits);
        };
        // One that fails has left things as they were, and is only forgotten.
        throwIfRefused(outcome)
          .then(() => this.#inTurn(putRight), repair)
          .catch(ignore);
      }
      throw error;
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
  async #guard(work: Promise<void>): Promise<void> {
    try {
      await work;
    } catch (cause) {
      this.#note(cause);
      const message = `ending a transaction failed: ${messageOf(cause)}`;
      this.model.listener.fault(new ClientError("HANDLER", message, { cause }));
    }
  }

  #note(error: unknown): void {
    if (error instanceof Overdue) this.#overdue.set(error.owner, this.#given);
  }

  #announce(edits: readonly Edit[]): void {
    for (const { kind, objectId, change } of edits) {
      if (kind === "write") this.model.listener.valuesChanged([objectId, change.instanceId]);
      else this.model.restructured(objectId);
    }
  }
}
