import { closeStream } from "../../coap/index.js";
import type { Context } from "../context.js";
import { notFound, OperationError } from "../errors.js";
import type { Instance } from "../model/model.js";
import { formatPath, type Path } from "../model/path.js";
import { callReader, isStream, isSupported } from "../model/read.js";
import { byKey, type Resource } from "../model/resources.js";
import type { View } from "../model/view.js";
import { ATTRIBUTE_NAMES, type Attributes } from "../observe/attributes.js";
import { link, versionParameter } from "./links.js";

/** Core 5.1.2 gives `dim` eight bits. */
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

function attributeParameters(attributes: Attributes): string {
  return ATTRIBUTE_NAMES.map((name) => {
    const value = attributes[name];
    return value === undefined ? "" : `;${name}=${decimal(value)}`;
  }).join("");
}

/** The resource instance IDs of a resource that is present (none if it is single), else undefined. */
async function presence(instance: Instance, resource: Resource): Promise<number[] | undefined> {
  if (resource.operations === "" || !isSupported(instance, resource)) return undefined;
  if (!byKey(instance.handlers.read, resource)) return [];
  try {
    const value = await callReader(instance, resource);
    if (value === undefined) return undefined;
    if (isStream(value)) await closeStream(value);
    return value instanceof Map ? [...(value as Map<number, unknown>).keys()] : [];
  } catch (error) {
    // A resource that refuses a Read just now is there all the same.
    if (error instanceof OperationError) return [];
    throw error;
  }
}

/** The answer to a Discover (Core, section 6.3.2). It needs no access right. */
export async function discoverLinks(
  { attributes }: Context,
  view: View,
  server: number,
  path: Path,
): Promise<string> {
  const own = (at: Path): string => attributeParameters(attributes.own(server, at));
  const dim = (resource: Resource, members: number[]): string =>
    resource.multiple && members.length <= MAX_DIM ? `;dim=${members.length}` : "";
  const definition = view.object(path);

  if (path.length > 2) {
    const resource = view.resource(path);
    const members = await presence(view.instance(path), resource);
    if (!members || (path[3] !== undefined && !members.includes(path[3]))) {
      throw notFound(formatPath(path), "absent");
    }
    const inherited = attributeParameters(attributes.inherited(server, path));
    if (path.length === 4) return link(path, inherited);
    const listed = view.viewpoint.version() === "1.0" ? [] : members.map((id) => [...path, id]);
    const links = listed.map((member) => link(member, own(member)));
    return [link(path, dim(resource, members) + inherited), ...links].join(",");
  }

  const whole = path.length === 1;
  const links = whole ? [link(path, versionParameter(definition, view) + own(path))] : [];
  for (const instance of whole
    ? view.model.instances(definition.id).values()
    : [view.instance(path)]) {
    const instancePath = [definition.id, instance.id];
    links.push(link(instancePath, own(instancePath)));
    for (const resource of view.resources(definition.id).values()) {
      const members = await presence(instance, resource);
      const resourcePath = [...instancePath, resource.id];
      if (members) links.push(link(resourcePath, dim(resource, members) + own(resourcePath)));
    }
  }
  return links.join(",");
}
