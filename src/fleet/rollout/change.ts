import type { RemoteUnit } from "../leshan/unit.js";
import type { Deadline } from "./deadline.js";

export type UnitVerdict =
  /** It took the change, and the change has passed the unit's trial. */
  | "changed"
  /** It had the change already. */
  | "unchanged"
  /** It needs the change, which this run did not bring: a dry run, or a stop before its wave. */
  | "due"
  /** It could not be reached, and was left alone. */
  | "away"
  /** It cannot take the change, or not now. */
  | "skipped"
  /** It refused or undid the change, or has not been heard from since. */
  | "failed";

export interface UnitOutcome {
  readonly verdict: UnitVerdict;
  readonly reason?: string;
}

/** Something to bring to many units. A method may reject with a FleetError. */
export interface FleetChange {
  /** How many units of a wave may work on it at once. Default: all. */
  readonly atOnce?: number;
  /** Only reads. */
  survey(unit: RemoteUnit): Promise<UnitOutcome>;
  /** Resolves once the unit itself has judged the change. Safe to repeat, from any point. */
  apply(unit: RemoteUnit, deadline: Deadline): Promise<UnitOutcome>;
  /** Why a unit that took the change has since lost it, if it has. */
  relapse?(unit: RemoteUnit): Promise<string | undefined>;
}
