import type * as v from "valibot";
import { omitUndefined } from "../../../base/index.js";
import { parseSchedule } from "../schedule/parse.js";
import { checkLayout } from "./check-layout.js";
import { DEFAULT_STATES, defaultSegments } from "./defaults.js";
import { Colour, DisplaySchema, type SegmentInput } from "./schema.js";
import { parseDocument } from "../../schema/document.js";
import { Findings, type Checked, type KeyPath } from "../../schema/faults.js";
import { read } from "../../schema/read.js";
import type { Direction, Display, Look, DisplaySegment, StateName } from "./types.js";
import { withPlainThresholds } from "./spellings.js";

const DEFAULT_INTERVAL_SECONDS = 0.5;

type LookInput = Pick<SegmentInput, "colour" | "action" | "interval">;
type DirectionInput = NonNullable<v.InferOutput<typeof DisplaySchema>["direction"]>;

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
  path: KeyPath,
  findings: Findings,
): Display | undefined {
  const written = withPlainThresholds(value);
  const input = read(DisplaySchema, written, path, findings);
  if (!input) return undefined;
  checkLayout(written, pixels, path, findings);
  const parsed = parseSchedule(input.schedule);
  if (!parsed.ok) {
    const remedy = 'Write days and hours as in "Mon-Fri 08:00-20:00; Sat,Sun 22:00-02:00".';
    findings.error([...path, "schedule"], parsed.reason, remedy);
    return undefined;
  }
  const state = (name: StateName): Look => lookOf(input.states[name] ?? DEFAULT_STATES[name]);
  const { unit = "kn", gust, direction, night, holdSeconds } = input;
  return omitUndefined({
    unit: unit === "kn" ? undefined : unit,
    segments: segmentsOf(input.segments ?? defaultSegments(pixels, unit, direction)),
    states: { noConnection: state("noConnection"), error: state("error"), blank: state("blank") },
    schedule: parsed.schedule.text,
    gust: gust && { colour: normalColour(gust.colour) },
    direction: direction && directionOf(direction, [...path, "direction"], findings),
    night,
    holdSeconds: holdSeconds || undefined,
  });
}

/** Whether the display follows the sun. */
export function needsPlace({ schedule, night }: Display): boolean {
  return night !== undefined || /sunrise|sunset/.test(schedule);
}

/** The sun's times differ from place to place, and a guess would leave the strip dark by day. */
export function checkPlace(
  display: Display,
  hasPlace: boolean,
  path: KeyPath,
  findings: Findings,
): void {
  if (hasPlace || !needsPlace(display)) return;
  findings.error(
    [...path, display.night ? "night" : "schedule"],
    "the sun's times need device.latitude and device.longitude",
    "Add both to the device block.",
  );
}

function directionOf(input: DirectionInput, path: KeyPath, findings: Findings): Direction {
  const sectors = input.sectors.map((sector, index) => {
    const { name = `Sector ${index + 1}`, from, to } = sector;
    if (from === to || from - to === 360) {
      const cause = `the sector from ${from} to ${to} degrees is empty`;
      findings.error([...path, "sectors", index, "to"], cause, "The whole circle is 0 to 360.");
    }
    return { name, from, to, ...lookOf(sector) };
  });
  return { firstLed: input.firstLed, lastLed: input.lastLed, sectors };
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
  return omitUndefined({
    colour: normalColour(colour),
    action,
    interval: interval ?? (action === "blink" ? DEFAULT_INTERVAL_SECONDS : undefined),
  });
}

function segmentsOf(inputs: readonly SegmentInput[]): DisplaySegment[] {
  const taken = new Set(inputs.map((input) => input.id));
  let lastId = 0;
  const nextFreeId = (): number => {
    do lastId++;
    while (taken.has(lastId));
    return lastId;
  };
  const segments = inputs.map((input) => {
    const { id = nextFreeId(), name = `Segment ${id}`, special } = input;
    return omitUndefined({
      id,
      name: name.normalize().length <= name.length ? name.normalize() : name,
      windMin: input.windMin,
      windMax: input.windMax ?? undefined,
      firstLed: input.firstLed,
      lastLed: input.lastLed,
      share: input.firstLed === undefined ? (input.share ?? 1) : undefined,
      ...lookOf(input),
      special: special && { condition: special.condition, ...lookOf({ ...input, ...special }) },
    });
  });
  const orderCounts = segments.some(({ share }) => share !== undefined);
  return orderCounts ? segments : segments.sort((a, b) => a.id - b.id);
}
