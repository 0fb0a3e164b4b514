import * as v from "valibot";
import { block, decimal, integer, line, list, pattern } from "../reading/schema-parts.js";

export const MAX_PIXELS = 4096;
export const MAX_SEGMENTS = 256;
export const MAX_NAME_LENGTH = 64;
export const WIND_BOUNDS = [0, 1000] as const;
export const INTERVAL_BOUNDS = [0.05, 3600] as const;
export const CONDITIONS = ["ifWindBelow", "ifWindBetween", "ifWindGreater"] as const;

export const Colour = pattern(/^#?[\dA-Fa-f]{6}$/, "a colour of the form #rrggbb");
const Action = v.picklist(["solid", "blink"]);

const Interval = v.nullish(decimal(...INTERVAL_BOUNDS));

const look = { colour: Colour, action: v.optional(Action, "solid"), interval: Interval };
const State = v.optional(v.strictObject(look));

export const SegmentSchema = v.strictObject({
  id: v.optional(integer(1, 65_534)),
  name: v.optional(line(MAX_NAME_LENGTH, 0)),
  windMin: decimal(...WIND_BOUNDS),
  windMax: v.nullish(decimal(...WIND_BOUNDS)),
  firstLed: integer(0, MAX_PIXELS - 1),
  lastLed: integer(0, MAX_PIXELS - 1),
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

export const DisplaySchema = v.strictObject({
  segments: v.optional(list(SegmentSchema, MAX_SEGMENTS)),
  states: block({ noConnection: State, error: State, blank: State }),
  schedule: v.optional(v.string(), ""),
});
