import { omitUndefined } from "../../../base/index.js";
import type { Call, Change } from "../../../lwm2m/index.js";
import type { SentPatch } from "../../settings/blocks.js";
import { checkLabel } from "../../settings/controls.js";
import { accepted } from "../../settings/store.js";
import type { Unit } from "../../unit/unit.js";

export function senderOf({ shortServerId, bootstrap }: Call): string {
  if (bootstrap) return "the bootstrap server";
  return shortServerId === undefined ? "the agent" : `server ${shortServerId}`;
}

/** Stages what a resource sets. All that one request sets is checked as a whole. */
export function stagePatch({ settings }: Unit, call: Call, patch: SentPatch): void {
  settings.stage({ patch, by: senderOf(call) });
}

/** Names an instance such as `3346/0`. Undefined or empty returns it to its own name. */
export function labelPatch(instance: string, text: string | undefined): SentPatch {
  return { controls: { labels: { [instance]: text ? accepted(checkLabel(text)) : null } } };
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
  return omitUndefined(fields);
}
