// What is in force, as a server reads it.
import { isRecord } from "../../base/index.js";
import { Findings } from "../schema/faults.js";
import { marksOf } from "../schema/marks.js";
import { masked } from "../schema/masking.js";
import { read } from "../schema/read.js";
import { isFileOnly, marksAt, optionsOf, shapeAt, type SchemaShape } from "../schema/shape.js";
import { filtered, recordOf, valueAt, type JsonObject } from "../schema/values.js";
import { pathOf, settableBlocks, shapeOf, type BlockName } from "./blocks.js";
import { writtenBlock, type Patched } from "./patched.js";

/** In the file's keys and without secrets. A server may write it back as it is. */
export function viewOf(patched: Patched): JsonObject {
  const { file } = patched;
  const view: JsonObject = {};
  for (const block of settableBlocks(file)) {
    const keys = masked(shapeOf(file, block), settableKeysOf(patched, block));
    const [name = "", module] = pathOf(block);
    if (keys !== undefined)
      view[name] = module ? { ...recordOf(view[name]), [module]: keys } : keys;
  }
  return view;
}

/** A block's keys that a server may set, with their defaults. The secrets are still in it. */
export function settableKeysOf(patched: Patched, block: BlockName): object | undefined {
  const { config } = patched;
  if (block === "display" || config[block] === undefined) return config[block];
  const shape = shapeOf(patched.file, block);
  const filled = read(shape, writtenBlock(patched, block), [block], new Findings()) as JsonObject;
  for (const [key, inner] of optionsOf(shape).flatMap(Object.entries)) {
    if (marksOf(inner as SchemaShape).derived) filled[key] ??= valueAt(config[block], [key]);
  }
  return withoutFileOnly(
    shape,
    filtered(filled, (_, value) => value !== undefined),
  );
}

/** A secret in a file counts as the secret itself, and the other keys of the file alone go. */
export function withoutFileOnly(shape: SchemaShape | undefined, block: JsonObject): JsonObject {
  return Object.fromEntries(
    Object.entries(block).flatMap(([key, value]): [string, unknown][] => {
      const { secretOf } = marksAt(shape, key);
      if (secretOf !== undefined) return [[secretOf, value]];
      if (isFileOnly(shape, key)) return [];
      return [[key, isRecord(value) ? withoutFileOnly(shapeAt(shape, key), value) : value]];
    }),
  );
}
