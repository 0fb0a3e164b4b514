// A merge patch replaces a list whole. A Write to one segment is a patch by ID instead, so that it
// can be applied again to another layout, should an earlier change be undone.
import { omitUndefined } from "../../../base/index.js";
import { combined } from "../../schema/merge.js";
import { filtered, recordOf, type JsonObject } from "../../schema/values.js";
import { placeSegments } from "./placing.js";
import type { Display, DisplaySegment } from "./types.js";

/** By segment ID. `null` removes a segment, or one of its keys. */
export type SegmentEdits = Readonly<Record<string, JsonObject | null>>;

/** The segments after the edits, yet to be checked. Those that are not edited stay the same objects. */
export function editedSegments(display: Display, pixels: number, edits: SegmentEdits): object[] {
  // To move one that has a share, all are first fixed where they lie, so that the others' resources
  // stay as the server has read them.
  const movesShare = display.segments.some(
    ({ id, share }) =>
      share !== undefined && (edits[id]?.firstLed ?? edits[id]?.lastLed) !== undefined,
  );
  const segments: readonly DisplaySegment[] = movesShare
    ? placeSegments(display, pixels).map((each) => omitUndefined({ ...each, share: undefined }))
    : display.segments;
  const byId = new Map<number, object>(segments.map((each) => [each.id, each]));
  for (const [key, edit] of Object.entries(edits)) {
    const id = Number(key);
    if (edit) byId.set(id, withoutNulls(combined({ id, ...byId.get(id) }, edit)));
    else byId.delete(id);
  }
  const orderCounts = [...byId.values()].some((each) => "share" in each);
  return (orderCounts ? [...byId] : [...byId].sort(([a], [b]) => a - b)).map(([, each]) => each);
}

function withoutNulls(segment: JsonObject): JsonObject {
  const present = (object: object): JsonObject => filtered(object, (_, value) => value !== null);
  return present({
    ...segment,
    ...(!!segment.special && { special: present(recordOf(segment.special)) }),
  });
}
