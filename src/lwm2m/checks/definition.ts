import { isRecord } from "../../base/index.js";
import { DATA_TYPES } from "../model/check-value.js";
import { isId, MAX_ID } from "../model/path.js";
import { aFlag } from "./shape.js";
import { kindOf, remedy, UsageErrors } from "./usage.js";

const OBJECT_KEYS = ["id", "name", "version", "multiple", "mandatory", "resources"];
const RESOURCE_KEYS = [
  "id",
  "name",
  "operations",
  "multiple",
  "mandatory",
  "type",
  "range",
  "length",
  "units",
];

function checkShape(
  usage: UsageErrors,
  where: string,
  shape: Record<string, unknown>,
  keys: readonly string[],
): void {
  if (!isId(shape.id as number))
    usage.refuse(`${where}id must be a whole number from 0 to ${MAX_ID}`);
  if (typeof shape.name !== "string") usage.warn(`${where}name should be a string, for messages`);
  for (const key of ["multiple", "mandatory"]) aFlag(usage, where + key, shape[key] ?? false);
  usage.warnOfOthers(where, shape, keys);
}

function checkResource(usage: UsageErrors, key: string, resource: Record<string, unknown>): void {
  const where = `resources.${key}.`;
  const { operations, type } = resource;
  checkShape(usage, where, resource, RESOURCE_KEYS);
  if (typeof operations !== "string" || !/^(?:R?W?|WR|E)$/.test(operations)) {
    usage.refuse(`${where}operations must be "R", "W", "RW", "E", or "" for a bootstrap server's`);
  }
  if (operations === "E") {
    if ((type ?? "none") !== "none")
      usage.warn(`${where}type should be "none", since it is executable`);
  } else if (!DATA_TYPES.some((each) => each === type)) {
    usage.refuse(`${where}type is no data type; ${remedy(String(type), DATA_TYPES)}`);
  }
  for (const name of ["range", "length"]) {
    const bounds = resource[name];
    if (bounds === undefined) continue;
    const { min, max } = isRecord(bounds) ? bounds : {};
    if (min === undefined || max === undefined)
      usage.warn(`${where}${name} should be { min, max }`);
    if (Number(min) > Number(max)) usage.refuse(`${where}${name} has its min above its max`);
  }
}

/** Holds a definition that was written by hand to the shape that `windstrip generate` gives. */
export function checkDefinition(definition: unknown): void {
  if (!isRecord(definition) || typeof definition.resources !== "object" || !definition.resources) {
    const given = isRecord(definition) ? "an object without resources" : kindOf(definition);
    return new UsageErrors("implement").refuse(
      `the first argument must be a definition from "windstrip generate", not ${given}`,
    );
  }
  const { name, version, resources } = definition;
  const usage: UsageErrors = new UsageErrors(
    `the definition of ${typeof name === "string" ? name : "an object"}`,
  );
  checkShape(usage, "", definition, OBJECT_KEYS);
  if (!/^\d+\.\d+$/.test(String(version))) usage.refuse('version must be a string such as "1.0"');
  const keysById = new Map<unknown, string>();
  for (const [key, resource] of Object.entries(resources)) {
    if (!isRecord(resource))
      usage.refuse(`resources.${key} must be an object, not ${kindOf(resource)}`);
    checkResource(usage, key, resource);
    const twin = keysById.get(resource.id);
    if (twin) usage.refuse(`resources.${key} has the same id as ${twin}`);
    keysById.set(resource.id, key);
  }
}
