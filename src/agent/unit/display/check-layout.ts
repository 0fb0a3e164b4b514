import type * as v from "valibot";
import { Findings, quote, type KeyPath } from "../../schema/faults.js";
import { read } from "../../schema/read.js";
import { valueAt } from "../../schema/values.js";
import { freeLeds } from "./placing.js";
import { Led, MAX_SEGMENTS, SegmentSchema, UnitSchema, type SegmentInput } from "./schema.js";
import type { LedRange } from "./types.js";

const TOP_FORCE = 12;

interface Span extends LedRange {
  readonly at: KeyPath;
  readonly label: string;
}

/** A value that is valid. Its faults have been reported with the whole block's. */
function valid<S extends v.GenericSchema>(
  schema: S,
  owner: unknown,
  key: string,
): v.InferOutput<S> | undefined {
  return read(schema, valueAt(owner, [key]), [key], new Findings());
}

function field<K extends keyof SegmentInput>(
  segment: unknown,
  key: K,
): SegmentInput[K] | undefined {
  return valid(SegmentSchema.entries[key], segment, key) as SegmentInput[K] | undefined;
}

/** Works on the block as written, so that a bad colour in one segment does not hide an overlap. */
export function checkLayout(
  display: unknown,
  pixels: number,
  path: KeyPath,
  findings: Findings,
): void {
  const segments = valueAt(display, ["segments"]) ?? [];
  if (!Array.isArray(segments) || segments.length > MAX_SEGMENTS) return;
  const spans: Span[] = [];
  const claim = (owner: unknown, at: KeyPath, label: string): void => {
    const range = checkedRange(owner, pixels, at, findings);
    if (range) spans.push({ ...range, at, label });
  };

  const inBeaufort = valid(UnitSchema, display, "unit") === "bft";
  const ids = new Set<number | undefined>();
  let sharing = 0;
  segments.forEach((segment: unknown, index) => {
    const at = [...path, "segments", index];
    const [id, name] = [field(segment, "id"), field(segment, "name")];
    if (id !== undefined && ids.has(id)) {
      findings.error([...at, "id"], `two segments have the ID ${id}`, "Give each its own.");
    }
    ids.add(id);
    checkWinds(segment, inBeaufort, at, findings);
    if (!namesLeds(segment, at, findings)) sharing++;
    else claim(segment, at, name ? quote(name) : `segment ${id ?? index + 1}`);
  });
  claim(valueAt(display, ["direction"]), [...path, "direction"], "the direction");
  checkOverlaps(spans, findings);

  const free = sharing > 0 ? freeLeds(spans, pixels).length : 0;
  if (sharing > free) {
    const cause = `${sharing} segments have a share, but ${free} of the ${pixels} LEDs are free`;
    findings.error([...path, "segments"], cause, "Each needs an LED: use fewer segments.");
  }
}

function checkWinds(segment: unknown, inBeaufort: boolean, at: KeyPath, findings: Findings): void {
  const winds = { windMin: field(segment, "windMin"), windMax: field(segment, "windMax") };
  const { windMin, windMax } = winds;
  if (windMin !== undefined && typeof windMax === "number" && windMax <= windMin) {
    const cause = `the wind range ${windMin} to ${windMax} is empty`;
    findings.error([...at, "windMax"], cause, "Raise it above the minimum, or write null.");
  }
  for (const [key, force] of inBeaufort ? Object.entries(winds) : []) {
    if (typeof force !== "number" || (Number.isInteger(force) && force <= TOP_FORCE)) continue;
    const cause = `${force} is no force of the Beaufort scale`;
    findings.error([...at, key], cause, `Write a whole number from 0 to ${TOP_FORCE}.`);
  }
}

function namesLeds(segment: unknown, at: KeyPath, findings: Findings): boolean {
  const has = (key: string): boolean => valueAt(segment, [key]) !== undefined;
  const missing = ["firstLed", "lastLed"].filter((key) => !has(key));
  if (missing.length === 2) return false;
  if (has("share")) {
    findings.error([...at, "share"], "the segment also names LEDs", "Keep the share or the LEDs.");
  } else if (missing[0]) {
    findings.error([...at, missing[0]], "this key is missing", "Name both LEDs, or neither.");
  }
  return true;
}

function checkedRange(
  owner: unknown,
  pixels: number,
  at: KeyPath,
  findings: Findings,
): LedRange | undefined {
  const [firstLed, lastLed] = [valid(Led, owner, "firstLed"), valid(Led, owner, "lastLed")];
  if (firstLed === undefined || lastLed === undefined) return undefined;
  if (lastLed < firstLed) {
    const cause = `the LED range ${firstLed} to ${lastLed} is empty`;
    findings.error([...at, "lastLed"], cause, "The last LED must not come before the first.");
    return undefined;
  }
  if (lastLed >= pixels) {
    const cause = `LED ${lastLed} is off the strip, which has LEDs 0 to ${pixels - 1}`;
    findings.error([...at, "lastLed"], cause, "Move the segment, or correct the strip's pixels.");
  }
  return { firstLed, lastLed };
}

function checkOverlaps(spans: readonly Span[], findings: Findings): void {
  let furthest: Span | undefined;
  for (const span of spans.toSorted((a, b) => a.firstLed - b.firstLed)) {
    if (furthest && span.firstLed <= furthest.lastLed) {
      const cause = `${span.label} overlaps ${furthest.label} at LED ${span.firstLed}`;
      findings.error([...span.at, "firstLed"], cause, "Give each LED to one segment at most.");
    }
    if (!furthest || span.lastLed > furthest.lastLed) furthest = span;
  }
}
