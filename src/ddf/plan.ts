import { isDeepStrictEqual } from "node:util";
import { boundsOf, type Bounds } from "./bounds.js";
import { DdfError, formatPlace } from "./errors.js";
import { objectWords, pascalCase, withKeys } from "./names.js";
import type { DdfObject, DdfResource } from "./parse.js";

export interface PlannedResource extends DdfResource, Bounds {
  readonly key: string;
}

/** An object with all that the generator decides about it. */
export interface PlannedModule extends Omit<DdfObject, "resources"> {
  readonly exportName: string;
  /** Without an extension. */
  readonly fileName: string;
  readonly resources: readonly PlannedResource[];
}

/**
 * One module for each object and version, named alike whatever the order of the files. A plain
 * name goes to the lowest ID and its newest version, or the one in `plainVersions`; others gain
 * their ID or their version.
 */
export function planModules(
  objects: readonly DdfObject[],
  plainVersions: Readonly<Record<number, string>> = {},
): PlannedModule[] {
  const rank = ({ id, version }: DdfObject): number => (plainVersions[id] === version ? 0 : 1);
  const sorted = withoutRepeats(objects).sort(
    (a, b) => a.id - b.id || rank(a) - rank(b) || newestFirst(a, b),
  );
  const taken = new Set<string>();
  let id: number | undefined;
  let words: string[] = [];
  return sorted.map((object) => {
    const isSuffixed = object.id === id;
    const version = isSuffixed ? `V${object.version.replace(".", "_")}` : "";
    if (!isSuffixed) {
      id = object.id;
      words = objectWords(object);
    }
    const namesNow = (): [string, string] => [
      pascalCase(words) + version,
      [...words, ...(isSuffixed ? version.toLowerCase().split("_") : [])].join("-"),
    ];
    while (namesNow().some((name) => taken.has(name))) words = [...words, String(id)];
    const [exportName, fileName] = namesNow();
    taken.add(exportName).add(fileName).add(`${exportName}Definition`);
    const resources = withKeys(object.resources).map((resource) => ({
      ...resource,
      ...boundsOf(object.id, resource),
    }));
    return { ...object, exportName, fileName, resources };
  });
}

export function newestFirst(a: { version: string }, b: { version: string }): number {
  return b.version.localeCompare(a.version, "en", { numeric: true });
}

/** The registry holds each newest version twice, so a repeat is a fault only if it differs. */
function withoutRepeats(objects: readonly DdfObject[]): DdfObject[] {
  const firsts = new Map<string, DdfObject>();
  for (const object of objects) {
    const label = `object ${object.id}, version ${object.version}`;
    const first = firsts.get(label);
    if (!first) {
      firsts.set(label, object);
    } else if (!isDeepStrictEqual(factsOf(first), factsOf(object))) {
      const reason = `${label}, is defined differently at ${formatPlace(first.place())}`;
      throw new DdfError(object.place(), reason);
    }
  }
  return [...firsts.values()];
}

function factsOf({ name, multiple, mandatory, resources }: DdfObject): unknown {
  return [name, multiple, mandatory, resources.map((item) => ({ ...item, description: "" }))];
}
