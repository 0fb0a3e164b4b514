import { MeterSegment } from "../../../../generated/meter-segment.js";
import { badRequest, implement, notFound } from "../../../lwm2m/index.js";
import type { Implementation, Values } from "../../../lwm2m/index.js";
import { placeSegments } from "../../config/display/placing.js";
import { BEAUFORT_KNOTS, scaleOf, type End } from "../../config/display/scale.js";
import type { Display, PlacedSegment, Segment } from "../../config/index.js";
import type { Unit } from "../../unit/unit.js";
import { defined, writtenOf } from "./written.js";

type Sent = Partial<Values<typeof MeterSegment>>;

/** Finds segments by ID without a search, however many there are. */
export function segmentFinder(unit: Unit): (id: number) => PlacedSegment {
  let index: { of: Display; pixels: number; byId: Map<number, PlacedSegment> } | undefined;
  return (id) => {
    const { layout } = unit.settings.current.display;
    const { pixels } = unit.config.strip;
    if (index?.of !== layout || index.pixels !== pixels) {
      const byId = new Map(placeSegments(layout, pixels).map((each) => [each.id, each]));
      index = { of: layout, pixels, byId };
    }
    const segment = index.byId.get(id);
    if (!segment) throw notFound(`there is no segment ${id}`);
    return segment;
  };
}

export function segmentIds({ settings }: Unit): number[] {
  return settings.current.display.layout.segments.map(({ id }) => id).sort((a, b) => a - b);
}

const SPECIAL_LOOK = {
  specialColour: "colour",
  specialAction: "action",
  specialInterval: "interval",
} as const;

/** What is not sent stays. What a replacing Write leaves out, or a server sends empty, is reset. */
function specialAfter(segment: Partial<Segment>, sent: Sent): object | undefined {
  const changes = Object.fromEntries(
    Object.entries(SPECIAL_LOOK)
      .filter(([resource]) => resource in sent)
      .map(([resource, key]) => {
        const value = sent[resource as keyof typeof SPECIAL_LOOK];
        return [key, value === "" ? undefined : value];
      }),
  );
  const condition = "specialCondition" in sent ? sent.specialCondition : segment.special?.condition;
  if (condition === undefined && Object.keys(defined(changes)).length > 0) {
    throw badRequest("Special Condition", "set it first, or in the same request");
  }
  return condition ? defined({ ...segment.special, ...changes, condition }) : undefined;
}

/** The resources are in knots, whatever the display's unit. What is written back as read stays. */
function thresholdsAfter({ unit }: Display, segment: Partial<Segment>, sent: Sent): object {
  const { knotsOf, thresholdOf } = scaleOf(unit);
  const after = (end: End): number | undefined => {
    const [knots, before] = [sent[end], segment[end]];
    if (!(end in sent) || (before !== undefined && knotsOf(before, end) === knots)) return before;
    if (knots === undefined) return undefined;
    const threshold = thresholdOf(knots, end);
    if (threshold !== undefined) return threshold;
    const choices = BEAUFORT_KNOTS.map((_, force) => knotsOf(force, end)).join(", ");
    const name = end === "windMin" ? "Wind Min" : "Wind Max";
    throw badRequest(name, `the display is in Beaufort, so expected one of ${choices} knots`);
  };
  return { windMin: after("windMin"), windMax: after("windMax") };
}

/**
 * The segments, ready for LEDs that are sent for one of them. To move one that has a share, all
 * are first fixed where they lie, so that the others' resources stay as the server has read them.
 */
function readyToMove(layout: Display, pixels: number, id: number, sent: Sent): readonly Segment[] {
  const placed = placeSegments(layout, pixels);
  const segment = placed.find((each) => each.id === id);
  if (segment?.share === undefined) return layout.segments;
  const { firstLed = segment.firstLed, lastLed = segment.lastLed } = sent;
  if (firstLed === segment.firstLed && lastLed === segment.lastLed) return layout.segments;
  return placed.map((each) => defined({ ...each, share: undefined }) as Segment);
}

/** Stages a change to one segment, or a new one. The settings check the result as a whole. */
export function editSegment({ settings, config }: Unit, id: number, sent: Sent): void {
  const { layout } = settings.draft.display;
  const segments = readyToMove(layout, config.strip.pixels, id, sent);
  const index = segments.findIndex((each) => each.id === id);
  const before: Partial<Segment> = segments[index] ?? {};
  const plain = Object.entries(sent).filter(([key]) => !key.startsWith("special"));
  const edited = defined({
    ...before,
    ...Object.fromEntries(plain),
    ...thresholdsAfter(layout, before, sent),
    ...(before.share !== undefined && { firstLed: undefined, lastLed: undefined }),
    id,
    special: specialAfter(before, sent),
  }) as Segment;
  const after = index < 0 ? [...segments, edited] : segments.with(index, edited);
  const orderCounts = after.some(({ share }) => share !== undefined);
  settings.editLayout({ segments: orderCounts ? after : after.sort((a, b) => a.id - b.id) });
}

export function segmentsObject(unit: Unit): Implementation<typeof MeterSegment> {
  const { settings } = unit;
  const segment = segmentFinder(unit);
  const inKnots = (value: number, end: End): number =>
    scaleOf(settings.current.display.layout.unit).knotsOf(value, end);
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
      stage: (values, change) => editSegment(unit, change.instanceId, writtenOf(values, change)),
    },
    create: {
      firstId: 1,
      stage: (values, { instanceId }) => editSegment(unit, instanceId, values),
    },
    delete: {
      essential: true,
      stage(_, { instanceId }) {
        const { segments } = settings.draft.display.layout;
        settings.editLayout({ segments: segments.filter(({ id }) => id !== instanceId) });
      },
    },
  });
  unit.on("settings", () => segments.instancesChanged());
  return segments;
}
