import { checkVerdict } from "../../checks/verdict.js";
import { OperationError } from "../../errors.js";
import type { Change, Participant, Phases } from "../handlers.js";
import type { ValuesByKey, UntypedHandlers } from "../untyped.js";
import { formatPath } from "../path.js";

/** What a request does to one instance. */
export interface Edit {
  readonly kind: "write" | "create" | "delete";
  readonly objectId: number;
  readonly handlers: UntypedHandlers;
  readonly values: ValuesByKey;
  readonly change: Change<ValuesByKey>;
}

/** One call of the application's code. */
export interface Step {
  /** The handlers or the participant that it belongs to. */
  readonly owner: object;
  readonly what: string;
  readonly call: () => unknown;
}

/** Awaits a handler, and throws the refusal that it may have returned. */
export async function throwIfRefused(result: unknown): Promise<void> {
  const verdict: unknown = await result;
  if (verdict instanceof OperationError) throw verdict;
}

export function editStep(edit: Edit, phase: keyof Phases<ValuesByKey>): Step {
  const { handlers, kind, objectId, values, change } = edit;
  const what = `${kind}.${phase} of ${formatPath([objectId, change.instanceId])}`;
  const call = (): unknown =>
    phase === "rollback" ? undo(edit) : handlers[kind]?.[phase]?.(values, change);
  return stepOf(phase, { owner: handlers, what, call });
}

export function participantStep(
  owner: Participant,
  phase: Exclude<keyof Participant, "save">,
): Step {
  return stepOf(phase, { owner, what: `a participant's ${phase}`, call: () => owner[phase]?.() });
}

function stepOf(phase: string, step: Step): Step {
  if (phase !== "validate") return step;
  return { ...step, call: () => checkVerdict(step.owner, step.what, step.call()) };
}

function undo({ kind, objectId, handlers, values, change }: Edit): unknown {
  const phases = handlers[kind] ?? {};
  if (phases.rollback) return phases.rollback(values, change);
  if (!phases.commit) return undefined;
  if (kind === "write") return phases.commit(change.previous, { ...change, previous: values });
  const opposite = kind === "create" ? handlers.delete : handlers.create;
  if (!opposite?.commit) throw new Error(`/${objectId}: its ${kind} has no rollback`);
  return opposite.commit(values, { ...change, previous: kind === "create" ? values : {} });
}

/** The changes that one request gathers. */
export class Transaction {
  readonly edits: Edit[] = [];
  readonly participants = new Set<Participant>();

  constructor(
    /** Calls a handler within its deadline, and throws its refusal. */
    readonly perform: (step: Step) => Promise<void>,
    /** Throws if the transaction has ended, or has had to wait for these very handlers in vain. */
    readonly admit: (owner: object) => void,
  ) {}

  async join(participant: Participant): Promise<void> {
    if (this.participants.has(participant)) return;
    this.admit(participant);
    // One whose `begin` fails has nothing to roll back to.
    await this.perform(participantStep(participant, "begin"));
    this.participants.add(participant);
  }

  async add(edit: Edit): Promise<void> {
    this.admit(edit.handlers);
    if (edit.handlers.participant) await this.join(edit.handlers.participant);
    this.edits.push(edit);
    await this.perform(editStep(edit, "stage"));
  }
}
