import { badRequest } from "../../errors.js";
import type { DataType } from "../../model/definition.js";
import { formatPath, isWithin, parsePath, type Path } from "../../model/path.js";
import { numberOf } from "../items.js";
import { invalidAt, quote } from "../values.js";

/** A record of SenML, or of its forerunner LwM2M JSON, by field name. */
export type RecordFields = ReadonlyMap<unknown, unknown>;

/** The field that carries each data type. */
export type ValueFields = Readonly<Record<DataType, string>>;

export function asFields(item: unknown, subject: string): RecordFields {
  if (item instanceof Map) return item;
  throw badRequest(subject, "expected a map of fields");
}

export function textField(fields: RecordFields, name: string, subject: string): string | undefined {
  const item = fields.get(name);
  if (item === undefined || typeof item === "string") return item;
  throw badRequest(subject, `"${name}" must be a string`);
}

export function numberField(
  fields: RecordFields,
  name: string,
  subject: string,
): number | undefined {
  if (!fields.has(name)) return undefined;
  const value = numberOf(fields.get(name));
  if (Number.isFinite(value)) return value;
  throw badRequest(subject, `"${name}" must be a finite number`);
}

/** Servers differ in whether a name starts with a slash, and may give one to both its halves. */
export function pathFromName(name: string, subject: string): Path {
  const path = name === "" ? undefined : parsePath(`/${name}`.replace(/\/+/g, "/"));
  if (path) return path;
  throw badRequest(subject, `the name ${quote(name)} is not a path`);
}

/** Whether a record holds a value. Refuses one that holds several. */
export function holdsValue(fields: RecordFields, names: ValueFields, path: Path): boolean {
  const found = new Set(Object.values(names).filter((name) => fields.has(name)));
  if (found.size > 1) throw invalidAt(path, "more than one value in a record");
  return found.size === 1;
}

/** The item for a resource of this type, which must come in that type's field. */
export function valueItem(
  fields: RecordFields,
  names: ValueFields,
  type: DataType,
  path: Path,
): unknown {
  if (fields.has(names[type])) return fields.get(names[type]);
  // Leshan sends an object link as a string.
  if (type === "objlnk" && fields.has(names.string)) return fields.get(names.string);
  throw invalidAt(path, `the type is ${type}, so the value belongs in "${names[type]}"`);
}

/** To the millisecond, which drops the noise that binary fractions add to a sum or a difference. */
export function addSeconds(first: number, second: number): number {
  const sum = first + second;
  return Number.isInteger(sum) ? sum : Math.round(sum * 1000) / 1000;
}

export function resolveTime(base?: number, offset?: number): number | undefined {
  if (base === undefined || offset === undefined) return base ?? offset;
  const time = addSeconds(base, offset);
  if (!Number.isFinite(time)) throw badRequest("a record's time is out of range");
  return time;
}

/** The longest base name for these paths: a whole path if they are all the same. */
export function commonBaseName(paths: readonly Path[]): string {
  let common = paths[0] ?? [];
  for (const path of paths) {
    while (!isWithin(path, common)) common = common.slice(0, -1);
  }
  const hasChildren = common.length > 0 && paths.some((path) => path.length > common.length);
  return formatPath(common) + (hasChildren ? "/" : "");
}

/** What is left of a path's name after the base name, if anything. */
export function nameAfter(baseName: string, path: Path): string | undefined {
  return formatPath(path).slice(baseName.length) || undefined;
}
