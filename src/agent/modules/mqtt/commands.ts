import * as v from "valibot";
import { omitUndefined, parseJson } from "../../../base/index.js";
import { integer } from "../../schema/parts.js";
import { WIND_EFFECT } from "./messages.js";

const MAX_COMMAND_BYTES = 1024;

const Level = integer(0, 255);
const Command = v.strictObject({
  state: v.optional(v.picklist(["ON", "OFF"])),
  brightness: v.optional(integer(0, 100)),
  color: v.optional(v.strictObject({ r: Level, g: Level, b: Level })),
  effect: v.optional(v.picklist([WIND_EFFECT, "off"])),
  // Older versions of Home Assistant send it to any light. The strip changes at once.
  transition: v.optional(v.number()),
});

/** What a command sets. An empty colour shows the wind again. */
export interface LightCommand {
  readonly on?: boolean;
  readonly dimmer?: number;
  readonly colour?: string;
}

/** The command, or else why it is refused. */
export function readCommand(payload: Buffer): LightCommand | string {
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
  const colour = color && `#${Buffer.of(color.r, color.g, color.b).toString("hex")}`;
  return omitUndefined({
    on: state && state === "ON",
    dimmer: brightness,
    // A scene restores the effect together with the colour that stood in for it.
    colour: effect === WIND_EFFECT ? "" : colour,
  });
}
