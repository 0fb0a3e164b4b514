import { MeterSegment } from "../../../../generated/meter-segment.js";
import { badRequest, implement, notFound } from "../../../lwm2m/index.js";
import type { Call, Implementation, Values } from "../../../lwm2m/index.js";
import type { JsonObject } from "../../schema/values.js";
import type { Config } from "../../settings/blocks.js";
import { placeSegments } from "../../unit/display/placing.js";
import { BEAUFORT_KNOTS, scaleOf, type End } from "../../unit/display/scale.js";
import type { Display, PlacedSegment } from "../../unit/display/types.js";
import type { Unit } from "../../unit/unit.js";
import { stagePatch, writtenOf } from "./written.js";

type SentSegment = Partial<Values<typeof MeterSegment>>;

/** So that a segment is found without a search, however many there are. */
const indices = new WeakMap<Config, ReadonlyMap<number, PlacedSegment>>();

export function segmentOf({ config }: Unit, id: number): PlacedSegment {
  let index = indices.get(config);
  if (!index) {
    const placed = placeSegments(config.display, config.strip.pixels);
    indices.set(config, (index = new Map(placed.map((each) => [each.id, each]))));
  }
  const segment = index.get(id);
  if (!segment) throw notFound(`there is no segment ${id}`);
  return segment;
}

export function segmentIds(unit: Unit): number[] {
  return unit.config.display.segments.map(({ id }) => id).sort((a, b) => a - b);
}

const PLAIN_KEYS = ["name", "colour", "action", "interval"] as const;
const SPECIAL_LOOK = {
  specialColour: "colour",
  specialAction: "action",
  specialInterval: "interval",
} as const;

/** What is not sent stays. What a replacing Write leaves out, or a server sends empty, is reset. */
function specialEdit(segment: PlacedSegment | undefined, sent: SentSegment): JsonObject {
  const look = Object.entries(SPECIAL_LOOK)
    .filter(([resource]) => resource in sent)
    .map(([resource, key]): [string, unknown] => {
      const value = sent[resource as keyof typeof SPECIAL_LOOK];
      return [key, value === "" ? null : (value ?? null)];
    });
  const isSent = "specialCondition" in sent;
  if (!isSent && look.length === 0) return {};
  const condition = isSent ? sent.specialCondition : segment?.special?.condition;
  if (condition === undefined && look.some(([, value]) => value !== null)) {
    throw badRequest("Special Condition", "set it first, or in the same request");
  }
  return { special: condition ? { ...Object.fromEntries(look), condition } : null };
}

/** The resources are in knots, whatever the display's unit. */
function thresholdOf({ unit }: Display, end: End, knots: number): number {
  const scale = scaleOf(unit);
  const threshold = scale.thresholdOf(knots, end);
  if (threshold !== undefined) return threshold;
  const choices = BEAUFORT_KNOTS.map((_, force) => scale.knotsOf(force, end)).join(", ");
  const name = end === "windMin" ? "Wind Min" : "Wind Max";
  throw badRequest(name, `the display is in Beaufort, so expected one of ${choices} knots`);
}

/** Thresholds and LEDs that are written back as they were read stay as the display has them. */
function editOf(
  display: Display,
  segment: PlacedSegment | undefined,
  sent: SentSegment,
): JsonObject {
  const edit = specialEdit(segment, sent);
  for (const key of PLAIN_KEYS) if (key in sent) edit[key] = sent[key] ?? null;
  for (const end of ["windMin", "windMax"] as const) {
    const [knots, before] = [sent[end], segment?.[end]];
    const asRead = before === undefined ? undefined : scaleOf(display.unit).knotsOf(before, end);
    if (!(end in sent) || knots === asRead) continue;
    edit[end] = knots === undefined ? null : thresholdOf(display, end, knots);
  }
  for (const key of ["firstLed", "lastLed"] as const) {
    if (sent[key] !== undefined && sent[key] !== segment?.[key]) edit[key] = sent[key];
  }
  return edit;
}

function stageEdit(unit: Unit, call: Call, edit: JsonObject | null): void {
  stagePatch(unit, call, { display: { $segments: { [call.instanceId]: edit } } });
}

/** Stages a change to the segment that the call names. */
export function stageSegment(unit: Unit, call: Call, sent: SentSegment): void {
  const edit = editOf(unit.config.display, segmentOf(unit, call.instanceId), sent);
  if (Object.keys(edit).length > 0) stageEdit(unit, call, edit);
}

export function segmentsObject(unit: Unit): Implementation<typeof MeterSegment> {
  const { settings } = unit;
  const segment = (id: number): PlacedSegment => segmentOf(unit, id);
  const inKnots = (value: number, end: End): number =>
    scaleOf(unit.config.display.unit).knotsOf(value, end);
  const segments = implement(MeterSegment, {
    participant: settings,
    instances: () => segmentIds(unit),
    read: {
      name: (id) => segment(id).name,
      windMin: (id) => inKnots(segment(id).windMin, "windMin"),
      windMax(id) {
        const { windMax } = segment(id);
        return windMax === undefined ? undefined : inKnots(windMax, "windMax");
      },
      firstLed: (id) => segment(id).firstLed,
      lastLed: (id) => segment(id).lastLed,
      colour: (id) => segment(id).colour,
      action: (id): string => segment(id).action,
      interval: (id) => segment(id).interval,
      specialCondition: (id): string => segment(id).special?.condition ?? "",
      specialColour: (id) => segment(id).special?.colour,
      specialAction: (id) => segment(id).special?.action,
      specialInterval: (id) => segment(id).special?.interval,
    },
    write: {
      defaults: () => ({
        windMax: undefined,
        action: "solid",
        interval: undefined,
        specialCondition: undefined,
        specialColour: undefined,
        specialAction: undefined,
        specialInterval: undefined,
      }),
      stage: (values, change) => stageSegment(unit, change, writtenOf(values, change)),
    },
    create: {
      firstId: 1,
      stage: (values, call) =>
        stageEdit(unit, call, editOf(unit.config.display, undefined, values)),
    },
    delete: {
      essential: true,
      stage: (_, call) => stageEdit(unit, call, null),
    },
  });
  unit.on("settings", () => segments.instancesChanged());
  return segments;
}
