import type * as v from "valibot";
import type { Driver, DriverOptions } from "../../strip/index.js";
import type { Findings } from "../schema/faults.js";
import type { SecretsRead } from "../schema/named-files.js";

/** A driver's keys, checked. */
type DriverKeys<Keys extends v.ObjectEntries> = SecretsRead<
  v.InferOutput<v.StrictObjectSchema<Keys, undefined>>
>;

/** What every strip has, whichever keys it came from. */
export interface Leds {
  readonly pixels: number;
  /** Per cent. */
  readonly brightness: number;
  readonly reversed?: boolean;
  readonly maxMilliamps?: number;
}

export interface DriverChecks {
  readonly findings: Findings;
  /** False at a start with nothing to fall back on, when a unit in reach is better than none. */
  readonly isStrict: boolean;
}

export interface DriverSurroundings extends DriverOptions {
  readonly createModuleDriver?: (name: string) => Promise<Driver>;
}

/** All that the agent knows of an LED driver. */
export interface DriverDefinition<Name extends string = string, Settings extends Leds = Leds> {
  readonly name: Name;
  /** What `setup` says of it. */
  readonly about: string;
  readonly keys: v.ObjectEntries;
  /** Makes the checks between its keys, and fills in what follows from them. */
  resolve?(keys: object, checks: DriverChecks): Settings;
  /** Loads its code. Undefined where there are no LEDs. */
  create(settings: Settings, options: DriverSurroundings): Promise<Driver | undefined>;
}

/** Infers the settings that `create` gets, so that a key which it needs cannot be left undeclared. */
export function defineDriver<
  const Name extends string,
  Keys extends v.ObjectEntries,
  Settings = DriverKeys<Keys>,
>(
  definition: Pick<DriverDefinition<Name>, "name" | "about"> & {
    readonly keys: Keys;
    readonly resolve?: (keys: DriverKeys<Keys>, checks: DriverChecks) => Settings;
    readonly create: (
      settings: NoInfer<Settings> & { readonly driver: Name },
      options: DriverOptions,
    ) => Promise<Driver | undefined>;
  },
): Settings extends Leds ? DriverDefinition<Name, Settings> : "it lacks pixels or brightness" {
  return definition as never;
}
