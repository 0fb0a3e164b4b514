// Plain values to and from the JSON nodes of Leshan's REST API.
//
//   String, Corelnk: string    Integer, Unsigned, Float: number (bigint past 2^53)    Boolean
//   Opaque: Buffer    Time: Date    Objlnk: { objectId, objectInstanceId }
//   Objects, instances and multiple resources: { [id]: value }; an array is written as IDs 0, 1, ...

export type LeshanType =
  | "STRING"
  | "INTEGER"
  | "UNSIGNED_INTEGER"
  | "FLOAT"
  | "BOOLEAN"
  | "OPAQUE"
  | "TIME"
  | "OBJLNK"
  | "CORELINK";

class Typed {
  constructor(
    readonly type: LeshanType,
    readonly value: unknown,
  ) {}
}

/** Writes a resource as this type, whatever its definition says. */
export const typed = (type: LeshanType, value: unknown) => new Typed(type, value);

export function plainValue(node) {
  if (node === null || node === undefined) return undefined;
  const children = node.objects ?? node.instances ?? node.resources;
  if (children) return Object.fromEntries(children.map((child) => [child.id, plainValue(child)]));
  if (node.values) return mapValues(node.values, (value) => fromJson(node.type, value));
  return fromJson(node.type, node.value);
}

/** For composite operations and Send, whose nodes come keyed by path. */
export const plainValues = (nodesByPath) => mapValues(nodesByPath ?? {}, plainValue);

/** `specs` is what /api/objectspecs gives; a resource that it lacks is typed by its value. */
export function toNode(specs, path: string, value) {
  const [objectId, instanceId, resourceId, resourceInstanceId] = path
    .split("/")
    .slice(1)
    .map(Number);
  if (resourceId === undefined) {
    const resources = Object.entries(value).map(([id, one]) =>
      toNode(specs, `/${objectId}/0/${id}`, one),
    );
    return { kind: "instance", id: instanceId, resources };
  }

  const declared = specs
    .find((object) => object.id === objectId)
    ?.resourcedefs.find((resource) => resource.id === resourceId)
    ?.type.toUpperCase();
  const plain = value instanceof Typed ? value.value : value;
  const many = isCollection(plain);
  const type =
    value instanceof Typed
      ? value.type
      : declared && declared !== "NONE"
        ? declared
        : guessType(many ? Object.values(plain)[0] : plain);
  if (many) {
    const values = mapValues(plain, (one) => toJson(type, one));
    return { kind: "multiResource", id: resourceId, type, values };
  }
  const kind = resourceInstanceId === undefined ? "singleResource" : "resourceInstance";
  return { kind, id: resourceInstanceId ?? resourceId, type, value: toJson(type, plain) };
}

function mapValues(record, convert) {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, convert(value)]));
}

function isCollection(value) {
  if (typeof value !== "object" || "objectId" in value) return false;
  return !(value instanceof Date || value instanceof Uint8Array);
}

function guessType(value): LeshanType {
  if (typeof value === "boolean") return "BOOLEAN";
  if (typeof value === "bigint" && value >= 2n ** 63n) return "UNSIGNED_INTEGER";
  if (typeof value === "bigint" || Number.isInteger(value)) return "INTEGER";
  if (typeof value === "number") return "FLOAT";
  if (value instanceof Date) return "TIME";
  if (value instanceof Uint8Array) return "OPAQUE";
  return typeof value === "object" ? "OBJLNK" : "STRING";
}

function fromJson(type: LeshanType, json) {
  switch (type) {
    case "INTEGER":
    case "UNSIGNED_INTEGER":
      return Number.isSafeInteger(Number(json)) ? Number(json) : BigInt(json);
    case "FLOAT":
      return Number(json);
    case "OPAQUE":
      return Buffer.from(json, "hex");
    case "TIME":
      return new Date(json);
    case "OBJLNK":
      return { objectId: json.objectId, objectInstanceId: json.objectInstanceId };
    default:
      return json;
  }
}

function toJson(type: LeshanType, value) {
  if (type === "OPAQUE") return Buffer.from(value).toString("hex");
  if (value instanceof Date) return value.getTime();
  const isNumeric = ["INTEGER", "UNSIGNED_INTEGER", "FLOAT"].includes(type);
  return isNumeric ? String(value) : value;
}
