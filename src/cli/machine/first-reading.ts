import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import path from "node:path";
import { firstOutcome, modulePartsOf, type LoadedConfig } from "../../agent/index.js";
import { ignore, messageOf, systemRandom, type Clock } from "../../base/index.js";
import { Log } from "../../host/index.js";
import type { Outcome, Reading } from "../../wind/index.js";

/** Longer than a station that uploads once a minute keeps silent. */
const TIMEOUT_MS = 75_000;

/** What the source gives at its first attempt. Undefined for wind that a server pushes. */
export async function firstReading(
  loaded: Pick<LoadedConfig, "config" | "modules">,
  clock: Clock,
): Promise<Outcome | undefined> {
  const { config } = loaded;
  // A token that root wrote into the state folder would be closed to the service.
  const stateDir = await mkdtemp(path.join(tmpdir(), "windstrip-reading-"));
  const tokenPath = path.join(stateDir, "token");
  const given = config.wind;
  const wind = given.source === "uuapp" ? { ...given, oidc: { ...given.oidc, tokenPath } } : given;
  const log = new Log({ clock, sink: ignore });
  try {
    return await firstOutcome(
      { ...config, wind, stateDir },
      { clock, random: systemRandom, log, ...modulePartsOf(loaded, { clock, log }) },
      TIMEOUT_MS,
    );
  } catch (error) {
    return { kind: "error", reason: messageOf(error) };
  } finally {
    log.close();
    await rm(stateDir, { recursive: true, force: true, maxRetries: 3 });
  }
}

export function readingText({ knots, gustKnots, directionDegrees }: Reading): string {
  const gusts = gustKnots === undefined ? "" : `, gusts ${gustKnots.toFixed(1)} kn`;
  const from = directionDegrees === undefined ? "" : `, from ${Math.round(directionDegrees)}°`;
  return `${knots.toFixed(1)} kn${gusts}${from}`;
}
