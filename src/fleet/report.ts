import { omitUndefined } from "../base/index.js";
import { hasCode } from "./errors.js";
import type { RosterEntry } from "./roster.js";

/** What a unit says of itself. What it does not say is absent. */
export interface UnitReport {
  readonly endpoint: string;
  /** Why it could not be asked. */
  readonly away?: string;
  readonly version?: string;
  readonly mode?: string;
  readonly windKnots?: number;
  readonly lastError?: string;
}

export async function reportOf({ unit, away }: RosterEntry): Promise<UnitReport> {
  const { endpoint } = unit;
  if (away) return { endpoint, away };
  try {
    const version = await unit.read("/3/0/3");
    const mode = await unit.read("/26241/0/0");
    const knots = parseFloat((await unit.read("/26241/0/3")) ?? "");
    const lastError = (await unit.read("/26241/0/11")) || undefined;
    const windKnots = Number.isFinite(knots) ? knots : undefined;
    return omitUndefined({ endpoint, version, mode, windKnots, lastError });
  } catch (error) {
    if (!hasCode(error, "away", "unanswered", "refused")) throw error;
    return { endpoint, away: error.message };
  }
}
