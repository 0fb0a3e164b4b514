import * as v from "valibot";
import { parseJson } from "../../base/index.js";
import { integer } from "../config/reading/schema-parts.js";
import { WIND_EFFECT } from "./messages.js";

const MAX_COMMAND_BYTES = 1024;
/** Of the whole strip's Light Control. */
const PATHS = { on: "/3311/0/5850", dimmer: "/3311/0/5851", colour: "/3311/0/5706" };

const Level = integer(0, 255);
const Command = v.strictObject({
  state: v.optional(v.picklist(["ON", "OFF"])),
  brightness: v.optional(integer(0, 100)),
  color: v.optional(v.strictObject({ r: Level, g: Level, b: Level })),
  effect: v.optional(v.picklist([WIND_EFFECT, "off"])),
  // Older versions of Home Assistant send it to any light. The strip changes at once.
  transition: v.optional(v.number()),
});

export type Writes = Record<string, boolean | number | string>;

/** The Write that a command stands for, or else why it is refused. */
export function writesOf(payload: Buffer): Writes | string {
  if (payload.length > MAX_COMMAND_BYTES) return `it is over ${MAX_COMMAND_BYTES} bytes`;
  const text = payload.toString().trim();
  const given = /^(on|off)$/i.test(text) ? { state: text.toUpperCase() } : parseJson(text);
  const { success, output, issues } = v.safeParse(Command, given);
  if (!success) {
    const key = issues[0].path?.[0].key;
    return typeof key === "string" && Object.hasOwn(Command.entries, key)
      ? `its "${key}" is not valid`
      : 'expected ON, OFF, or JSON with "state", "brightness", "color" or "effect"';
  }
  const { state, brightness, color, effect } = output;
  const writes: Writes = {};
  if (state) writes[PATHS.on] = state === "ON";
  if (brightness !== undefined) writes[PATHS.dimmer] = brightness;
  if (color) writes[PATHS.colour] = `#${Buffer.of(color.r, color.g, color.b).toString("hex")}`;
  // A scene restores the effect together with the colour that stood in for it.
  if (effect === WIND_EFFECT) writes[PATHS.colour] = "";
  return writes;
}
