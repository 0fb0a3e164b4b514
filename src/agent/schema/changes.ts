import { isDeepStrictEqual } from "node:util";
import { isRecord } from "../../base/index.js";
import { marksOf, type Applies } from "./marks.js";
import { shapeAt, type SchemaShape } from "./shape.js";

/** Whether two values of a schema differ in a key that takes effect in one of these ways. */
export function differsIn(
  ways: readonly Applies[],
  shape: SchemaShape | undefined,
  [before, after]: readonly [unknown, unknown],
  around: Applies = "live",
): boolean {
  if (before === after) return false;
  const own = marksOf(shape).applies;
  const applies = own ?? around;
  // A source within a source, as the fallback is, is made anew whichever of its keys changes.
  const isWhole = around === "restart" && own === "restart";
  if (!shape || isWhole || !isRecord(before) || !isRecord(after)) {
    return ways.includes(applies) && !isDeepStrictEqual(before, after);
  }
  return Object.keys({ ...before, ...after }).some((key) =>
    differsIn(ways, shapeAt(shape, key), [before[key], after[key]], applies),
  );
}
