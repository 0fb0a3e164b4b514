// The `wind` block: the keys that all sources share, and beside them those of the one it names.
import { isDeepStrictEqual } from "node:util";
import * as v from "valibot";
import { omitUndefined } from "../../base/index.js";
import { checksum } from "../../host/index.js";
import type { SpeedUnit, Tuning, WindSource } from "../../wind/index.js";
import { defineBlock, type BlockContext, type ConfigBlock } from "../schema/block.js";
import type { KeyPath } from "../schema/faults.js";
import { marked } from "../schema/marks.js";
import { destinations } from "../schema/merge.js";
import { choice } from "../schema/parts.js";
import { filtered, recordOf } from "../schema/values.js";
import { SOURCES } from "./catalogue.js";
import type { SourceDefinition, SourceSurroundings } from "./definition.js";
import { SpeedUnitSchema, TuningSchema } from "./parts.js";

/** A server writes the wind. It is the default, and neither has nor is a fallback. */
const PUSH = "push";

type SettingsOf<D> =
  D extends SourceDefinition<infer Name, infer Settings>
    ? Settings & { readonly source: Name }
    : never;

export type SourceSettings = SettingsOf<(typeof SOURCES)[number]>;
export type SourceConfig = SourceSettings & Tuning;

export type WindConfig = SourceConfig & {
  readonly unit: SpeedUnit;
  /** Stands in while the source has no current reading. */
  readonly fallback?: SourceConfig;
};

type GivenSource = Partial<Tuning> & { readonly source: string };

const tuning = v.partial(TuningSchema).entries;
const unit = marked(v.optional(SpeedUnitSchema, "kn"), { applies: "live" });

/** With the sources of users' modules, whose own keys stand in those modules' blocks. */
export function windBlockWith(ofModules: readonly string[]): ConfigBlock<WindConfig> {
  const sources = [...SOURCES, ...ofModules.map(definitionOf)];
  const fallbacks = choice(
    "source",
    sources.filter(({ name }) => name !== PUSH),
    ({ keys }) => ({ ...tuning, ...keys }),
  );
  const fallback = marked(v.optional(fallbacks), { applies: "restart" });
  const schema = choice(
    "source",
    sources,
    ({ name, keys }) => ({ ...tuning, unit, ...(name !== PUSH && { fallback }), ...keys }),
    PUSH,
  );
  return defineBlock(marked(v.optional(schema, {}), { applies: "restart" }), (keys, context) => {
    const { unit, fallback, ...main } = keys as unknown as GivenSource &
      Pick<WindConfig, "unit" | "fallback">;
    return omitUndefined({
      ...resolveSource(main, ["wind"], context),
      unit,
      fallback: fallback && resolveSource(fallback, ["wind", "fallback"], context),
    });
  });
}

export const windBlock = windBlockWith([]);

/** Any name that is not built in is a module's. */
function definitionOf(name: string): SourceDefinition {
  return (
    SOURCES.find((each) => each.name === name) ?? {
      ...{ name, about: undefined, keys: {}, pollSeconds: 60, ageOnArrivalSeconds: 60 },
      create: (_, context) =>
        context.createModuleSource?.(name, context) ??
        Promise.reject(new Error(`no module that is in use has "${name}"`)),
    }
  );
}

/** Loads the one source that the settings name. It does nothing until it is started. */
export function createSource(
  settings: SourceSettings,
  context: SourceSurroundings,
): Promise<WindSource | undefined> {
  return definitionOf(settings.source).create(settings, context);
}

/** Leaves room for a late upload, and for two polls that fail. */
export function defaultAgeLimitSeconds(source: string, pollSeconds: number): number {
  return definitionOf(source).ageOnArrivalSeconds + 3 * pollSeconds;
}

export function tuningOf({ pollIntervalSeconds, ageLimitSeconds, stationCode }: Tuning): Tuning {
  return { pollIntervalSeconds, ageLimitSeconds, stationCode };
}

function resolveSource(given: GivenSource, at: KeyPath, context: BlockContext): SourceConfig {
  const { source, stationCode = "" } = given;
  const definition = definitionOf(source);
  const { pollIntervalSeconds = definition.pollSeconds } = given;
  const { ageLimitSeconds = defaultAgeLimitSeconds(source, pollIntervalSeconds) } = given;
  if (source !== PUSH && ageLimitSeconds <= pollIntervalSeconds) {
    context.findings.warn(
      [...at, "ageLimitSeconds"],
      "each reading is too old before the next poll, so the strip shows noConnection in between",
      `Raise it well above the poll interval of ${pollIntervalSeconds} s.`,
    );
  }
  const isFallback = at.length > 1;
  const place = { ...context, at, isFallback, otherHost: otherHostOf(given, isFallback, context) };
  const keys = filtered(given, (key) => key in definition.keys);
  const own = definition.resolve?.(keys, place) ?? keys;
  return { source, pollIntervalSeconds, ageLimitSeconds, stationCode, ...own } as SourceConfig;
}

function otherHostOf(
  given: GivenSource,
  isFallback: boolean,
  { unpatched }: BlockContext,
): string | undefined {
  if (!unpatched) return undefined;
  const inFile = isFallback ? recordOf(unpatched.fallback) : unpatched;
  const hosts = destinations(windBlock.schema, given);
  return isDeepStrictEqual(hosts, destinations(windBlock.schema, inFile))
    ? undefined
    : checksum(hosts.join());
}
