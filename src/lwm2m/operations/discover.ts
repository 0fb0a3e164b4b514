import { closeStream } from "../../coap/index.js";
import type { Context } from "../context.js";
import { badRequest, notFound, OperationError } from "../errors.js";
import type { Instance } from "../model/model.js";
import { formatPath, type Path } from "../model/path.js";
import { callReader, isStream, isSupported } from "../model/read.js";
import { byKey, type Resource } from "../model/resources.js";
import type { View } from "../model/view.js";
import { attributeNames, withDefaults, type Attributes } from "../observe/attributes.js";
import { link, versionParameter } from "./links.js";

/** LwM2M 1.1 gives `dim` eight bits (Core 5.1.2). */
const MAX_DIM = 255;

/** The link grammar has no exponents. */
function decimal(value: number): string {
  const [, sign, digits, decimals = "", exponent] =
    /^(-?)(\d)(?:\.(\d+))?e([-+]\d+)$/.exec(String(value)) ?? [];
  if (exponent === undefined) return String(value);
  const shift = Number(exponent);
  const all = `${digits}${decimals}`;
  return `${sign}${shift > 0 ? all.padEnd(shift + 1, "0") : `0.${"0".repeat(-shift - 1)}${all}`}`;
}

function attributeParameters(view: View, attributes: Attributes): string {
  return attributeNames(view.features)
    .map((name) => {
      const value = attributes[name];
      return value === undefined ? "" : `;${name}=${decimal(value)}`;
    })
    .join("");
}

/** The resource instance IDs of a resource that is present (none if it is single), else undefined. */
async function presence(
  view: View,
  instance: Instance,
  resource: Resource,
): Promise<number[] | undefined> {
  if (resource.operations === "" || !isSupported(instance, resource)) return undefined;
  if (!byKey(instance.handlers.read, resource)) return [];
  try {
    const value = await callReader(view, instance, resource);
    if (value === undefined) return undefined;
    if (isStream(value)) await closeStream(value);
    return value instanceof Map ? [...(value as Map<number, unknown>).keys()] : [];
  } catch (error) {
    // A resource that refuses a Read just now is there all the same.
    if (error instanceof OperationError) return [];
    throw error;
  }
}

/** How many levels below the target are listed. */
function depthOf(view: View, path: Path, query: readonly string[]): number {
  if (query.length === 0) {
    return path.length === 1 ? 2 : path.length === 2 || view.features.resourceInstances ? 1 : 0;
  }
  const [, depth] = /^depth=([0-3])$/.exec(query.join("&")) ?? [];
  if (depth === undefined) throw badRequest("expected only depth, from 0 to 3");
  return Number(depth);
}

/** The answer to a Discover (Core, section 6.3.2). It needs no access right. */
export async function discoverLinks(
  { attributes }: Context,
  view: View,
  server: number,
  target: Path,
  query: readonly string[],
): Promise<string> {
  const deepest = target.length + depthOf(view, target, query);
  const { discoverDepth } = view.features;
  const definition = view.object(target);
  const links: string[] = [];

  const inForce = (path: Path): Attributes =>
    withDefaults(view.model.defaultAttributes(path), attributes.inherited(server, path));
  const add = (path: Path, parameters = ""): void => {
    if (path.length < target.length || path.length > deepest) return;
    const inherits = path.length === target.length && (discoverDepth || path.length > 2);
    const all = inForce(path);
    const above = path.length > 1 ? inForce(path.slice(0, -1)) : {};
    // A default shows at the level where it begins to count.
    const begun = Object.entries(all).filter(
      ([name, value]) => above[name as keyof Attributes] !== value,
    );
    const shown = inherits
      ? all
      : { ...Object.fromEntries(begun), ...attributes.own(server, path) };
    links.push(link(path, parameters + attributeParameters(view, shown)));
  };
  const addResource = async (instance: Instance, resource: Resource): Promise<void> => {
    const members = await presence(view, instance, resource);
    if (!members) return;
    const path = [definition.id, instance.id, resource.id];
    const hasDim = resource.multiple && (discoverDepth || members.length <= MAX_DIM);
    add(path, hasDim ? `;dim=${members.length}` : "");
    for (const id of members) if (id === (target[3] ?? id)) add([...path, id]);
  };

  add([definition.id], versionParameter(definition, view));
  const instances =
    target.length > 1 ? [view.instance(target)] : view.model.instances(definition.id).values();
  for (const instance of instances) {
    add([definition.id, instance.id]);
    if (deepest < 3) continue;
    const resources =
      target.length > 2 ? [view.resource(target)] : view.resources(definition.id).values();
    for (const resource of resources) await addResource(instance, resource);
  }
  if (links.length === 0) throw notFound(formatPath(target), "absent");
  return links.join(",");
}
