import { closeStream } from "../../coap/index.js";
import { andThen, orElse } from "../awaitable.js";
import { ClientError, methodNotAllowed, notFound, OperationError } from "../errors.js";
import type { Entry } from "../formats/codec.js";
import { isOfType } from "./check-value.js";
import type { DataType } from "./definition.js";
import type { Awaitable } from "./handlers.js";
import type { Instance } from "./model.js";
import { formatPath, isId, type Path } from "./path.js";
import { byKey, type Resource } from "./resources.js";
import { isMultiple, type ResourceValue, type Value } from "./value.js";
import type { View } from "./view.js";

type Stream = AsyncIterable<Uint8Array>;

/** A stream is held whole only where a format needs its length first. */
const MAX_COLLECTED_BYTES = 16 * 1024 * 1024;

export function isStream(value: unknown): value is Stream {
  return typeof value === "object" && value !== null && Symbol.asyncIterator in value;
}

function handlerFault(instance: Instance, resource: Resource, what: string): ClientError {
  const path = formatPath([instance.definition.id, instance.id, resource.id]);
  return new ClientError("HANDLER", `${path}: the reader of ${resource.key} ${what}`);
}

function checked(instance: Instance, resource: Resource, result: unknown): ResourceValue | Stream {
  const type = resource.type as DataType;
  if (!resource.multiple) {
    if (isOfType(type, result) || (type === "opaque" && isStream(result))) return result;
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

/** What the resource's reader gives, checked. Undefined if the resource is absent. */
export function callReader(
  instance: Instance,
  resource: Resource,
): Awaitable<ResourceValue | Stream | undefined> {
  const read = (): Awaitable<ResourceValue | Stream | undefined> =>
    andThen(byKey(instance.handlers.read, resource)?.(instance.id), (result) => {
      if (result instanceof OperationError) throw result;
      return result === undefined ? undefined : checked(instance, resource, result);
    });
  return orElse(read, passOverAbsent);
}

function passOverAbsent(error: unknown): undefined {
  if (error instanceof OperationError && error.code === "4.04") return undefined;
  throw error;
}

export async function collect(stream: Stream): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  for await (const chunk of stream) {
    bytes += chunk.length;
    if (bytes > MAX_COLLECTED_BYTES) {
      throw new OperationError("5.00", "the value is too large for this format: read it as opaque");
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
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
export function readValue(view: View, path: Path): Awaitable<ResourceValue | Stream> {
  const instance = view.instance(path, "read");
  const resource = view.resource(path);
  if (!isReadable(view, resource) && isSupported(instance, resource)) {
    throw methodNotAllowed(formatPath(path), "not readable");
  }
  return andThen(callReader(instance, resource), (value) => {
    if (value === undefined) throw notFound(formatPath(path), "absent");
    return path.length > 3 ? memberOf(value, path) : value;
  });
}

async function memberOf(value: ResourceValue | Stream, path: Path): Promise<Value> {
  if (isStream(value) || !isMultiple(value)) {
    if (isStream(value)) await closeStream(value);
    throw methodNotAllowed(formatPath(path), "not a multiple resource");
  }
  const member = value.get(path[3] ?? -1);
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
function passOverUnreadable(error: unknown): undefined {
  if (error instanceof OperationError && error.code === "4.05") return undefined;
  throw error;
}

async function readInstance(view: View, instance: Instance, into: Entry[]): Promise<void> {
  const objectId = instance.definition.id;
  const before = into.length;
  for (const resource of view.resources(objectId).values()) {
    if (!isReadable(view, resource) || !byKey(instance.handlers.read, resource)) continue;
    const result = await orElse(() => callReader(instance, resource), passOverUnreadable);
    if (result === undefined) continue;
    const value = isStream(result) ? await collect(result) : result;
    into.push(...entriesOf([objectId, instance.id, resource.id], resource, value));
  }
  if (into.length === before) into.push({ path: [objectId, instance.id] });
}

/** Everything readable at or below `path`. Instances that the caller may not read are left out. */
export async function readEntries(view: View, path: Path): Promise<Entry[]> {
  if (path.length > 2) {
    const value = await readValue(view, path);
    return entriesOf(path, view.resource(path), isStream(value) ? await collect(value) : value);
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
