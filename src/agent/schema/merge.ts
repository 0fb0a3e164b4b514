// Merge patches (RFC 7386) that know two things more: another source or driver leaves the old one's
// keys behind, and a secret stays with the host that it was given for.
import { isDeepStrictEqual } from "node:util";
import { isRecord } from "../../base/index.js";
import { marksOf } from "./marks.js";
import {
  choiceKey,
  choiceOf,
  choicesOf,
  marksAt,
  optionsOf,
  shapeAt,
  type SchemaShape,
} from "./shape.js";
import { filtered, recordOf, valueAt, type JsonObject } from "./values.js";

/** In a patch, `null` returns a key to the file's value, whereas this takes the key away. */
export const REMOVED = { $removed: true } as const;

function isRemoved(value: unknown): boolean {
  return isRecord(value) && value.$removed === true;
}

/** A block of the file under the accepted patch. */
export function overlay(shape: SchemaShape, file: JsonObject, patch: JsonObject): JsonObject {
  return confine(shape, merge(shape, file, patch), file, patch);
}

/**
 * The accepted patch after a further one, whose `null` returns a key to the file's value.
 * `sent` holds no masks.
 */
export function amend(
  shape: SchemaShape,
  file: JsonObject,
  patch: JsonObject,
  sent: JsonObject,
): JsonObject {
  const next = extend(shape, file, patch, sent);
  const [before, after] = [merge(shape, file, patch), merge(shape, file, next)];
  return confine(shape, next, before, sent, after);
}

/** One patch that does what two do together. Neither may name another source, driver or host. */
export function combined(first: JsonObject, second: JsonObject): JsonObject {
  const both = Object.entries(second).map(([key, value]): [string, unknown] => {
    const earlier = first[key];
    const merges = [earlier, value].every((each) => isRecord(each) && !isRemoved(each));
    return [key, merges ? combined(recordOf(earlier), recordOf(value)) : value];
  });
  return { ...first, ...Object.fromEntries(both) };
}

/** The patch that turns one value into another. */
export function difference(from: unknown, to: unknown): unknown {
  if (!isRecord(from) || !isRecord(to)) return to ?? REMOVED;
  const keys = [...new Set([...Object.keys(from), ...Object.keys(to)])];
  return Object.fromEntries(
    keys
      .filter((key) => !isDeepStrictEqual(from[key], to[key]))
      .map((key) => [key, difference(from[key], to[key])]),
  );
}

/** Scheme, host and port of everything that a block's secrets may be sent to. */
export function destinations(shape: SchemaShape | undefined, block: JsonObject): string[] {
  return Object.entries(block)
    .flatMap(([key, value]) => {
      const inner = shapeAt(shape, key);
      if (isRecord(value)) {
        return choiceKey(inner) ? [] : destinations(inner, value).map((each) => `${key}.${each}`);
      }
      const isAddress = marksOf(inner).address && value !== null;
      return isAddress ? [`${key} ${hostOf(JSON.stringify(value), value)}`] : [];
    })
    .sort();
}

function hostOf(otherwise: string, address: unknown): string {
  const text = typeof address === "string" ? address.trim() : otherwise;
  if (!text.includes("://") || !URL.canParse(text)) return text.toLowerCase();
  const { protocol, host } = new URL(text);
  return `${protocol}//${host.toLowerCase()}`;
}

/** What a block keeps when it changes to another source or driver: the keys that they all have. */
function sharedPart(
  shape: SchemaShape | undefined,
  block: JsonObject,
  choice: unknown,
): JsonObject {
  const { names, byDefault } = choicesOf(shape);
  // The default, such as pushed wind, may lack a key that all the real ones have.
  const options = optionsOf(shape).filter(
    (_, index) => names[index] !== byDefault || choice === byDefault,
  );
  return filtered(
    block,
    (key) =>
      key !== choiceKey(shape) &&
      !marksAt(shape, key).perChoice &&
      options.every((entries) => Object.hasOwn(entries, key)),
  );
}

function merge(shape: SchemaShape | undefined, file: JsonObject, patch: JsonObject): JsonObject {
  const choice = choiceOf(shape, { ...file, ...patch });
  const kept = choice === choiceOf(shape, file) ? file : sharedPart(shape, file, choice);
  const merged = new Map(Object.entries(kept));
  for (const [key, value] of Object.entries(patch)) {
    const inner = shapeAt(shape, key);
    for (const twin of marksOf(inner).secret ? merged.keys() : []) {
      if (marksAt(shape, twin).secretOf === key) merged.delete(twin);
    }
    if (value === null) merged.delete(key);
    else merged.set(key, isRecord(value) ? merge(inner, recordOf(merged.get(key)), value) : value);
  }
  return Object.fromEntries(merged);
}

function extend(
  shape: SchemaShape | undefined,
  file: JsonObject,
  patch: JsonObject,
  sent: JsonObject,
): JsonObject {
  const key = choiceKey(shape);
  const before = choiceOf(shape, { ...file, ...patch });
  const names = key !== undefined && key in sent;
  const choice = names ? choiceOf(shape, sent[key] === null ? file : sent) : before;
  const next = new Map(
    Object.entries(choice === before ? patch : sharedPart(shape, patch, choice)),
  );
  for (const [name, value] of Object.entries(sent)) {
    if (!isRecord(value) || isRemoved(value)) {
      if (value === null) next.delete(name);
      else next.set(name, isRemoved(value) ? null : value);
      continue;
    }
    const under = recordOf(valueAt(file, [name]));
    const inner = extend(shapeAt(shape, name), under, recordOf(next.get(name)), value);
    // Keys that have all returned to the file leave nothing behind, while `{}` may switch a part on.
    if (Object.keys(inner).length > 0 || Object.keys(value).length === 0) next.set(name, inner);
    else next.delete(name);
  }
  return Object.fromEntries(next);
}

/** `values` without the secrets that `brought` lacks, wherever `after` leads elsewhere than `before`. */
function confine(
  shape: SchemaShape | undefined,
  values: JsonObject,
  before: JsonObject,
  brought: JsonObject,
  after = values,
  moved = hasMoved(shape, before, after),
): JsonObject {
  return Object.fromEntries(
    Object.entries(values).flatMap(([key, value]): [string, unknown][] => {
      const inner = shapeAt(shape, key);
      const { secret, secretOf } = marksOf(inner);
      if (secret ?? secretOf) {
        return moved && valueAt(brought, [key]) === undefined ? [] : [[key, value]];
      }
      if (!isRecord(value)) return [[key, value]];
      const at = (block: JsonObject): JsonObject => recordOf(valueAt(block, [key]));
      // A source within a source, as the fallback is, has a host of its own.
      const inherited = choiceKey(inner) ? undefined : moved;
      return [[key, confine(inner, value, at(before), at(brought), at(after), inherited)]];
    }),
  );
}

function hasMoved(shape: SchemaShape | undefined, before: JsonObject, after: JsonObject): boolean {
  return !isDeepStrictEqual(destinations(shape, before), destinations(shape, after));
}
