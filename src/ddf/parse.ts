import type { ObjectDefinition, ResourceDefinition } from "../lwm2m/index.js";
import { DdfError, excerpt, type Place } from "./errors.js";
import { readText } from "./read-text.js";
import { oneLine } from "./source-text.js";
import { parseXml, type XmlElement } from "./xml.js";

/** A resource as its DDF states it. */
export interface DdfResource extends Omit<ResourceDefinition, "range" | "length" | "units"> {
  readonly rangeText: string;
  readonly units: string;
  readonly description: string;
}

/** An object as its DDF states it. */
export interface DdfObject extends Omit<ObjectDefinition, "resources"> {
  readonly description: string;
  readonly resources: readonly DdfResource[];
  place(): Place;
}

/** LwM2M reserves 65535. */
const maxId = 65534;
const maxNameLength = 256;

const multiplicities = { Single: false, Multiple: true };
const obligations = { Optional: false, Mandatory: true };
const operationSets = { R: "R", W: "W", RW: "RW", E: "E", "": "" } as const;
const dataTypes = {
  String: "string",
  Integer: "integer",
  "Unsigned Integer": "unsigned",
  Float: "float",
  Boolean: "boolean",
  Opaque: "opaque",
  Time: "time",
  Objlnk: "objlnk",
  Corelnk: "corelnk",
  // The schema lets a value go without a type, and /10482/x/5 does. Bytes lose nothing.
  "": "opaque",
} as const;

/** The objects of all the files, in order. The first fault ends the reading. */
export async function readObjects(files: readonly string[]): Promise<DdfObject[]> {
  const objects: DdfObject[][] = [];
  for (const file of files) objects.push(parseDdf(file, await readText(file)));
  return objects.flat();
}

export function parseDdf(file: string, text: string): DdfObject[] {
  const root = parseXml(file, text);
  if (root.name !== "LWM2M") {
    throw new DdfError(root.place(), `not a DDF: the root is ${excerpt(root.name)}, not <LWM2M>`);
  }
  return listOf(root, "Object").map(toObject);
}

function toObject(element: XmlElement): DdfObject {
  const id = required(element, "ObjectID");
  return {
    id: toId(id.text, id, "<ObjectID>"),
    name: nameOf(element),
    version: versionOf(element),
    multiple: oneOf(element, "MultipleInstances", multiplicities),
    mandatory: oneOf(element, "Mandatory", obligations),
    description: `${textOf(element, "Description1")}\n\n${textOf(element, "Description2")}`.trim(),
    resources: resourcesOf(required(element, "Resources")),
    place: () => element.place(),
  };
}

function resourcesOf(list: XmlElement): DdfResource[] {
  const seen = new Map<number, XmlElement>();
  return listOf(list, "Item").map((item) => {
    const resource = toResource(item);
    const first = seen.get(resource.id);
    if (first) {
      const reason = `resource ID ${resource.id} is already used on line ${first.place().line}`;
      throw new DdfError(item.place(), reason);
    }
    seen.set(resource.id, item);
    return resource;
  });
}

function toResource(item: XmlElement): DdfResource {
  if (item.attributes.ID === undefined) {
    throw new DdfError(item.place(), "<Item> has no ID attribute");
  }
  const operations = oneOf(item, "Operations", operationSets);
  return {
    id: toId(item.attributes.ID, item, "the ID of an <Item>"),
    name: nameOf(item),
    operations,
    multiple: oneOf(item, "MultipleInstances", multiplicities),
    mandatory: oneOf(item, "Mandatory", obligations),
    type: operations === "E" ? "none" : oneOf(item, "Type", dataTypes),
    rangeText: textOf(item, "RangeEnumeration"),
    units: oneLine(textOf(item, "Units")),
    description: textOf(item, "Description"),
  };
}

function toId(text: string, element: XmlElement, what: string): number {
  const digits = text.trim();
  if (/^\d+$/.test(digits) && Number(digits) <= maxId) return Number(digits);
  const reason = `${what} is ${excerpt(digits)}; expected a whole number from 0 to ${maxId}`;
  throw new DdfError(element.place(), reason);
}

function nameOf(parent: XmlElement): string {
  const element = required(parent, "Name");
  const name = oneLine(element.text);
  if (name === "") throw new DdfError(element.place(), "<Name> is empty");
  if (name.length > maxNameLength) {
    throw new DdfError(element.place(), `<Name> is longer than ${maxNameLength} characters`);
  }
  return name;
}

/** DDFs from before LwM2M 1.1 state a version only in their URN, and 1.0 not at all. */
function versionOf(object: XmlElement): string {
  const element = optional(object, "ObjectVersion");
  const version = element?.text.trim();
  if (!element || !version) {
    return /:(\d{1,5}\.\d{1,5})$/.exec(textOf(object, "ObjectURN"))?.[1] ?? "1.0";
  }
  if (/^\d{1,5}\.\d{1,5}$/.test(version)) return version;
  const reason = `<ObjectVersion> is ${excerpt(version)}; expected a version such as "1.0"`;
  throw new DdfError(element.place(), reason);
}

function oneOf<T>(parent: XmlElement, name: string, choices: Readonly<Record<string, T>>): T {
  const element = required(parent, name);
  const text = oneLine(element.text);
  const choice = Object.entries(choices).find(([key]) => key.toLowerCase() === text.toLowerCase());
  if (choice) return choice[1];
  const expected = Object.keys(choices).filter(Boolean).join(", ");
  throw new DdfError(element.place(), `<${name}> is ${excerpt(text)}; expected one of ${expected}`);
}

/** A stranger in a list is refused, since skipping a misspelt <Item> would lose a resource. */
function listOf(parent: XmlElement, name: string): readonly XmlElement[] {
  const stranger = parent.children.find((child) => child.name !== name);
  if (stranger) {
    const reason = `<${parent.name}> holds ${excerpt(stranger.name)}; expected <${name}>`;
    throw new DdfError(stranger.place(), reason);
  }
  if (parent.children.length === 0) throw missing(parent, name);
  return parent.children;
}

function optional(parent: XmlElement, name: string): XmlElement | undefined {
  const [first, second] = parent.children.filter((child) => child.name === name);
  if (second) throw new DdfError(second.place(), `<${parent.name}> has a second <${name}>`);
  return first;
}

function required(parent: XmlElement, name: string): XmlElement {
  const element = optional(parent, name);
  if (!element) throw missing(parent, name);
  return element;
}

function missing(parent: XmlElement, name: string): DdfError {
  return new DdfError(parent.place(), `<${parent.name}> has no <${name}>`);
}

function textOf(parent: XmlElement, name: string): string {
  return optional(parent, name)?.text.trim() ?? "";
}
