import { isDeepStrictEqual } from "node:util";
import { known } from "../../../base/index.js";
import type { Config } from "../../config/index.js";
import {
  BLOCK_NAMES,
  type BlockName,
  type Patch,
  type Patched,
} from "../../config/remote/index.js";

/** What worked when a server made its change, and so must work after it. */
export interface Demands {
  readonly source?: boolean;
  readonly driver?: boolean;
  /** The Short Server ID. */
  readonly server?: number;
}

/** Changes that are undone unless they prove themselves. It is stored. */
export interface Trial {
  readonly before: Patch;
  /** The keys that they set. What other resources change meanwhile is not undone with them. */
  readonly keys: readonly (readonly [block: BlockName, key: string])[];
  readonly demands: Demands;
  /** How often the agent has started since. */
  readonly starts: number;
}

/** Whether the driver must be opened anew. */
export function changesDriver(before: Config, after: Config): boolean {
  const wiring = ({ strip }: Config): object => ({ ...strip, brightness: 0 });
  return before.strip !== after.strip && !isDeepStrictEqual(wiring(before), wiring(after));
}

/** Whether the source must be made anew, and not only retuned. */
export function changesSource(before: Config, after: Config): boolean {
  const tuning = { pollIntervalSeconds: 0, ageLimitSeconds: 0, stationCode: "", unit: "" };
  const source = ({ wind }: Config): object => ({ ...wind, ...tuning });
  return before.wind !== after.wind && !isDeepStrictEqual(source(before), source(after));
}

/** The trial after a server's patch, which joins one that is under way. */
export function trialAfter(
  trial: Trial | undefined,
  before: Patched,
  after: Patched,
  working: Demands,
): Trial | undefined {
  const [from, to] = [before.config, after.config];
  const driver = changesDriver(from, to);
  const source = changesSource(from, to) || from.wind.stationCode !== to.wind.stationCode;
  const link = from.link !== to.link || from.lwm2m.keepAliveSeconds !== to.lwm2m.keepAliveSeconds;
  const keys = changedKeys(before.patch, after.patch).filter(
    (key) => !trial?.keys.some((each) => isDeepStrictEqual(each, key)),
  );
  if (!trial && !driver && !source && !link) return undefined;
  if (trial && from === to && keys.length === 0) return trial;
  const earlier = trial?.demands ?? {};
  return {
    before: trial ? withKeys(trial.before, before.patch, keys) : before.patch,
    keys: [...(trial?.keys ?? []), ...keys],
    demands: known({
      source: earlier.source ?? (source ? working.source : undefined),
      driver: earlier.driver ?? (driver ? working.driver : undefined),
      server: working.server ?? earlier.server,
    }),
    starts: 0,
  };
}

/** The patch without the changes on trial. */
export function undone(patch: Patch, trial: Trial): Patch {
  return withKeys(patch, trial.before, trial.keys);
}

/** What is left of a trial once the file has replaced some blocks. */
export function trialWithout(trial: Trial, blocks: readonly BlockName[]): Trial | undefined {
  const keys = trial.keys.filter(([block]) => !blocks.includes(block));
  if (keys.length === 0) return undefined;
  const { source, driver, server } = trial.demands;
  return {
    ...trial,
    before: withoutBlocks(trial.before, blocks),
    keys,
    demands: known({
      source: blocks.includes("wind") ? undefined : source,
      driver: blocks.includes("strip") ? undefined : driver,
      server,
    }),
  };
}

export function withoutBlocks(patch: Patch, blocks: readonly string[]): Patch {
  return Object.fromEntries(Object.entries(patch).filter(([block]) => !blocks.includes(block)));
}

function changedKeys(before: Patch, after: Patch): Trial["keys"] {
  return BLOCK_NAMES.flatMap((block) =>
    Object.keys({ ...before[block], ...after[block] })
      .filter((key) => !isDeepStrictEqual(before[block]?.[key], after[block]?.[key]))
      .map((key) => [block, key] as const),
  );
}

function withKeys(patch: Patch, from: Patch, keys: Trial["keys"]): Patch {
  return keys.reduce<Patch>(
    (result, [block, key]) => ({
      ...result,
      [block]: known({ ...result[block], [key]: from[block]?.[key] }),
    }),
    patch,
  );
}
