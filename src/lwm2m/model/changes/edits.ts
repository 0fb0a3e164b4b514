import { ignore } from "../../../base/index.js";
import { closeStream } from "../../../coap/index.js";
import { badRequest, methodNotAllowed, notFound, unauthorized } from "../../errors.js";
import type { Entry } from "../../formats/codec.js";
import { boundsFault } from "../check-value.js";
import type { ValuesByKey } from "../untyped.js";
import type { Instance } from "../model.js";
import { formatPath, MAX_ID, UNASSIGNED_ID, type Path } from "../path.js";
import { callReader, collect, isStream, isSupported } from "../read.js";
import { byKey, resourcesOf, takesValues, type Resource } from "../resources.js";
import type { Edit } from "./transaction.js";
import { isMultiple, type ResourceValue, type Value } from "../value.js";
import type { Right, View } from "../view.js";

/** The content that a request brings for one instance. */
export interface InstanceContent {
  readonly path: readonly [objectId: number, instanceId: number];
  readonly entries: Entry[];
}

export interface WriteMode {
  /** "instance" also resets what is not sent; "resources" drops resource instances not sent. */
  readonly replace: "instance" | "resources" | "nothing";
  /** In a Write to a whole instance, unsupported resources are ignored, not refused. */
  readonly skipUnsupported: boolean;
  /** Core 6.3.3: a Write that targets a resource instance does not create it. */
  readonly overwritesOnly?: boolean;
}

type MutableRow = Record<string, ResourceValue | undefined>;

export function groupByInstance(entries: readonly Entry[]): InstanceContent[] {
  const groups = new Map<string, InstanceContent>();
  for (const entry of entries) {
    const [objectId, instanceId] = entry.path;
    if (objectId === undefined || instanceId === undefined) {
      throw badRequest(formatPath(entry.path), "expected a resource");
    }
    const key = `${objectId}/${instanceId}`;
    const group = groups.get(key) ?? { path: [objectId, instanceId], entries: [] };
    groups.set(key, group);
    if (entry.path.length > 2) group.entries.push(entry);
  }
  return [...groups.values()];
}

function takesWrite(view: View, instance: Instance, resource: Resource): boolean {
  const { write, stream } = instance.handlers;
  if (!write || byKey(stream, resource)) return false;
  if (view.managed && !resource.operations.includes("W")) return false;
  if (!view.viewpoint.bootstrap && !takesValues(resource)) return false;
  return write.resources?.includes(resource.key) ?? takesValues(resource);
}

/** Refuses a Write to a resource that cannot take one, before any content is looked at. */
export function requireWritable(view: View, instance: Instance, path: Path): void {
  const resource = view.resource(path);
  if (!isSupported(instance, resource)) throw notFound(formatPath(path), "not supported");
  if (!takesWrite(view, instance, resource)) {
    throw methodNotAllowed(formatPath(path), `${resource.name} is not writable`);
  }
  if (path.length === 4 && !resource.multiple) {
    throw methodNotAllowed(formatPath(path), "not a multiple resource");
  }
}

async function currentValues(view: View, instance: Instance): Promise<ValuesByKey> {
  const values: MutableRow = {};
  for (const resource of resourcesOf(instance.definition).values()) {
    if (!takesValues(resource) || byKey(instance.handlers.stream, resource)) continue;
    const value = await callReader(view, instance, resource);
    if (value !== undefined)
      values[resource.key] = isStream(value) ? await collect(value, resource) : value;
  }
  return values;
}

/** A reader that fails is ignored: a broken instance must not be impossible to delete. */
async function readOnlyValues(view: View, instance: Instance): Promise<ValuesByKey> {
  const values: MutableRow = {};
  for (const resource of resourcesOf(instance.definition).values()) {
    if (resource.operations !== "R") continue;
    const value = await callReader(view, instance, resource).catch(ignore);
    if (isStream(value)) await closeStream(value);
    else if (value !== undefined) values[resource.key] = value;
  }
  return values;
}

/** Adds an entry to `sent`. A multiple resource starts from its members in `base`. */
function take(sent: MutableRow, resource: Resource, entry: Entry, base: ValuesByKey): void {
  const { path, value } = entry;
  const fault = value === undefined ? undefined : boundsFault(resource, value);
  if (fault) throw badRequest(`${formatPath(path)} (${resource.name})`, fault);
  if (!resource.multiple) {
    if (value === undefined) throw badRequest(formatPath(path), "expected a value");
    sent[resource.key] = value;
    return;
  }
  if (!byKey(sent, resource)) {
    const members = byKey(base, resource);
    sent[resource.key] = new Map(members !== undefined && isMultiple(members) ? members : []);
  }
  const members = sent[resource.key] as Map<number, Value>;
  if (value === undefined) {
    if (path[3] !== undefined) members.delete(path[3]);
    return;
  }
  if (path[3] === undefined) throw badRequest(formatPath(path), "expected resource instances");
  members.set(path[3], value);
}

/** Without a reader there is no telling which members a resource has. */
function requireMember(
  { handlers }: Instance,
  resource: Resource,
  { path }: Entry,
  values: ValuesByKey,
): void {
  const members = byKey(values, resource);
  if (!byKey(handlers.read, resource) || (members instanceof Map && members.has(path[3]))) return;
  throw notFound(formatPath(path), "absent; add it with a partial update of its resource");
}

function requireMandatory(resources: Resource[], sent: ValuesByKey, path: Path): void {
  const missing = resources.filter((each) => each.mandatory && byKey(sent, each) === undefined);
  if (missing.length === 0) return;
  const names = missing.map(({ name, id }) => `${name} (${id})`).join(", ");
  throw badRequest(formatPath(path), `mandatory resources are missing: ${names}`);
}

export async function planWrite(
  view: View,
  { path, entries }: InstanceContent,
  mode: WriteMode,
  right: Right = "write",
): Promise<Edit | undefined> {
  const instance = view.instance(path, right);
  const resources = view.resources(path[0]);
  const previous = await currentValues(view, instance);
  const sent: MutableRow = {};
  for (const entry of entries) {
    const resource = resources.get(entry.path[2] ?? -1);
    if (mode.skipUnsupported && !(resource && isSupported(instance, resource))) continue;
    requireWritable(view, instance, entry.path);
    if (mode.overwritesOnly) requireMember(instance, view.resource(entry.path), entry, previous);
    take(sent, view.resource(entry.path), entry, mode.replace === "nothing" ? previous : {});
  }
  if (mode.replace === "instance") {
    const writable = [...resources.values()].filter((each) => takesWrite(view, instance, each));
    if (writable.length === 0) throw methodNotAllowed(formatPath(path), "nothing is writable");
    requireMandatory(writable, sent, path);
    const defaults = instance.handlers.write?.defaults?.(instance.id) ?? {};
    for (const { key } of writable) {
      if (!Object.hasOwn(sent, key) && Object.hasOwn(defaults, key)) sent[key] = defaults[key];
    }
  }
  const written = new Set(Object.keys(sent));
  if (written.size === 0) return undefined;
  return {
    kind: "write",
    objectId: path[0],
    handlers: instance.handlers,
    values: { ...previous, ...sent },
    change: { ...view.call(instance.id), previous, written },
  };
}

function freeId(taken: ReadonlyMap<number, unknown>, from: number): number {
  let id = from;
  while (taken.has(id)) id++;
  return id;
}

export function planCreate(view: View, { path, entries }: InstanceContent): Edit {
  const { id: objectId, multiple } = view.object(path);
  if (!view.viewpoint.allows("create", objectId, UNASSIGNED_ID)) {
    throw unauthorized(`/${objectId}`, "no right to create");
  }
  const handlers = view.model.creator(objectId);
  if (!handlers?.create || (handlers.provisioned && !view.viewpoint.bootstrap)) {
    throw methodNotAllowed(`/${objectId}`, "instances cannot be created");
  }
  const existing = view.model.instances(objectId);
  const id = path[1] === UNASSIGNED_ID ? freeId(existing, handlers.create.firstId ?? 0) : path[1];
  if (existing.has(id)) throw badRequest(formatPath(path), "the instance exists");
  if (id > (multiple ? MAX_ID : 0)) throw badRequest(`/${objectId}`, "no room for that instance");

  const instance = { id, definition: view.object(path), handlers };
  const resources = view.resources(objectId);
  const sent: MutableRow = {};
  for (const entry of entries) {
    const resource = resources.get(entry.path[2] ?? -1);
    if (!resource || resource.operations === "E" || !isSupported(instance, resource)) continue;
    // Core 6.3.6: values for read-only resources are ignored.
    if (view.managed && !resource.operations.includes("W")) continue;
    take(sent, resource, { ...entry, path: entry.path.with(1, id) }, {});
  }
  if (!handlers.provisioned) {
    requireMandatory([...resources.values()].filter(takesValues), sent, [objectId, id]);
  }
  const change = { ...view.call(id), previous: {}, written: new Set(Object.keys(sent)) };
  return { kind: "create", objectId, handlers, values: sent, change };
}

export async function planDelete(view: View, path: Path): Promise<Edit> {
  const instance = view.instance(path, "delete");
  const { handlers, definition, id } = instance;
  if (!handlers.delete || (handlers.provisioned && !view.viewpoint.bootstrap)) {
    throw methodNotAllowed(formatPath(path), "the instance cannot be deleted");
  }
  // All that a Create needs to bring the instance back, should the Delete be undone.
  const values = {
    ...(await readOnlyValues(view, instance)),
    ...(await currentValues(view, instance)),
  };
  const change = { ...view.call(id), previous: values, written: new Set(Object.keys(values)) };
  return { kind: "delete", objectId: definition.id, handlers, values, change };
}
