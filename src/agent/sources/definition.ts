import type * as v from "valibot";
import type { SourceContext, WindSource } from "../../wind/index.js";
import type { BlockContext } from "../schema/block.js";
import type { KeyPath } from "../schema/faults.js";
import type { SecretsRead } from "../schema/named-files.js";

/** A source's own keys, checked and with its secrets read. */
export type KeysOf<Keys extends v.ObjectEntries> = SecretsRead<
  v.InferOutput<v.StrictObjectSchema<Keys, undefined>>
>;

export interface SourceSurroundings extends SourceContext {
  /** Absent where the source is only tried out. */
  readonly stateDir?: string;
  readonly createModuleSource?: (name: string, context: SourceContext) => Promise<WindSource>;
}

export interface SourcePlace extends BlockContext {
  /** Where the source's keys stand. */
  readonly at: KeyPath;
  readonly isFallback: boolean;
  /** Tells one host from another, if a patch has moved the source away from the file's. */
  readonly otherHost: string | undefined;
}

/** All that the agent knows of a wind source. */
export interface SourceDefinition<Name extends string = string, Settings = object> {
  readonly name: Name;
  /** What `setup` says of it. Undefined: `setup` does not offer it. */
  readonly about: string | undefined;
  /** The default poll interval. */
  readonly pollSeconds: number;
  /** How old its newest reading can be when it arrives. The default age limit follows from it. */
  readonly ageOnArrivalSeconds: number;
  readonly keys: v.ObjectEntries;
  /** Makes the checks between its keys, and fills in what follows from them. */
  resolve?(keys: object, place: SourcePlace): Settings;
  /** Loads its code. Undefined where the wind is pushed. */
  create(settings: Settings, context: SourceSurroundings): Promise<WindSource | undefined>;
}

/** Infers the settings that `create` gets, so that a key which it needs cannot be left undeclared. */
export function defineSource<
  const Name extends string,
  Keys extends v.ObjectEntries,
  Settings = KeysOf<Keys>,
>(
  definition: Omit<SourceDefinition<Name>, "keys" | "resolve" | "create"> & {
    readonly keys: Keys;
    readonly resolve?: (keys: KeysOf<Keys>, place: SourcePlace) => Settings;
    readonly create: (
      settings: NoInfer<Settings> & { readonly source: Name },
      context: SourceSurroundings,
    ) => Promise<WindSource | undefined>;
  },
): SourceDefinition<Name, Settings> {
  return definition;
}
