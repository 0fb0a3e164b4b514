import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import path from "node:path";
import type { Config } from "../../agent/index.js";
import { ignore, systemRandom, type Clock } from "../../base/index.js";
import { createSource, type Outcome, type Reading } from "../../wind/index.js";

/** Longer than a station that uploads once a minute keeps silent. */
const PATIENCE_SECONDS = 75;

/** What a source of its own gives at the first attempt. Undefined for wind that a server pushes. */
export async function firstReading(wind: Config["wind"], clock: Clock): Promise<Outcome | undefined> {
  if (wind.source === "push") return undefined;
  const scratch = await mkdtemp(path.join(tmpdir(), "windstrip-reading-"));
  // A token that root wrote into the state folder would be closed to the service.
  const settings =
    wind.source === "uuapp"
      ? { ...wind, oidc: { ...wind.oidc, tokenPath: path.join(scratch, "token") } }
      : wind;
  const source = await createSource(settings, { clock, random: systemRandom, log: ignore });
  let cancel = (): void => undefined;
  try {
    return await new Promise<Outcome>((resolve) => {
      const reason = `nothing came within ${PATIENCE_SECONDS} s`;
      cancel = clock.after(PATIENCE_SECONDS * 1000, () => resolve({ kind: "noConnection", reason }));
      source.start(wind, resolve);
    });
  } finally {
    cancel();
    source.stop();
    await rm(scratch, { recursive: true, force: true, maxRetries: 3 });
  }
}

export function readingText({ knots, gustKnots, directionDegrees }: Reading): string {
  const gusts = gustKnots === undefined ? "" : `, gusts ${gustKnots.toFixed(1)} kn`;
  const from = directionDegrees === undefined ? "" : `, from ${Math.round(directionDegrees)}°`;
  return `${knots.toFixed(1)} kn${gusts}${from}`;
}
