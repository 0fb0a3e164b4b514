import { MeterSegment } from "../../../../generated/meter-segment.js";
import { badRequest, implement, notFound } from "../../../lwm2m/index.js";
import type { Implementation, Values } from "../../../lwm2m/index.js";
import type { Display, Segment } from "../../config/index.js";
import type { SettingsStore } from "../../unit/settings.js";
import type { Unit } from "../../unit/unit.js";
import { defined, writtenOf } from "./written.js";

type Sent = Partial<Values<typeof MeterSegment>>;

/** Finds segments by ID without a search, however many there are. */
export function segmentFinder(settings: SettingsStore): (id: number) => Segment {
  let index: { of: Display; byId: Map<number, Segment> } | undefined;
  return (id) => {
    const { layout } = settings.current.display;
    if (index?.of !== layout) {
      index = { of: layout, byId: new Map(layout.segments.map((each) => [each.id, each])) };
    }
    const segment = index.byId.get(id);
    if (!segment) throw notFound(`there is no segment ${id}`);
    return segment;
  };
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

/** Stages a change to one segment, or a new one. The settings check the result as a whole. */
export function editSegment(settings: SettingsStore, id: number, sent: Sent): void {
  const { segments } = settings.draft.display.layout;
  const plain = Object.entries(sent).filter(([key]) => !key.startsWith("special"));
  const segment = { ...segments.find((each) => each.id === id), ...Object.fromEntries(plain), id };
  const edited = defined({ ...segment, special: specialAfter(segment, sent) }) as Segment;
  const others = segments.filter((each) => each.id !== id);
  settings.editLayout({ segments: [...others, edited].sort((a, b) => a.id - b.id) });
}

export function segmentsObject(unit: Unit): Implementation<typeof MeterSegment> {
  const { settings } = unit;
  const segment = segmentFinder(settings);
  const segments = implement(MeterSegment, {
    participant: settings,
    instances: () => settings.current.display.layout.segments.map(({ id }) => id),
    read: {
      name: (id) => segment(id).name,
      windMin: (id) => segment(id).windMin,
      windMax: (id) => segment(id).windMax,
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
      stage: (values, change) =>
        editSegment(settings, change.instanceId, writtenOf(values, change)),
    },
    create: {
      firstId: 1,
      stage: (values, { instanceId }) => editSegment(settings, instanceId, values),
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
