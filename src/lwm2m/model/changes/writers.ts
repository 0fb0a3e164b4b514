import type { ObjectDefinition } from "../definition.js";
import type { Call, Change, Phases, WriteHandlers } from "../handlers.js";
import type { ValuesByKey, UntypedHandlers } from "../untyped.js";
import { resourcesOf, takesValues } from "../resources.js";
import { throwIfRefused } from "./transaction.js";
import type { ResourceValue } from "../value.js";

export const PHASES = ["stage", "validate", "commit", "rollback"] as const;

/** The keys of `write` that are never a writer, even if a resource has that key. */
export const WRITE_KEYS: readonly string[] = [...PHASES, "resources", "defaults"];

type UntypedWriters = Readonly<
  Record<string, ((value: ResourceValue, call: Call) => unknown) | undefined>
>;

/** The resources that have a writer of their own, in the order of their IDs. */
export function writerKeys(definition: ObjectDefinition, write: object): string[] {
  return [...resourcesOf(definition).values()]
    .filter((resource) => takesValues(resource) && !WRITE_KEYS.includes(resource.key))
    .map(({ key }) => key)
    .filter(
      (key) => Object.hasOwn(write, key) && typeof (write as UntypedWriters)[key] === "function",
    );
}

/** Whether anything is given the values. A participant may take them from `validate`. */
export function hasEffect(
  phases: Partial<Record<(typeof PHASES)[number], unknown>>,
  participant: unknown,
): boolean {
  return Boolean(phases.commit ?? phases.stage ?? (participant && phases.validate));
}

/** The handlers as transactions use them. A group that would change nothing is left out. */
export function normalised(
  definition: ObjectDefinition,
  handlers: UntypedHandlers,
): UntypedHandlers {
  const { write, read, stream, execute, participant, attributes, attributeStore, provisioned } =
    handlers;
  const effective = <T extends Phases<ValuesByKey>>(phases: T | undefined): T | undefined =>
    phases && hasEffect(phases, participant) ? phases : undefined;
  const keys = write ? writerKeys(definition, write) : [];
  return {
    ...{ read, stream, execute, participant, attributes, attributeStore, provisioned },
    instances: handlers.instances?.bind(handlers),
    write: write && keys.length > 0 ? withWriters(definition, write, read, keys) : effective(write),
    create: effective(handlers.create),
    delete: effective(handlers.delete),
  };
}

/** Makes the writers of single resources a part of `commit` and `rollback`. */
function withWriters(
  definition: ObjectDefinition,
  write: WriteHandlers<ValuesByKey>,
  read: UntypedHandlers["read"],
  keys: readonly string[],
): WriteHandlers<ValuesByKey> {
  const set = async (key: string, value: ResourceValue | undefined, call: Call): Promise<void> => {
    if (value !== undefined) await throwIfRefused((write as UntypedWriters)[key]?.(value, call));
  };
  const restore = async (done: readonly string[], change: Change<ValuesByKey>): Promise<void> => {
    for (const key of done.toReversed()) await set(key, change.previous[key], change);
  };
  /** One that has no previous value cannot be undone, so it comes last. */
  const due = ({ written, previous }: Change<ValuesByKey>): string[] =>
    keys
      .filter((key) => written.has(key))
      .sort((a, b) => Number(previous[a] === undefined) - Number(previous[b] === undefined));
  const usual = [...resourcesOf(definition).values()]
    .filter((each) => takesValues(each) && (each.mandatory || read?.[each.key]))
    .map(({ key }) => key);

  return {
    // A value that nothing would take is refused, not dropped.
    resources: [...keys, ...(write.commit || write.stage ? (write.resources ?? usual) : [])],
    defaults: write.defaults?.bind(write),
    stage: write.stage?.bind(write),
    validate: write.validate?.bind(write),
    async commit(values, change) {
      const done: string[] = [];
      try {
        for (const key of due(change)) {
          await set(key, values[key], change);
          done.push(key);
        }
        await throwIfRefused(write.commit?.(values, change));
      } catch (error) {
        await restore(done, change);
        throw error;
      }
    },
    async rollback(values, change) {
      if (write.rollback) return throwIfRefused(write.rollback(values, change));
      await throwIfRefused(write.commit?.(change.previous, { ...change, previous: values }));
      await restore(due(change), change);
    },
  };
}
