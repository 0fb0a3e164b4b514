import * as v from "valibot";
import { marked } from "../../schema/marks.js";
import { decimal, decimalSeconds, group, integer, line, list } from "../../schema/parts.js";
import { normalising, pattern } from "../../schema/parts.js";
import { withSuffix } from "../../schema/quantities.js";
import { normaliseColour } from "./colour.js";
import { normaliseAction, normaliseDegrees, normalisePercent, normaliseUnit } from "./spellings.js";
import { DISPLAY_UNITS } from "./types.js";

export const MAX_PIXELS = 4096;
export const MAX_SEGMENTS = 256;
const MAX_SECTORS = 36;
const MAX_HOLD_SECONDS = 600;
export const MAX_NAME_LENGTH = 64;
export const WIND_BOUNDS = [0, 1000] as const;
export const INTERVAL_BOUNDS = [0.05, 3600] as const;
export const CONDITIONS = ["ifWindBelow", "ifWindBetween", "ifWindGreater"] as const;

export const Colour = normalising(
  marked(pattern(/^#?[\dA-Fa-f]{6}$/, "a colour such as #ff8000, orange or rgb(255 128 0)"), {
    hex: true,
    quotable: true,
  }),
  normaliseColour,
);
export const Percent = normalising(integer(0, 100), normalisePercent);
export const Degrees = normalising(decimal(0, 360), normaliseDegrees);
export const UnitSchema = normalising(v.picklist(DISPLAY_UNITS), normaliseUnit);
const Action = normalising(v.picklist(["solid", "blink"]), normaliseAction);
const Interval = v.nullish(decimalSeconds(...INTERVAL_BOUNDS));
export const Led = integer(0, MAX_PIXELS - 1);
const Threshold = marked(decimal(...WIND_BOUNDS), { dependsOn: "unit" });

const look = { colour: Colour, action: v.optional(Action, "solid"), interval: Interval };
const State = v.optional(v.strictObject(look));

export const SegmentSchema = v.strictObject({
  id: v.optional(integer(1, 65_534)),
  name: v.optional(line(MAX_NAME_LENGTH, 0)),
  windMin: Threshold,
  windMax: v.nullish(Threshold),
  firstLed: v.optional(Led),
  lastLed: v.optional(Led),
  share: v.optional(normalising(decimal(0.001, MAX_PIXELS), withSuffix({ "%": 1 }))),
  ...look,
  special: v.optional(
    v.strictObject({
      condition: v.picklist(CONDITIONS),
      colour: v.optional(Colour),
      action: v.optional(Action),
      interval: Interval,
    }),
  ),
});

export type SegmentInput = v.InferOutput<typeof SegmentSchema>;

const SectorSchema = v.strictObject({
  name: v.optional(line(MAX_NAME_LENGTH, 0)),
  from: Degrees,
  to: Degrees,
  ...look,
});

export const DisplaySchema = v.strictObject({
  unit: v.optional(UnitSchema),
  segments: v.optional(list(SegmentSchema, MAX_SEGMENTS)),
  states: group({ noConnection: State, error: State, blank: State }),
  schedule: v.optional(v.string(), ""),
  gust: v.optional(v.strictObject({ colour: v.optional(Colour, "#ffffff") })),
  direction: v.optional(
    v.strictObject({ firstLed: Led, lastLed: Led, sectors: list(SectorSchema, MAX_SECTORS, 1) }),
  ),
  night: v.optional(v.strictObject({ brightness: Percent })),
  holdSeconds: v.optional(decimalSeconds(0, MAX_HOLD_SECONDS)),
});
