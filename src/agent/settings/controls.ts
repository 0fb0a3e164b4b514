// What single resources set and the file has no key for. It is a block of the settings like the
// others, but no file and no patch to Settings can name it.
import * as v from "valibot";
import { defineBlock } from "../schema/block.js";
import { Findings, type Checked } from "../schema/faults.js";
import { flag, group, integer, line } from "../schema/parts.js";
import { read } from "../schema/read.js";

const Label = line(255, 0);
const LightSchema = v.strictObject({ on: flag(true), dimmer: v.optional(integer(0, 100), 100) });

export const controlsBlock = defineBlock(
  group({
    /** Of the whole strip. `colour` is empty unless it overrides the meter. */
    on: flag(true),
    colour: v.optional(v.string(), ""),
    /** By segment ID. A segment not listed is fully on. */
    lights: v.optional(v.record(v.string(), LightSchema), {}),
    collectionPeriodSeconds: v.optional(integer(0, 2 ** 32 - 1), 0),
    /** Application Types, by a path such as `3346/0`. */
    labels: v.optional(v.record(v.string(), Label), {}),
    /** Tells which configuration from uuApp was taken last. */
    gatewayChecksum: v.optional(v.string()),
  }),
  (controls) => controls,
);

export type Controls = ReturnType<typeof controlsBlock.resolve>;
export type SegmentLight = Controls["lights"][string];

export const FULL_LIGHT: SegmentLight = { on: true, dimmer: 100 };

/** Checks what a server writes as an Application Type. */
export function checkLabel(text: string): Checked<string> {
  const findings = new Findings();
  return findings.verdict(read(Label, text, ["Application-Type"], findings));
}
