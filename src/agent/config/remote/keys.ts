// What the file's schema tells about a key. Nothing here lists the keys of a source or a driver, so
// one that is added to the schema can be set, masked and guarded at once.
import { isRecord } from "../../../base/index.js";
import { FilePath, Secret } from "../reading/schema-parts.js";
import { KEY_ALIASES, matchChoice, type Shape } from "../reading/spelling.js";
import type { JsonObject } from "../reading/values.js";
import { FileSchema } from "../schema.js";

/** The blocks that a server may change: whole, or only these keys. */
export const SETTABLE = {
  strip: undefined,
  display: undefined,
  wind: undefined,
  link: undefined,
  mqtt: undefined,
  log: ["level"],
  lwm2m: ["history", "keepAliveSeconds"],
  device: [
    "manufacturer",
    "modelNumber",
    "serialNumber",
    "timeZone",
    "latitude",
    "longitude",
    "settingsTrialSeconds",
  ],
} satisfies Record<string, string[] | undefined>;

export type BlockName = keyof typeof SETTABLE;
export const BLOCK_NAMES = Object.keys(SETTABLE) as BlockName[];

/**
 * What servers have changed, as a merge patch over the file (RFC 7386). Unlike the `null` that a
 * server sends, one in here takes the file's key away.
 */
export type Patch = { readonly [B in BlockName]?: JsonObject };

/** Keys that grant a right, which only the file may do. */
const GRANTS = ["allowCommands"];
/** Keys that every source has, but that mean something else to each. */
const UNSHARED = ["stationCode"];

function bare(shape: Shape | undefined): Shape | undefined {
  if (shape?.wrapped) return bare(shape.wrapped);
  return shape?.type === "union" ? bare(shape.options?.[0] as Shape) : shape;
}

function optionsOf(shape: Shape | undefined): Readonly<Record<string, Shape>>[] {
  const inner = bare(shape);
  const options = inner?.type === "variant" ? (inner.options as Shape[]) : [inner];
  return options.flatMap((option) => (option?.entries ? [option.entries] : []));
}

export function isSecret(shape: Shape | undefined): boolean {
  return bare(shape)?.pipe === Secret.pipe;
}

export function isFileOnly(shape: Shape | undefined, key: string): boolean {
  const inner = bare(shape);
  const namesFile = (inner?.item ?? inner)?.pipe === FilePath.pipe;
  return namesFile || key.endsWith("Command") || GRANTS.includes(key);
}

export function blockShape(block: BlockName): Shape {
  return (FileSchema.entries as Record<string, Shape>)[block] as Shape;
}

/** The schema of a key or an item. Where sources differ about a key, the most guarded counts. */
export function shapeAt(shape: Shape | undefined, key: string | number): Shape | undefined {
  const inner = bare(shape);
  if (typeof key === "number") return inner?.item;
  if (inner?.type === "record") return inner.value;
  // Each stored Write asks for every key, and a plain object has no options to weigh.
  if (inner?.entries) return Object.hasOwn(inner.entries, key) ? inner.entries[key] : undefined;
  const found = optionsOf(inner).flatMap((entries) =>
    Object.hasOwn(entries, key) ? (entries[key] ?? []) : [],
  );
  return found.find((each) => isSecret(each) || isFileOnly(each, key)) ?? found[0];
}

/** The key that chooses between sources or drivers, if `shape` is such a choice. */
export function choiceKey(shape: Shape | undefined): string | undefined {
  const inner = bare(shape);
  return inner?.type === "variant" ? (inner.key as string) : undefined;
}

/** Which source or driver a block names, however it is spelt. */
export function choiceOf(shape: Shape | undefined, block: JsonObject): unknown {
  const key = choiceKey(shape);
  if (key === undefined) return undefined;
  const names = optionsOf(shape).map((entries) => bare(entries[key])?.literal);
  return matchChoice(block[key] ?? names[0], names) ?? block[key];
}

/** What a block keeps when it changes to another source or driver: the keys that they all have. */
export function sharedPart(
  shape: Shape | undefined,
  block: JsonObject,
  choice: unknown,
): JsonObject {
  // The first, such as pushed wind, may lack one that all the real ones have.
  const options = optionsOf(shape).filter(
    (_, index) => index > 0 || choice === choiceOf(shape, {}),
  );
  return filtered(
    block,
    (key) =>
      key !== choiceKey(shape) &&
      !UNSHARED.includes(key) &&
      options.every((entries) => Object.hasOwn(entries, key)),
  );
}

export function filtered(
  object: object,
  keep: (key: string, value: unknown) => boolean,
): JsonObject {
  return Object.fromEntries(Object.entries(object).filter(([key, value]) => keep(key, value)));
}

export function recordOf(value: unknown): JsonObject {
  return isRecord(value) ? value : {};
}

/** With `colour` for `color`, so that one key cannot stand beside its other spelling. */
export function standardKeys(shape: Shape | undefined, value: unknown): unknown {
  if (Array.isArray(value)) return value.map((item, i) => standardKeys(shapeAt(shape, i), item));
  if (!isRecord(value) || bare(shape)?.type === "record") return value;
  return Object.fromEntries(
    Object.entries(value).map(([written, item]) => {
      const alias = KEY_ALIASES.get(written);
      const key = alias === undefined || Object.hasOwn(value, alias) ? written : alias;
      return [key, standardKeys(shapeAt(shape, key), item)];
    }),
  );
}
