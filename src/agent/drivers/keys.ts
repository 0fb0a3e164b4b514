// The `strip` block: the keys of the driver that it names.
import * as v from "valibot";
import type { Driver, DriverOptions } from "../../strip/index.js";
import { defineBlock } from "../schema/block.js";
import { Findings } from "../schema/faults.js";
import { marked } from "../schema/marks.js";
import { choice } from "../schema/parts.js";
import { read } from "../schema/read.js";
import { DRIVERS } from "./catalogue.js";
import type { DriverChecks, DriverDefinition, Leds } from "./definition.js";

type ConfigOf<D> =
  D extends DriverDefinition<infer Name, infer Settings>
    ? Leds & Settings & { readonly driver: Name }
    : never;

export type StripConfig = ConfigOf<(typeof DRIVERS)[number]>;

const StripSchema = choice("driver", DRIVERS, ({ keys }) => keys, "virtual");

export const stripBlock = defineBlock(
  marked(v.optional(StripSchema, {}), { applies: "restart" }),
  (keys, { findings }) => resolveStrip(keys, { findings, isStrict: true }),
);

function definitionOf(name: string): DriverDefinition {
  const definition = DRIVERS.find((each) => each.name === name);
  if (!definition) throw new Error(`there is no LED driver "${name}"`);
  return definition;
}

/** Takes what `read` gave for the block. It opens no file. */
export function resolveStrip(keys: unknown, checks: DriverChecks): StripConfig {
  const { findings } = checks;
  const given = keys as StripConfig;
  if ((given.maxMilliamps ?? Infinity) <= given.pixels) {
    const cause = `${given.pixels} LEDs draw about ${given.pixels} mA even when dark`;
    findings.error(["strip", "maxMilliamps"], cause, "Allow more: the value is in mA, not in A.");
  }
  return (definitionOf(given.driver).resolve?.(given, checks) ?? given) as StripConfig;
}

/** A `strip` block by itself. */
export function checkStrip(value: unknown): StripConfig | undefined {
  const findings = new Findings();
  const given = read(StripSchema, value ?? null, ["strip"], findings);
  const strip = given && resolveStrip(given, { findings, isStrict: false });
  return findings.hasError([]) ? undefined : strip;
}

/** The driver for real LEDs, or undefined for a virtual strip. */
export function loadDriver(
  strip: StripConfig,
  options: DriverOptions,
): Promise<Driver | undefined> {
  return definitionOf(strip.driver).create(strip, options);
}
