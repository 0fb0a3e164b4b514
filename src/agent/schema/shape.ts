// How a schema describes itself, and the ways to walk it.
import type * as v from "valibot";
import { isRecord } from "../../base/index.js";
import type { Findings, KeyPath } from "./faults.js";
import { marksOf, type Marks } from "./marks.js";
import { KEY_ALIASES, matchChoice } from "./spelling.js";
import type { JsonObject } from "./values.js";

export interface PipeStep {
  readonly type: string;
  readonly requirement?: unknown;
  readonly message?: unknown;
}

export type Entries = Readonly<Record<string, SchemaShape>>;

/** The members by which valibot's schemas describe themselves, and those that we add. */
export interface SchemaShape extends v.GenericSchema {
  readonly wrapped?: SchemaShape;
  readonly default?: unknown;
  readonly entries?: Entries;
  readonly item?: SchemaShape;
  /** A variant's discriminator, or the schema of a record's keys. */
  readonly key?: string | SchemaShape;
  readonly value?: SchemaShape;
  readonly literal?: unknown;
  readonly options?: readonly unknown[];
  readonly pipe?: readonly PipeStep[];
  readonly marks?: Marks;
  /** From `normalising`. */
  readonly normalise?: (value: unknown) => unknown;
  /** From `refined`. */
  readonly refine?: (value: never, at: KeyPath, findings: Findings) => unknown;
}

function bare(shape: SchemaShape | undefined): SchemaShape | undefined {
  if (shape?.wrapped) return bare(shape.wrapped);
  return shape?.type === "union" ? bare(shape.options?.[0] as SchemaShape) : shape;
}

/** The keys of an object, or those of each source or driver that it may name. */
export function optionsOf(shape: SchemaShape | undefined): Entries[] {
  const inner = bare(shape);
  const options = inner?.type === "variant" ? (inner.options as SchemaShape[]) : [inner];
  return options.flatMap((option) => (option?.entries ? [option.entries] : []));
}

/** The schema of a key or an item. Where sources differ about a key, the most guarded counts. */
export function shapeAt(
  shape: SchemaShape | undefined,
  key: string | number,
): SchemaShape | undefined {
  const inner = bare(shape);
  if (typeof key === "number") return inner?.item;
  if (inner?.type === "record") return inner.value;
  if (inner?.entries) return Object.hasOwn(inner.entries, key) ? inner.entries[key] : undefined;
  const found = optionsOf(inner).flatMap((entries) =>
    Object.hasOwn(entries, key) ? (entries[key] ?? []) : [],
  );
  const guarded = (["secret", "fileOnly", "device", "address"] as const).flatMap(
    (mark) => found.find((each) => marksOf(each)[mark]) ?? [],
  );
  return guarded[0] ?? found[0];
}

export function marksAt(shape: SchemaShape | undefined, key: string): Marks {
  return marksOf(shapeAt(shape, key));
}

/** Whether no server may set a key, be that by its own mark or by that of the keys around it. */
export function isFileOnly(shape: SchemaShape | undefined, key: string): boolean {
  return marksAt(shape, key).fileOnly ?? marksOf(shape).fileOnly ?? false;
}

/** Whether a key is a secret, or has one anywhere within it. */
export function holdsSecret(shape: SchemaShape | undefined): boolean {
  const { item, value } = bare(shape) ?? {};
  const within = [
    item ?? value ?? [],
    ...optionsOf(shape).map(Object.values),
  ].flat() as SchemaShape[];
  return marksOf(shape).secret ?? within.some(holdsSecret);
}

/** The key that chooses between sources or drivers, if `shape` is such a choice. */
export function choiceKey(shape: SchemaShape | undefined): string | undefined {
  const inner = bare(shape);
  return inner?.type === "variant" ? (inner.key as string) : undefined;
}

/** What a choice may name. The default is the one whose name may be left out. */
export function choicesOf(shape: SchemaShape | undefined): { names: string[]; byDefault?: string } {
  const keys = optionsOf(shape).map((entries) => entries[choiceKey(shape) ?? ""]);
  const names = keys.map((key) => String(bare(key)?.literal));
  return { names, byDefault: names[keys.findIndex((key) => key?.wrapped)] };
}

/** Which source or driver a block names, however it is spelt. */
export function choiceOf(shape: SchemaShape | undefined, block: JsonObject): unknown {
  const key = choiceKey(shape);
  if (key === undefined) return undefined;
  const { names, byDefault } = choicesOf(shape);
  return matchChoice(block[key] ?? byDefault, names) ?? block[key];
}

/** A copy in which `replace` stands in for each value that `isMeant`. Undefined leaves a key out. */
export function replaceMarked(
  shape: SchemaShape | undefined,
  value: unknown,
  isMeant: (marks: Marks) => boolean | undefined,
  replace: (value: unknown, marks: Marks) => unknown,
): unknown {
  if (value === null || value === undefined || !shape) return value;
  const within = (key: string | number, item: unknown): unknown =>
    replaceMarked(shapeAt(shape, key), item, isMeant, replace);
  if (Array.isArray(value)) return value.map((item, index) => within(index, item));
  const marks = marksOf(shape);
  if (isMeant(marks)) return replace(value, marks);
  if (!isRecord(value)) return value;
  return Object.fromEntries(
    Object.entries(value)
      .map(([key, item]) => [key, within(key, item)])
      .filter(([, item]) => item !== undefined),
  );
}

/** With `colour` for `color`, so that one key cannot stand beside its other spelling. */
export function standardKeys(shape: SchemaShape | undefined, value: unknown): unknown {
  if (Array.isArray(value)) return value.map((item, i) => standardKeys(shapeAt(shape, i), item));
  if (!isRecord(value) || bare(shape)?.type === "record") return value;
  return Object.fromEntries(
    Object.entries(value).map(([written, item]) => {
      const alias = KEY_ALIASES.get(written);
      const stays = alias === undefined || Object.hasOwn(value, alias) || shapeAt(shape, written);
      const key = stays ? written : alias;
      return [key, standardKeys(shapeAt(shape, key), item)];
    }),
  );
}
