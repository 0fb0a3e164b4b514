// Between a test's plain values and the entries that codecs take and give.
import { inspect } from "node:util";
import { remedy } from "../checks/usage.js";
import { ClientError } from "../errors.js";
import type { DecodeLimits, Entry, ValueEntry } from "../formats/index.js";
import { pathOf } from "../local.js";
import { isOfType } from "../model/check-value.js";
import type { DataType, ObjectDefinition, ResourceDefinition } from "../model/definition.js";
import { formatPath, type Path } from "../model/path.js";
import { resourcesOf } from "../model/resources.js";
import type { Value } from "../model/value.js";

/**
 * What lies at a path: a value; a Map for a multiple resource, which may be given as an array; or,
 * for an instance or an object, what lies below it by ID. An instance may be given by key too.
 */
export type Content =
  Value | ReadonlyMap<number, Value> | readonly Value[] | { readonly [id: string]: Content };

export type Definitions = (objectId: number) => ObjectDefinition | undefined;

export const NO_LIMITS: DecodeLimits = { maxRecords: Infinity, maxNesting: Infinity };

/** For a resource that the client does not have, so that the refusal is the client's own. */
const LIKELY_TYPES: readonly DataType[] = [
  "string",
  "boolean",
  "integer",
  "float",
  "opaque",
  "time",
  "objlnk",
];

export function resourceAt(definitions: Definitions, path: Path): ResourceDefinition | undefined {
  const [objectId = -1, , resourceId = -1] = path;
  const definition = definitions(objectId);
  return definition && resourcesOf(definition).get(resourceId);
}

export function toEntries(definitions: Definitions, path: Path, content: unknown): Entry[] {
  const isList = content instanceof Map || Array.isArray(content);
  if (path.length > 3 || (path.length === 3 && !isList)) {
    return [valueEntry(resourceAt(definitions, path), path, content)];
  }
  if (typeof content !== "object" || content === null) {
    throw new ClientError(
      "USAGE",
      `${formatPath(path)} takes values by ID, such as { 5850: true }`,
    );
  }
  const members: [unknown, unknown][] =
    content instanceof Map ? [...content] : Object.entries(content);
  if (members.length === 0) return [{ path }];
  const keys = path.length === 2 ? definitions(path[0] ?? -1)?.resources : undefined;
  return members.flatMap(([key, inner]) => {
    const id = keys?.[String(key)]?.id ?? String(key);
    if (keys && Number.isNaN(Number(id))) {
      throw new ClientError(
        "USAGE",
        `${formatPath(path)} has no resource ${id}; ${remedy(String(id), Object.keys(keys))}`,
      );
    }
    return toEntries(definitions, pathOf(`${formatPath(path)}/${id}`), inner);
  });
}

function valueEntry(resource: ResourceDefinition | undefined, path: Path, value: unknown): Entry {
  const types = resource && resource.type !== "none" ? [resource.type] : LIKELY_TYPES;
  const type = types.find((each) => isOfType(each, value));
  if (type) return { path, type, value: value as Value };
  const expected = types.length === 1 ? `a value of type ${types.join()}` : "an LwM2M value";
  throw new ClientError("USAGE", `${formatPath(path)} takes ${expected}, not ${inspect(value)}`);
}

export const hasValue = (entry: Entry): entry is ValueEntry => entry.value !== undefined;

/** `entries` all lie at or below a path of `depth` IDs. */
export function toContent(entries: readonly Entry[], depth: number): Content {
  const own = entries.find(({ path }) => path.length === depth);
  if (own && hasValue(own)) return own.value;
  const ids = new Set(entries.flatMap(({ path }) => path[depth] ?? []));
  const members = [...ids].map((id) => {
    const below = entries.filter(({ path }) => path[depth] === id);
    return [id, toContent(below, depth + 1)] as const;
  });
  return depth === 3 ? (new Map(members) as Map<number, Value>) : Object.fromEntries(members);
}
