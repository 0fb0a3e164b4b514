import { FleetError, hasCode } from "./errors.js";
import type { Leshan } from "./leshan/server.js";
import { unitAt, type RemoteUnit } from "./leshan/unit.js";

const WIND_DISPLAY = 26241;

export interface RosterEntry {
  readonly unit: RemoteUnit;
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

/** Goes back only to the last `*`. A regular expression would try every one, on a name of any length. */
function fits(name: string, pattern: string): boolean {
  const [characters, wanted] = [[...name], [...pattern]];
  let [at, next] = [0, 0];
  let star: { at: number; next: number } | undefined;
  while (at < characters.length) {
    if (wanted[next] === "*") star = { at, next: ++next };
    else if (wanted[next] === "?" || wanted[next] === characters[at])
      [at, next] = [at + 1, next + 1];
    else if (star) [at, next] = [++star.at, star.next];
    else return false;
  }
  return wanted.slice(next).every((each) => each === "*");
}
