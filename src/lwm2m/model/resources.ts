import type { ObjectDefinition, ResourceDefinition } from "./definition.js";

export interface Resource extends ResourceDefinition {
  /** The name that handlers use. */
  readonly key: string;
}

export type Resources = ReadonlyMap<number, Resource>;

// A memo of immutable facts, so that thousands of clients share one index for each definition.
const indexes = new WeakMap<ObjectDefinition, Resources>();

/** A definition's resources by ID, in ascending order. */
export function resourcesOf(definition: ObjectDefinition): Resources {
  let index = indexes.get(definition);
  if (!index) {
    const resources = Object.entries(definition.resources)
      .map(([key, resource]) => ({ ...resource, key }))
      .sort((a, b) => a.id - b.id);
    index = new Map(resources.map((resource) => [resource.id, resource]));
    indexes.set(definition, index);
  }
  return index;
}

/** Whether anyone may write it: a resource without operations is a bootstrap server's. */
export function takesValues({ operations }: ResourceDefinition): boolean {
  return operations.includes("W") || operations === "";
}

export function isStreamable({ type, multiple }: ResourceDefinition): boolean {
  return !multiple && (type === "opaque" || type === "string");
}

/** A handler or value by resource key. A key such as "constructor" finds nothing inherited. */
export function byKey<T>(
  group: Readonly<Record<string, T>> | undefined,
  resource: Resource,
): T | undefined {
  return group && Object.hasOwn(group, resource.key) ? group[resource.key] : undefined;
}
