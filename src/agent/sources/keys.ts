// The `wind` block: the keys that all sources share, and beside them those of the one it names.
import { isDeepStrictEqual } from "node:util";
import * as v from "valibot";
import { omitUndefined } from "../../base/index.js";
import { checksum } from "../../host/index.js";
import type { SpeedUnit, Tuning, WindSource } from "../../wind/index.js";
import { defineBlock, type BlockContext } from "../schema/block.js";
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

const FallbackSchema = choice(
  "source",
  SOURCES.filter(({ name }) => name !== PUSH),
  ({ keys }) => ({ ...tuning, ...keys }),
);
const fallback = marked(v.optional(FallbackSchema), { applies: "restart" });

const WindSchema = choice(
  "source",
  SOURCES,
  ({ name, keys }) => ({ ...tuning, unit, ...(name !== PUSH && { fallback }), ...keys }),
  PUSH,
);

export const windBlock = defineBlock(
  marked(v.optional(WindSchema, {}), { applies: "restart" }),
  (keys, context): WindConfig => {
    const { unit, fallback, ...main } = keys as unknown as GivenSource &
      Pick<WindConfig, "unit" | "fallback">;
    return omitUndefined({
      ...resolveSource(main, ["wind"], context),
      unit,
      fallback: fallback && resolveSource(fallback, ["wind", "fallback"], context),
    });
  },
);

function definitionOf(name: string): SourceDefinition {
  const definition = SOURCES.find((each) => each.name === name);
  if (!definition) throw new Error(`there is no wind source "${name}"`);
  return definition;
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
  const hosts = destinations(WindSchema, given);
  return isDeepStrictEqual(hosts, destinations(WindSchema, inFile))
    ? undefined
    : checksum(hosts.join());
}
