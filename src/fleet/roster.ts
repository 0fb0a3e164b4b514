import { FleetError, hasCode } from "./errors.js";
import type { Leshan } from "./leshan/server.js";
import { unitAt, type Unit } from "./leshan/unit.js";

const WIND_DISPLAY = 26241;

export interface RosterEntry {
  readonly unit: Unit;
  /** Why it cannot be asked now. */
  readonly away?: "not registered" | "asleep";
}

/**
 * The units that `patterns` name, or all, sorted by name. `*` and `?` are wildcards. A unit that is
 * not registered is known by its credentials; another kind of client is left out.
 */
export async function roster(
  leshan: Leshan,
  patterns: readonly string[],
  warn: (message: string) => void,
): Promise<RosterEntry[]> {
  const registrations = await leshan.registrations();
  const credentials = await leshan.credentials().catch((error: unknown) => {
    if (!hasCode(error, "forbidden")) throw error;
    warn("Leshan's list of keys is closed to this login, so units that are away go unseen");
    return new Map<string, unknown>();
  });
  const known = new Map<string, RosterEntry["away"]>();
  for (const endpoint of credentials.keys()) known.set(endpoint, "not registered");
  for (const { endpoint, objectIds, asleep } of registrations) {
    if (objectIds.has(WIND_DISPLAY)) known.set(endpoint, asleep ? "asleep" : undefined);
    else known.delete(endpoint);
  }

  const all = [...known.keys()];
  const named = patterns.flatMap((pattern) => {
    const matches = known.has(pattern) ? [pattern] : all.filter((name) => fits(name, pattern));
    if (matches.length === 0) throw new FleetError("input", `Leshan knows no unit "${pattern}"`);
    return matches;
  });
  return [...new Set(patterns.length > 0 ? named : all)]
    .sort(new Intl.Collator("en", { numeric: true }).compare)
    .map((endpoint) => ({ unit: unitAt(leshan, endpoint), away: known.get(endpoint) }));
}

function fits(name: string, pattern: string): boolean {
  const source = pattern
    .replace(/[\\^$.+()[\]{}|]/g, "\\$&")
    .replace(/\*+/g, ".*")
    .replaceAll("?", ".");
  return new RegExp(`^${source}$`, "su").test(name);
}
