import * as v from "valibot";
import { block, decimal, integer, line, list, pattern, spelt } from "../reading/schema-parts.js";
import { respellColour } from "./colour.js";
import { respellAction, respellDegrees, respellPercent, respellSeconds } from "./spellings.js";
import { respellUnit, withSuffix } from "./spellings.js";
import { DISPLAY_UNITS } from "./types.js";

export const MAX_PIXELS = 4096;
export const MAX_SEGMENTS = 256;
const MAX_SECTORS = 36;
const MAX_HOLD_SECONDS = 600;
export const MAX_NAME_LENGTH = 64;
export const WIND_BOUNDS = [0, 1000] as const;
export const INTERVAL_BOUNDS = [0.05, 3600] as const;
export const CONDITIONS = ["ifWindBelow", "ifWindBetween", "ifWindGreater"] as const;

export const Colour = spelt(
  pattern(/^#?[\dA-Fa-f]{6}$/, "a colour such as #ff8000, orange or rgb(255 128 0)"),
  respellColour,
);
export const Percent = spelt(integer(0, 100), respellPercent);
export const Degrees = spelt(decimal(0, 360), respellDegrees);
export const Unit = spelt(v.picklist(DISPLAY_UNITS), respellUnit);
const Action = spelt(v.picklist(["solid", "blink"]), respellAction);
const Interval = v.nullish(spelt(decimal(...INTERVAL_BOUNDS), respellSeconds));
export const Led = integer(0, MAX_PIXELS - 1);

const look = { colour: Colour, action: v.optional(Action, "solid"), interval: Interval };
const State = v.optional(v.strictObject(look));

export const SegmentSchema = v.strictObject({
  id: v.optional(integer(1, 65_534)),
  name: v.optional(line(MAX_NAME_LENGTH, 0)),
  windMin: decimal(...WIND_BOUNDS),
  windMax: v.nullish(decimal(...WIND_BOUNDS)),
  firstLed: v.optional(Led),
  lastLed: v.optional(Led),
  share: v.optional(spelt(decimal(0.001, MAX_PIXELS), withSuffix({ "%": 1 }))),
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

const SectorSchema = v.strictObject({
  name: v.optional(line(MAX_NAME_LENGTH, 0)),
  from: Degrees,
  to: Degrees,
  ...look,
});

export const DisplaySchema = v.strictObject({
  unit: v.optional(Unit),
  segments: v.optional(list(SegmentSchema, MAX_SEGMENTS)),
  states: block({ noConnection: State, error: State, blank: State }),
  schedule: v.optional(v.string(), ""),
  gust: v.optional(v.strictObject({ colour: v.optional(Colour, "#ffffff") })),
  direction: v.optional(
    v.strictObject({ firstLed: Led, lastLed: Led, sectors: list(SectorSchema, MAX_SECTORS, 1) }),
  ),
  night: v.optional(v.strictObject({ brightness: Percent })),
  holdSeconds: v.optional(spelt(decimal(0, MAX_HOLD_SECONDS), respellSeconds)),
});
