import type * as v from "valibot";
import { known } from "../../../base/index.js";
import { parseSchedule } from "../../unit/schedule.js";
import { DEFAULT_STATES, defaultSegments } from "./defaults.js";
import { Colour, DisplaySchema, MAX_SEGMENTS, SegmentSchema } from "./schema.js";
import { parseDocument } from "../reading/document.js";
import { Findings, quote, type Path } from "../reading/faults.js";
import { read } from "../reading/read.js";
import type { Checked, Display, Look, Segment, StateName } from "../types.js";
import { valueAt } from "../reading/values.js";

const DEFAULT_INTERVAL_SECONDS = 0.5;

type SegmentInput = v.InferOutput<typeof SegmentSchema>;
type LookInput = Pick<SegmentInput, "colour" | "action" | "interval">;

interface Span {
  readonly at: Path;
  readonly label: string;
  readonly firstLed: number;
  readonly lastLed: number;
}

/** Checks and normalises a `display` block for a strip of `pixels` LEDs. */
export function checkDisplay(value: unknown, pixels: number): Checked<Display> {
  const findings = new Findings();
  return findings.verdict(readDisplay(value ?? null, pixels, [], findings));
}

/** As `checkDisplay`, for JSON text. */
export function checkDisplayText(text: string, pixels: number): Checked<Display> {
  const findings = new Findings();
  const document = parseDocument(text, findings);
  document?.reportDuplicates(findings, () => "error");
  return findings.verdict(document && readDisplay(document.value, pixels, [], findings));
}

export function readDisplay(
  value: unknown,
  pixels: number,
  path: Path,
  findings: Findings,
): Display | undefined {
  const input = read(DisplaySchema, value, path, findings);
  if (!input) return undefined;
  checkLayout(valueAt(value, ["segments"]), pixels, [...path, "segments"], findings);
  const parsed = parseSchedule(input.schedule);
  if (!parsed.ok) {
    const remedy = 'Write days and hours as in "Mon-Fri 08:00-20:00; Sat,Sun 22:00-02:00".';
    findings.error([...path, "schedule"], parsed.reason, remedy);
    return undefined;
  }
  const state = (name: StateName): Look => lookOf(input.states[name] ?? DEFAULT_STATES[name]);
  return {
    segments: segmentsOf(input.segments ?? defaultSegments(pixels)),
    states: { noConnection: state("noConnection"), error: state("error"), blank: state("blank") },
    schedule: parsed.schedule.text,
  };
}

/** Checks and normalises a colour that stands alone. */
export function checkColour(value: unknown): Checked<string> {
  const findings = new Findings();
  const colour = read(Colour, value, ["colour"], findings);
  return findings.verdict(colour && normalColour(colour));
}

function normalColour(colour: string): string {
  return `#${colour.slice(-6).toLowerCase()}`;
}

function lookOf({ colour, action, interval }: LookInput): Look {
  return known({
    colour: normalColour(colour),
    action,
    interval: interval ?? (action === "blink" ? DEFAULT_INTERVAL_SECONDS : undefined),
  });
}

function segmentsOf(inputs: readonly SegmentInput[]): Segment[] {
  const taken = new Set(inputs.map((input) => input.id));
  let lastId = 0;
  const nextFreeId = (): number => {
    do lastId++;
    while (taken.has(lastId));
    return lastId;
  };
  return inputs
    .map((input) => {
      const { id = nextFreeId(), name = `Segment ${id}`, special } = input;
      return known({
        id,
        name: name.normalize().length <= name.length ? name.normalize() : name,
        windMin: input.windMin,
        windMax: input.windMax ?? undefined,
        firstLed: input.firstLed,
        lastLed: input.lastLed,
        ...lookOf(input),
        special: special && { condition: special.condition, ...lookOf({ ...input, ...special }) },
      });
    })
    .sort((a, b) => a.id - b.id);
}

/** Works on the segments as written, so that a bad colour in one does not hide an overlap. */
function checkLayout(segments: unknown, pixels: number, path: Path, findings: Findings): void {
  if (!Array.isArray(segments) || segments.length > MAX_SEGMENTS) return;
  const reportedElsewhere = new Findings();
  const ids = new Set<number | undefined>();
  const spans: Span[] = [];
  segments.forEach((segment: unknown, index) => {
    const at = [...path, index];
    const field = <K extends keyof SegmentInput>(key: K): SegmentInput[K] | undefined =>
      read(SegmentSchema.entries[key], valueAt(segment, [key]), [key], reportedElsewhere) as
        SegmentInput[K] | undefined;

    const id = field("id");
    if (id !== undefined && ids.has(id)) {
      findings.error([...at, "id"], `two segments have the ID ${id}`, "Give each its own.");
    }
    ids.add(id);

    const [windMin, windMax] = [field("windMin"), field("windMax")];
    if (windMin !== undefined && typeof windMax === "number" && windMax <= windMin) {
      const cause = `the wind range ${windMin} to ${windMax} is empty`;
      findings.error([...at, "windMax"], cause, "Raise it above the minimum, or write null.");
    }

    const [firstLed, lastLed] = [field("firstLed"), field("lastLed")];
    if (firstLed === undefined || lastLed === undefined) return;
    if (lastLed < firstLed) {
      const cause = `the LED range ${firstLed} to ${lastLed} is empty`;
      findings.error([...at, "lastLed"], cause, "The last LED must not come before the first.");
      return;
    }
    if (lastLed >= pixels) {
      const cause = `LED ${lastLed} is off the strip, which has LEDs 0 to ${pixels - 1}`;
      findings.error([...at, "lastLed"], cause, "Move the segment, or correct the strip's pixels.");
    }
    const name = field("name");
    spans.push({ at, label: name ? quote(name) : `segment ${id ?? index + 1}`, firstLed, lastLed });
  });
  checkOverlaps(spans, findings);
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
