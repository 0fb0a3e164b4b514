import type { Contender } from "./contenders.js";

/** One line of the report. A baseline, or a figure given for scale, has no target. */
export interface Figure {
  name: string;
  value: string;
  target?: string;
  hit?: boolean;
}

export interface Run {
  /** Every count is cut so far that the figures mean nothing: it only shows that all still runs. */
  quick: boolean;
  /** The floor, the agent, and then the other baselines. */
  contenders(): Promise<Contender[]>;
  /** The command of another build, to compare with. */
  beside?: string;
}

export function percentile(values: number[], share: number) {
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1];
}

export const median = (values: number[]) => percentile(values, 0.5);

export const signed = (value: number) => `${value < 0 ? "-" : "+"}${Math.abs(value).toFixed(1)}`;

/**
 * Measures each entrant once a round, so that a slow spell of the machine falls on all alike, and
 * starts each round one entrant later. Gives the results by entrant.
 */
export async function interleaved<T, R>(
  rounds: number,
  entrants: T[],
  measure: (entrant: T) => Promise<R>,
) {
  const results: R[][] = entrants.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (let turn = 0; turn < entrants.length; turn++) {
      const index = (round + turn) % entrants.length;
      results[index].push(await measure(entrants[index]));
    }
  }
  return results;
}

/** The median of the ratios within each round. */
export const medianRatio = (values: number[], baseline: number[]) =>
  median(values.map((value, round) => value / baseline[round]));

/** A target's two fields of a Figure, or neither where there is no limit. */
export const atMost = (value: number, limit: number | undefined, unit: string) =>
  limit === undefined ? {} : { target: `at most ${limit}${unit}`, hit: value <= limit };

export function formatFigure({ name, value, target, hit }: Figure) {
  const verdict = target ? `${target.padEnd(26)}${hit ? "hit" : "MISS"}` : "";
  return `  ${name.padEnd(48)}${value.padEnd(40)} ${verdict}`.trimEnd();
}
