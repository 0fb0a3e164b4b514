import { ignore } from "../../base/index.js";
import { closeStream } from "../../coap/index.js";
import { ClientError, methodNotAllowed, notFound, OperationError } from "../errors.js";
import type { Entry } from "../formats/codec.js";
import { isOfType } from "./check-value.js";
import { isThenable } from "./deadlines.js";
import type { DataType } from "./definition.js";
import type { Instance } from "./model.js";
import { NotYet } from "./not-yet.js";
import { formatPath, isId, type Path } from "./path.js";
import { byKey, isStreamable, type Resource } from "./resources.js";
import { isMultiple, type ResourceValue, type Value } from "./value.js";
import type { View } from "./view.js";

export type Stream = AsyncIterable<Uint8Array>;

/** A stream is held whole only where a format needs its length first. */
const MAX_COLLECTED_BYTES = 16 * 1024 * 1024;

export function isStream(value: unknown): value is Stream {
  return typeof value === "object" && value !== null && Symbol.asyncIterator in value;
}

function readerName(instance: Instance, resource: Resource): string {
  const path = formatPath([instance.definition.id, instance.id, resource.id]);
  return `${path}: the reader of ${resource.key}`;
}

function handlerFault(instance: Instance, resource: Resource, what: string): ClientError {
  return new ClientError("HANDLER", `${readerName(instance, resource)} ${what}`);
}

function checked(instance: Instance, resource: Resource, result: unknown): ResourceValue | Stream {
  const type = resource.type as DataType;
  if (!resource.multiple) {
    if (isOfType(type, result) || (isStreamable(resource) && isStream(result))) return result;
    throw handlerFault(instance, resource, `gave no valid ${type}`);
  }
  if (!Array.isArray(result) && !(result instanceof Map)) {
    throw handlerFault(instance, resource, "gave neither an array nor a Map");
  }
  const members = [...(result as Map<number, unknown>).entries()].sort(([a], [b]) => a - b);
  for (const [id, value] of members) {
    if (!isId(id) || !isOfType(type, value)) {
      throw handlerFault(instance, resource, `gave no valid ${type} at ${id}`);
    }
  }
  return new Map(members as [number, Value][]);
}

/** Gives the wait for each chunk an end. */
function paced(stream: Stream, wait: <T>(next: Promise<T>) => Promise<T>): Stream {
  const iterator = stream[Symbol.asyncIterator]();
  return {
    [Symbol.asyncIterator]: () => ({
      next: () => wait(iterator.next()),
      return() {
        // A generator that hangs in a chunk would hang in this too.
        closeStream(stream, iterator).catch(ignore);
        return Promise.resolve({ done: true, value: undefined });
      },
    }),
  };
}

/** What the reader gives, checked. `asked` is its answer, if it has been called already. */
async function ask(
  { model: { deadlines } }: View,
  instance: Instance,
  resource: Resource,
  asked: unknown = byKey(instance.handlers.read, resource)?.(instance.id),
): Promise<ResourceValue | Stream | undefined> {
  const wait = <T>(result: T | PromiseLike<T>): Promise<T> =>
    deadlines.wait(instance.handlers, readerName(instance, resource), result);
  const result = isThenable(asked) ? await wait(asked) : asked;
  if (result instanceof OperationError) throw result;
  const value = result === undefined ? undefined : checked(instance, resource, result);
  return isStream(value) ? paced(value, wait) : value;
}

/** What the resource's reader gives, checked. Undefined if the resource is absent. */
export async function callReader(
  view: View,
  instance: Instance,
  resource: Resource,
  absentOn: readonly string[] = ["4.04"],
): Promise<ResourceValue | Stream | undefined> {
  try {
    return await ask(view, instance, resource);
  } catch (error) {
    if (error instanceof OperationError && absentOn.includes(error.code)) return undefined;
    throw error;
  }
}

export async function collect(stream: Stream, { type }: Resource): Promise<Uint8Array | string> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of stream) {
    bytes += chunk.length;
    if (bytes > MAX_COLLECTED_BYTES) {
      const remedy = `read it as ${type === "string" ? "text" : "opaque"}`;
      throw new OperationError("5.00", `the value is too large for this format: ${remedy}`);
    }
    chunks.push(chunk);
  }
  const whole = Buffer.concat(chunks);
  return type === "string" ? whole.toString() : whole;
}

function isReadable(view: View, resource: Resource): boolean {
  return resource.operations.includes("R") || (resource.operations === "" && !view.managed);
}

export function isSupported({ handlers }: Instance, resource: Resource): boolean {
  if (resource.operations === "E") return byKey(handlers.execute, resource) !== undefined;
  if (byKey(handlers.read, resource) ?? byKey(handlers.stream, resource)) return true;
  if (!handlers.write || resource.operations === "R") return false;
  return handlers.write.resources?.includes(resource.key) ?? resource.mandatory;
}

/** The value at a path of three or four IDs. */
export async function readValue(
  view: View,
  path: Path,
  asked?: Promise<unknown>,
): Promise<ResourceValue | Stream> {
  const instance = view.instance(path, "read");
  const resource = view.resource(path);
  if (!isReadable(view, resource) && isSupported(instance, resource)) {
    throw methodNotAllowed(formatPath(path), "not readable");
  }
  const value = await ask(view, instance, resource, asked).catch((error: unknown) => {
    if (error instanceof NotYet) throw new NotYet(`${formatPath(path)}: ${error.message}`);
    if (error instanceof OperationError && error.code === "4.04") return undefined;
    throw error;
  });
  if (value === undefined) throw notFound(formatPath(path), "absent");
  if (path[3] === undefined) return value;
  if (isStream(value) || !isMultiple(value)) {
    if (isStream(value)) await closeStream(value);
    throw methodNotAllowed(formatPath(path), "not a multiple resource");
  }
  const member = value.get(path[3]);
  if (member === undefined) throw notFound(formatPath(path), "absent");
  return member;
}

export function entriesOf(path: Path, resource: Resource, value: ResourceValue): Entry[] {
  const type = resource.type as DataType;
  if (!isMultiple(value)) return [{ path, type, value }];
  if (value.size === 0) return [{ path }];
  return [...value].map(([id, member]) => ({ path: [...path, id], type, value: member }));
}

/** A resource that cannot be read just now does not spoil the Read of its instance. */
const SKIPPED_CODES = ["4.04", "4.05"];

async function readInstance(view: View, instance: Instance, into: Entry[]): Promise<void> {
  const objectId = instance.definition.id;
  const before = into.length;
  for (const resource of view.resources(objectId).values()) {
    if (!isReadable(view, resource) || !byKey(instance.handlers.read, resource)) continue;
    const result = await callReader(view, instance, resource, SKIPPED_CODES);
    if (result === undefined) continue;
    const value = isStream(result) ? await collect(result, resource) : result;
    into.push(...entriesOf([objectId, instance.id, resource.id], resource, value));
  }
  if (into.length === before) into.push({ path: [objectId, instance.id] });
}

/** Everything readable at or below `path`. Instances that the caller may not read are left out. */
export async function readEntries(view: View, path: Path): Promise<Entry[]> {
  if (path.length > 2) {
    const value = await readValue(view, path);
    const resource = view.resource(path);
    return entriesOf(path, resource, isStream(value) ? await collect(value, resource) : value);
  }
  const entries: Entry[] = [];
  if (path.length === 2) {
    await readInstance(view, view.instance(path, "read"), entries);
    return entries;
  }
  for (const { id } of path.length === 1 ? [view.object(path)] : view.objects()) {
    for (const instance of view.model.instances(id).values()) {
      if (view.viewpoint.allows("read", id, instance.id)) {
        await readInstance(view, instance, entries);
      }
    }
  }
  return entries;
}
