import type { Participant } from "../handlers.js";
import {
  editStep,
  participantStep,
  type Edit,
  type Step,
  type Transaction,
} from "./transaction.js";

/**
 * A commit that missed its deadline was answered as a failure. If it takes effect after all, this
 * knows what puts things right, also where later changes have landed meanwhile.
 */
export class LateCommits {
  /** With the newest edit of the same instance that has landed since. */
  readonly #edits = new Map<Edit, Edit | undefined>();
  /** Those that no transaction has joined since. */
  readonly #participants = new Set<Participant>();

  /** Returns what gives the repair, to be called once the commit has ended. */
  ofEdit(edit: Edit): () => Step[] {
    this.#edits.set(edit, undefined);
    return () => {
      const later = this.#edits.get(edit);
      this.#edits.delete(edit);
      if (!later) return [editStep(edit, "rollback")];
      if (later.kind !== "write") return [];
      const written = new Set([...edit.change.written, ...later.change.written]);
      const change = { ...later.change, previous: edit.values, written };
      const again = editStep({ ...later, change }, "commit");
      return edit.kind === "delete" ? [editStep(edit, "rollback"), again] : [again];
    };
  }

  ofParticipant(participant: Participant): () => Step[] {
    this.#participants.add(participant);
    // A later `begin` has replaced what its rollback would return to.
    return () =>
      this.#participants.delete(participant) ? [participantStep(participant, "rollback")] : [];
  }

  landed({ edits, participants }: Transaction): void {
    for (const participant of participants) this.#participants.delete(participant);
    for (const late of this.#edits.keys()) {
      const later = edits.find(
        ({ handlers, change }) =>
          handlers === late.handlers && change.instanceId === late.change.instanceId,
      );
      if (later) this.#edits.set(late, later);
    }
  }
}
