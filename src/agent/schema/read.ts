import * as v from "valibot";
import { isRecord, suggest } from "../../base/index.js";
import type { Findings, KeyPath } from "./faults.js";
import { Unclear } from "./parts.js";
import { choicesOf, optionsOf, type Entries, type SchemaShape } from "./shape.js";
import { describeExpected, describeFound, normalise } from "./single-values.js";
import { KEY_ALIASES } from "./spelling.js";
import { filtered, valueAt, type JsonObject } from "./values.js";

export const NO_RAW_KEYS = ["raw public keys are not supported", "Use psk or x509."] as const;

/**
 * Checks `value` against a schema, and returns it in its standard spelling with defaults. Unlike
 * valibot's own parse, it reports every unknown key and goes on without a faulty optional one, so
 * that the checks between keys can still run. The result is undefined when nothing is usable.
 */
export function read<S extends v.GenericSchema>(
  schema: S,
  value: unknown,
  path: KeyPath,
  findings: Findings,
): v.InferOutput<S> | undefined {
  return readShape(schema, value, path, findings);
}

function readShape(shape: SchemaShape, value: unknown, path: KeyPath, findings: Findings): unknown {
  const output = readForm(shape, value, path, findings);
  return shape.refine && output !== undefined
    ? shape.refine(output as never, path, findings)
    : output;
}

function readForm(shape: SchemaShape, value: unknown, path: KeyPath, findings: Findings): unknown {
  if (shape.wrapped) {
    const given = value ?? shape.default;
    return given === undefined ? undefined : readShape(shape.wrapped, given, path, findings);
  }
  if (shape.type === "union") {
    const [long, short] = shape.options as [SchemaShape, SchemaShape];
    return readShape(typeof value === "string" ? short : long, value, path, findings);
  }
  if (isRecord(value)) {
    if (shape.type === "loose_object") return readLoose(shape.entries ?? {}, value, path, findings);
    if (shape.entries) return readObject(shape.entries, value, path, findings);
    if (shape.type === "variant") return readVariant(shape, value, path, findings);
    if (shape.type === "record") return readRecord(shape, value, path, findings);
  }
  if (shape.item && Array.isArray(value)) return readList(shape, value, path, findings);
  const meant = shape.normalise && value !== undefined ? shape.normalise(value) : value;
  if (meant instanceof Unclear) {
    findings.error(path, meant.cause, meant.remedy);
    return undefined;
  }
  const result = v.safeParse(shape, normalise(shape, meant));
  if (result.success && typeof result.output !== "object") return result.output;
  return refuse(shape, value, path, findings);
}

function refuse(shape: SchemaShape, value: unknown, path: KeyPath, findings: Findings): undefined {
  const expected = describeExpected(shape);
  if (value === undefined) {
    findings.error(path, "this key is missing", `Add it, with ${expected}.`);
    return undefined;
  }
  const choices = shape.options?.filter((option) => typeof option === "string") ?? [];
  const meant = typeof value === "string" ? suggest(value, choices) : undefined;
  const cause = `expected ${expected}, found ${describeFound(shape, value)}`;
  findings.error(path, cause, meant ? `Did you mean "${meant}"?` : `Write ${expected}.`);
  return undefined;
}

function readObject(
  entries: Entries,
  object: JsonObject,
  path: KeyPath,
  findings: Findings,
  remedyForStray?: (key: string) => string | undefined,
): JsonObject | undefined {
  const known = Object.keys(entries);
  const spellings = new Map<string, string>();
  const misspelt = new Set<string | undefined>();
  for (const written of Object.keys(object)) {
    // A module may spell its own key either way.
    const key = (Object.hasOwn(entries, written) ? undefined : KEY_ALIASES.get(written)) ?? written;
    if (!Object.hasOwn(entries, key)) {
      misspelt.add(reportStray([...path, written], known, findings, remedyForStray?.(key)));
    } else if (spellings.has(key)) {
      findings.error([...path, written], `"${key}" is given twice`, "Keep one spelling.");
    } else {
      spellings.set(key, written);
    }
  }

  const output: JsonObject = {};
  let complete = true;
  for (const [key, shape] of Object.entries(entries)) {
    const written = spellings.get(key) ?? key;
    const given = valueAt(object, [written]);
    const isReported = given === undefined && !shape.wrapped && misspelt.has(key);
    let value = isReported ? undefined : readShape(shape, given, [...path, written], findings);
    if (value === undefined && given !== undefined && shape.wrapped) {
      value = readShape(shape, undefined, [...path, written], findings);
    }
    if (value !== undefined) output[key] = value;
    else if (!shape.wrapped) complete = false;
  }
  return complete ? output : undefined;
}

/** The keys that it does not know are taken as they are. */
function readLoose(
  entries: Entries,
  object: JsonObject,
  path: KeyPath,
  findings: Findings,
): unknown {
  const isKnown = (key: string): boolean => Object.hasOwn(entries, key);
  const known = readObject(entries, filtered(object, isKnown), path, findings);
  return known && { ...filtered(object, (key) => !isKnown(key)), ...known };
}

/** Returns the key that was probably meant. */
function reportStray(
  path: KeyPath,
  known: readonly string[],
  findings: Findings,
  remedy: string | undefined,
): string | undefined {
  if (findings.isFull("error")) return undefined;
  const key = String(path.at(-1));
  if (/^(rpk|rawPublicKey)$/i.test(key)) {
    findings.error(path, ...NO_RAW_KEYS);
    return undefined;
  }
  const meant = remedy === undefined ? suggest(key, known) : undefined;
  const advice = meant ? `Did you mean "${meant}"?` : `Use one of: ${known.join(", ")}.`;
  findings.error(path, "unknown key", remedy ?? advice);
  return meant;
}

function readVariant(
  shape: SchemaShape,
  object: JsonObject,
  path: KeyPath,
  findings: Findings,
): unknown {
  const key = shape.key as string;
  const options = optionsOf(shape);
  const { names, byDefault } = choicesOf(shape);
  const name = read(v.picklist(names), object[key] ?? byDefault, [...path, key], findings);
  const entries = options[names.indexOf(name ?? "")];
  if (!entries) return undefined;
  return readObject(entries, { ...object, [key]: name }, path, findings, (stray) => {
    const owners = names.filter((_, index) => Object.hasOwn(options[index] ?? {}, stray));
    if (owners.length === 0) return undefined;
    return `Remove it, or set "${key}" to "${owners.join('" or "')}", which it belongs to.`;
  });
}

function readRecord(
  shape: SchemaShape,
  object: JsonObject,
  path: KeyPath,
  findings: Findings,
): unknown {
  const entries = Object.entries(object).map(([key, value]) => [
    readShape(shape.key as SchemaShape, key, [...path, key], findings),
    readShape(shape.value as SchemaShape, value, [...path, key], findings),
  ]);
  return entries.flat().includes(undefined) ? undefined : Object.fromEntries(entries);
}

function readList(
  shape: SchemaShape,
  items: unknown[],
  path: KeyPath,
  findings: Findings,
): unknown {
  const bound = (type: string): number =>
    Number(shape.pipe?.find((step) => step.type === type)?.requirement);
  if (items.length < bound("min_length") || items.length > bound("max_length")) {
    return refuse(shape, items, path, findings);
  }
  const output = Array.from(items, (item, index) =>
    readShape(shape.item as SchemaShape, item, [...path, index], findings),
  );
  return output.includes(undefined) ? undefined : output;
}
