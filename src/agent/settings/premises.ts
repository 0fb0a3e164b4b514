// A change may pass every check beside other settings and yet mean something else there: a token
// for another host, a station of another service, a threshold in another unit.
import { isRecord } from "../../base/index.js";
import { marksOf, type Marks } from "../schema/marks.js";
import { destinations } from "../schema/merge.js";
import { choiceKey, choiceOf, shapeAt, type SchemaShape } from "../schema/shape.js";
import { recordOf, valueAt } from "../schema/values.js";
import { shapeOf, type BlockName, type SentPatch } from "./blocks.js";
import { writtenBlock, type Patched } from "./patched.js";

/** What a change takes for granted in the settings that it has led to. It holds no secret. */
export function premisesOf(
  { patch, isFromSource }: { readonly patch: SentPatch; readonly isFromSource?: boolean },
  after: Patched,
): string[] {
  const premises = Object.entries(patch).flatMap(([name, keys]) => {
    const block = name as BlockName;
    return marksWithin(shapeOf(after.file, block), keys).flatMap(
      ({ secret, perChoice, dependsOn }) => {
        if (secret ?? perChoice) return hostsPremise(after, block);
        if (dependsOn === undefined) return [];
        return `${block}.${dependsOn} ${JSON.stringify(valueAt(after.config[block], [dependsOn]))}`;
      },
    );
  });
  const lights = Object.keys(recordOf(patch.controls?.lights));
  const segments = after.config.display.segments.filter(({ id }) => lights.includes(String(id)));
  return [
    ...new Set([
      ...premises,
      ...segments.map(({ id }) => `segment ${id}`),
      ...(isFromSource ? [hostsPremise(after, "wind")] : []),
    ]),
  ].sort();
}

/** What a block has chosen, and where it connects to. */
export function hostsPremise(patched: Patched, block: BlockName): string {
  return `${block} at ${hostsOf(shapeOf(patched.file, block), writtenBlock(patched, block)).join()}`;
}

/** Whether this value of a key is meant for one host or choice only. */
export function isForOneHost(shape: SchemaShape, key: string, value: unknown): boolean {
  const marks = marksWithin(shapeAt(shape, key), value);
  return marks.some(({ secret, perChoice }) => secret ?? perChoice);
}

/** The keys that a patch sets, such as `display.segments.3.colour`. */
export function keysOf(patch: unknown, at: readonly string[] = []): string[] {
  const inner = isRecord(patch) && !patch.$removed ? Object.entries(patch) : [];
  if (inner.length === 0) return [at.join(".")];
  return inner.flatMap(([key, value]) => keysOf(value, [...at, key.replace(/^\$/, "")]));
}

function hostsOf(shape: SchemaShape | undefined, block: Record<string, unknown>): string[] {
  const within = Object.entries(block).flatMap(([key, value]) =>
    choiceKey(shapeAt(shape, key)) ? hostsOf(shapeAt(shape, key), recordOf(value)) : [],
  );
  return [JSON.stringify(choiceOf(shape, block) ?? ""), ...destinations(shape, block), ...within];
}

/** The marks of every key that a value sets. */
function marksWithin(shape: SchemaShape | undefined, value: unknown): Marks[] {
  if (value === null || value === undefined) return [];
  if (Array.isArray(value)) return value.flatMap((item) => marksWithin(shapeAt(shape, 0), item));
  if (!isRecord(value)) return [marksOf(shape)];
  return Object.entries(value).flatMap(([key, item]) =>
    key === "$segments"
      ? marksWithin(shapeAt(shape, "segments"), Object.values(recordOf(item)))
      : marksWithin(shapeAt(shape, key), item),
  );
}
