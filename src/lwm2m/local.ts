import { ignore, isRecord } from "../base/index.js";
import { kindOf } from "./checks/usage.js";
import type { Context } from "./context.js";
import { badRequest, ClientError } from "./errors.js";
import type { Entry } from "./formats/codec.js";
import { isOfType } from "./model/check-value.js";
import { groupByInstance } from "./model/changes/edits.js";
import type { Participant, Verdict } from "./model/handlers.js";
import { formatPath, isId, MAX_ID, parsePath, type Path } from "./model/path.js";
import { collect, entriesOf, isStream, readEntries, readValue } from "./model/read.js";
import { narrowed, type ResourceValue, type Value } from "./model/value.js";
import type { View } from "./model/view.js";
import { mergeContents } from "./operations/composite.js";
import { writeContents } from "./operations/modify.js";

/** A value to Send as it was, not as it is now. */
export interface DatedValue {
  /** A single resource or a resource instance. */
  readonly path: string;
  readonly value: Value;
  /** Default: none, which the server takes as now. */
  readonly time?: Date;
}

export function pathOf(text: string, minDepth = 0): Path {
  const path = typeof text === "string" ? parsePath(text) : undefined;
  if (path && path.length >= minDepth) return path;
  const expected = minDepth > 2 ? "a resource, such as /3/0/1" : "the form /3/0/1";
  const given = typeof text === "string" ? `"${text}"` : kindOf(text);
  throw new ClientError("USAGE", `${given} is not a path of ${expected}`);
}

export async function readResource(view: View, text: string): Promise<ResourceValue> {
  const path = pathOf(text, 3);
  const value = await readValue(view, path);
  return isStream(value) ? collect(value, view.resource(path)) : value;
}

export async function readTree(view: View, text: string): Promise<Record<string, Value>> {
  const values: Record<string, Value> = {};
  for (const { path, value } of await readEntries(view, pathOf(text))) {
    if (value !== undefined) values[formatPath(path)] = value;
  }
  return values;
}

/** The application's value as checked entries. */
function toEntries(view: View, text: string, value: ResourceValue): Entry[] {
  const path = pathOf(text, 3);
  const resource = view.resource(path);
  const entries = entriesOf(path, resource, value);
  for (const entry of entries) {
    if (entry.value === undefined && value instanceof Map) continue;
    if (entry.path.length !== (resource.multiple ? 4 : 3)) {
      throw badRequest(text, resource.multiple ? "expected a Map" : "not a multiple resource");
    }
    if (!entry.path.every(isId)) throw badRequest(text, `an ID is outside 0..${MAX_ID}`);
    if (resource.type === "none" || !isOfType(resource.type, entry.value)) {
      throw badRequest(text, `expected a value of type ${resource.type}`);
    }
  }
  return entries.map((entry) =>
    entry.value === undefined ? entry : { ...entry, value: narrowed(entry.value) },
  );
}

/** A handler that awaits a change is let go, and the change follows the handler's transaction. */
function unlessNested({ transactions, events }: Context, change: Promise<void>): Promise<void> {
  return transactions.unlessNested(change, () => {
    change.catch((cause: unknown) => events.fault("a change that a handler asked for", cause));
  });
}

export function writeValues(
  context: Context,
  view: View,
  values: Readonly<Record<string, ResourceValue>>,
): Promise<void> {
  if (!isRecord(values) || values instanceof Map) {
    throw new ClientError(
      "USAGE",
      'client.write takes values by path, such as { "/3311/0/5850": true }',
    );
  }
  const entries = Object.entries(values).flatMap(([path, value]) => toEntries(view, path, value));
  const mode = { replace: "nothing", skipUnsupported: false } as const;
  return unlessNested(context, writeContents(context, view, groupByInstance(entries), mode));
}

export function transact(
  context: Context,
  participant: Participant,
  stage: () => Verdict,
): Promise<void> {
  const change = context.transactions.run(async (transaction) => {
    await transaction.join(participant);
    await transaction.perform({ owner: participant, what: "the stage of transact", call: stage });
  });
  return unlessNested(context, change);
}

/** Committed values only: a handler that awaits the Send is let go, and the Send follows. */
export async function sendValues(
  { transactions, events }: Context,
  view: View,
  items: readonly (string | DatedValue)[],
  send: (entries: readonly Entry[]) => Promise<void>,
): Promise<void> {
  const read = transactions.consistently(() => sendContent(view, items));
  const sent = read.then(send);
  sent.catch(ignore);
  if (
    await transactions.unlessNested(
      read.then(() => true),
      () => false,
    )
  )
    return sent;
  sent.catch((cause: unknown) => events.fault("a Send that a handler asked for", cause));
}

/** What a Send carries. The server must have the right to read all of it. */
async function sendContent(view: View, items: readonly (string | DatedValue)[]): Promise<Entry[]> {
  if (typeof items !== "object" || !items?.[Symbol.iterator]) {
    throw new ClientError(
      "USAGE",
      'client.send takes an array, such as ["/3/0"] or [{ path, value }]',
    );
  }
  const current: Entry[][] = [];
  const dated: Entry[] = [];
  for (const item of items) {
    if (typeof item !== "object" || !item) {
      current.push(await readEntries(view, pathOf(item, 1)));
      continue;
    }
    view.instance(pathOf(item.path, 3), "read");
    const timeSeconds = item.time && (item.time.getTime?.() ?? NaN) / 1000;
    if (Number.isNaN(timeSeconds)) throw badRequest(item.path, "the time is not a valid Date");
    dated.push(
      ...toEntries(view, item.path, item.value).map((entry) => ({ ...entry, timeSeconds })),
    );
  }
  const entries = [...dated, ...mergeContents(current)].filter(({ value }) => value !== undefined);
  if (entries.length === 0) throw new ClientError("USAGE", "there is nothing to send");
  return entries;
}
