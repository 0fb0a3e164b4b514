// The `strip` block: the keys of the driver that it names.
import * as v from "valibot";
import type { Driver } from "../../strip/index.js";
import { defineBlock, type ConfigBlock } from "../schema/block.js";
import { Findings } from "../schema/faults.js";
import { marked } from "../schema/marks.js";
import { choice } from "../schema/parts.js";
import { read } from "../schema/read.js";
import { recordOf } from "../schema/values.js";
import { colourLeds, DRIVERS } from "./catalogue.js";
import type { DriverChecks, DriverDefinition, DriverSurroundings, Leds } from "./definition.js";

type ConfigOf<D> =
  D extends DriverDefinition<infer Name, infer Settings>
    ? Leds & Settings & { readonly driver: Name }
    : never;

export type StripConfig = ConfigOf<(typeof DRIVERS)[number]>;

/** With the drivers of users' modules, whose own keys stand in those modules' blocks. */
export function stripBlockWith(ofModules: readonly string[]): ConfigBlock<StripConfig> {
  const drivers = [...DRIVERS, ...ofModules.map(definitionOf)];
  const schema = choice("driver", drivers, ({ keys }) => keys, "virtual");
  return defineBlock(marked(v.optional(schema, {}), { applies: "restart" }), (keys, { findings }) =>
    resolveStrip(keys, { findings, isStrict: true }),
  );
}

export const stripBlock = stripBlockWith([]);

export function isBuiltInDriver(name: string): boolean {
  return DRIVERS.some((each) => each.name === name);
}

/** Any name that is not built in is a module's. */
function definitionOf(name: string): DriverDefinition {
  return (
    DRIVERS.find((each) => each.name === name) ?? {
      ...{ name, about: "", keys: colourLeds },
      create: (_, options) =>
        options.createModuleDriver?.(name) ??
        Promise.reject(new Error(`no module that is in use has "${name}"`)),
    }
  );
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
  const { driver } = recordOf(value);
  const isModules = typeof driver === "string" && !isBuiltInDriver(driver);
  const { schema } = isModules ? stripBlockWith([driver]) : stripBlock;
  const given = value === undefined ? undefined : read(schema, value, ["strip"], findings);
  const strip = given ? resolveStrip(given, { findings, isStrict: false }) : undefined;
  return findings.hasError([]) ? undefined : strip;
}

/** The driver for real LEDs, or undefined for a virtual strip. */
export function loadDriver(
  strip: StripConfig,
  options: DriverSurroundings,
): Promise<Driver | undefined> {
  return definitionOf(strip.driver).create(strip, options);
}
