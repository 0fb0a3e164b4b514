import { ignore, messageOf } from "../../../base/index.js";
import { offsetsOf } from "../../../host/index.js";
import type { Outcome, WindSource } from "../../../wind/index.js";
import type { Config } from "../../settings/blocks.js";
import { createSource, type SourceConfig } from "../../sources/keys.js";
import type { World } from "../../world.js";
import type { ModuleParts } from "../module-parts.js";
import { isTrusted } from "../time.js";

type SourceWorld = Pick<World, "clock" | "random" | "log" | "source"> &
  Partial<Pick<World, "time">> &
  ModuleParts;

/** CoAP's own default, for which the sources' time-outs are made. */
const USUAL_ACK_TIMEOUT_MS = 2000;

/**
 * The configured source with its fallback, not yet started; none where the wind is pushed.
 * @param onConfiguration Gets the `gateway` block that a uuApp sends.
 * @param timeZone Gives the unit's zone, where that may change while the source runs.
 */
export async function createUnitSource(
  config: Config,
  world: SourceWorld,
  onConfiguration?: (json: string) => void,
  timeZone = (): string | undefined => config.device.timeZone,
): Promise<WindSource | undefined> {
  const { wind, lwm2m, stateDir } = config;
  const { clock, random, time } = world;
  if (world.source) return world.source;
  const log = world.log.part("wind");
  const create = (settings: SourceConfig): Promise<WindSource | undefined> =>
    createSource(settings, {
      clock,
      random,
      log: (level, message) => log[level](message),
      timeoutFactor: Math.max(1, (lwm2m.coap?.ackTimeoutMs ?? 0) / USUAL_ACK_TIMEOUT_MS),
      isClockTrusted: () => !time || isTrusted(time.clockState()),
      timeZone,
      offsetsOf,
      onConfiguration: settings === wind ? onConfiguration : undefined,
      stateDir,
      createModuleSource: world.createModuleSource,
    });
  const { fallback: tuning } = wind;
  const source = await create(wind);
  const second = tuning && (await create(tuning));
  return source && tuning && second ? { ...source, fallback: { source: second, tuning } } : source;
}

/** Stands in for a source whose code cannot be loaded, so that the strip shows `error`. */
export function unloadable(label: string, cause: unknown): WindSource {
  const reason = `the source cannot be loaded: ${messageOf(cause)}`;
  return {
    label,
    nature: "measured",
    start: (_, report) => report({ kind: "error", reason }),
    nextReportDueMs: () => undefined,
    retune: ignore,
    refresh: ignore,
    stop: ignore,
  };
}

/**
 * Tries the configured source alone, for at most `waitMs`, and stops it again. It gives the first
 * outcome, or nothing where the wind is pushed.
 */
export async function firstOutcome(
  config: Config,
  world: SourceWorld,
  waitMs: number,
): Promise<(Outcome & { readonly label: string }) | undefined> {
  const source = await createUnitSource(config, world);
  if (!source) return undefined;
  const outcome = await new Promise<Outcome>((resolve) => {
    const cancel = world.clock.after(waitMs, () =>
      resolve({ kind: "noConnection", reason: `no reading within ${waitMs / 1000} s` }),
    );
    source.start(config.wind, (first) => {
      cancel();
      resolve(first);
    });
  });
  source.stop();
  return { ...outcome, label: source.label };
}
