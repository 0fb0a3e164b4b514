import { known } from "../../../base/index.js";
import type { Change } from "../../../lwm2m/index.js";

/**
 * Only what the request sets. Several objects show the same setting, so within one request the
 * unchanged values of one must not undo the changes made through another.
 */
export function writtenOf<V extends object>(values: V, { written }: Change<V>): Partial<V> {
  return Object.fromEntries([...written].map((key) => [key, values[key]])) as Partial<V>;
}

/** The fields that have a value. */
export function defined<T extends object>(fields: T): { [K in keyof T]?: NonNullable<T[K]> } {
  return known(fields);
}
