import { known } from "../../../base/index.js";
import { badRequest, type Change } from "../../../lwm2m/index.js";
import { reasonOf, type Checked } from "../../config/index.js";

/** The checked value, or a 4.00 with the reason. */
export function accepted<T>(checked: Checked<T>): T {
  if (!checked.ok) throw badRequest(reasonOf(checked.faults));
  return checked.value;
}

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
