import type { Timers } from "../../base/index.js";
import { FleetError, hasCode } from "../errors.js";
import type { RemoteUnit } from "../leshan/unit.js";
import { limitTo } from "../limit.js";
import type { RosterEntry } from "../roster.js";
import type { FleetChange, UnitOutcome } from "./change.js";
import { Deadline } from "./deadline.js";

export interface RolloutOptions {
  /** How many units each wave takes. The last size repeats. */
  readonly waves: readonly number[];
  /** For each unit, from the start of its turn to its outcome. */
  readonly waitSeconds: number;
  readonly dryRun: boolean;
  readonly clock: Timers;
  onWave(number: number, endpoints: readonly string[]): void;
  onOutcome(endpoint: string, outcome: UnitOutcome): void;
}

/** Reads sizes such as "1,10,25%", for a fleet of `total` units. */
export function waveSizes(text: string, total: number): number[] {
  return text.split(/[,;]/).map((size) => {
    const [, count, percent] = /^([1-9]\d{0,5})\s*(%?)$/.exec(size.trim()) ?? [];
    if (!count)
      throw new FleetError("input", `--waves takes sizes such as 1,10,25%, not "${text}"`);
    return percent ? Math.max(1, Math.ceil((total * Number(count)) / 100)) : Number(count);
  });
}

/**
 * Brings a change to the units that lack it, and stops after the first wave in which one fails.
 * What is left to do is read from the units, so a run keeps no record and may be cut off anywhere.
 */
export async function rollOut(
  members: readonly RosterEntry[],
  change: FleetChange,
  options: RolloutOptions,
): Promise<Map<string, UnitOutcome>> {
  const outcomes = new Map<string, UnitOutcome>();
  const note = ({ endpoint }: RemoteUnit, outcome: UnitOutcome): void => {
    outcomes.set(endpoint, outcome);
    if (outcome.verdict !== "due") options.onOutcome(endpoint, outcome);
  };
  const those = (verdict: UnitOutcome["verdict"]): RemoteUnit[] =>
    members
      .map(({ unit }) => unit)
      .filter((unit) => outcomes.get(unit.endpoint)?.verdict === verdict);

  const surveyed = await Promise.all(
    members.map(async (member) => [member.unit, await survey(member, change)] as const),
  );
  for (const [unit, outcome] of surveyed) note(unit, outcome);

  const inTurn = limitTo(change.atOnce ?? Infinity);
  const bringTo = (unit: RemoteUnit): Promise<void> =>
    inTurn(async () => {
      if (those("failed").length === 0) note(unit, await apply(unit, change, options));
    });
  const due = those("due");
  const sizes = [...options.waves];
  for (let number = 1; due.length > 0 && those("failed").length === 0; number++) {
    const wave = due.splice(0, sizes[0] ?? due.length);
    const earlier = those("changed");
    options.onWave(
      number,
      wave.map(({ endpoint }) => endpoint),
    );
    if (!options.dryRun) {
      await Promise.all(wave.map(bringTo));
      await Promise.all(
        earlier.map(async (unit) => {
          const reason = await change.relapse?.(unit).catch(unlessAway);
          if (reason) note(unit, { verdict: "failed", reason });
        }),
      );
    }
    // A wave in which no unit tried the change has shown nothing, so the next is no larger.
    const tried = options.dryRun || those("changed").length > earlier.length;
    if (tried && sizes.length > 1) sizes.shift();
  }
  return outcomes;
}

async function survey({ unit, away }: RosterEntry, change: FleetChange): Promise<UnitOutcome> {
  if (away) return { verdict: "away", reason: away };
  try {
    return await change.survey(unit);
  } catch (error) {
    if (!hasCode(error, "away", "unanswered", "refused")) throw error;
    return { verdict: error.code === "refused" ? "skipped" : "away", reason: error.message };
  }
}

async function apply(
  unit: RemoteUnit,
  change: FleetChange,
  options: RolloutOptions,
): Promise<UnitOutcome> {
  try {
    // Earlier waves took their time. Leshan would keep a Write for a unit that has fallen asleep.
    const now = await survey({ unit }, change);
    if (now.verdict !== "due") return now;
    return await change.apply(unit, new Deadline(options.clock, options.waitSeconds));
  } catch (error) {
    if (!(error instanceof FleetError)) throw error;
    return { verdict: "failed", reason: error.message };
  }
}

function unlessAway(error: unknown): undefined {
  if (!(error instanceof FleetError)) throw error;
  return undefined;
}
