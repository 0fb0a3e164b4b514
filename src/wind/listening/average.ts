import { directionUnlessCalm, readingOf } from "../figures/reading.js";
import type { Reading } from "../source.js";
import { compassDegrees } from "../units.js";

export interface Sample extends Partial<Reading> {
  /** Where a station tells of the wind in several ways, only the highest counts. Default: 0. */
  readonly rank?: number;
  /** The station has averaged it already, so it takes the place of what came before. */
  readonly isSummary?: boolean;
}

const RADIANS_PER_DEGREE = Math.PI / 180;

/** Keeps to the highest rank, until that has been silent for a while. */
class Preference {
  #rank = -Infinity;
  #heardMs = -Infinity;

  constructor(private readonly holdMs: number) {}

  judge(rank: number, nowMs: number): "same" | "other" | "outranked" {
    if (rank < this.#rank && nowMs < this.#heardMs + this.holdMs) return "outranked";
    const isSame = rank === this.#rank;
    this.#rank = rank;
    this.#heardMs = nowMs;
    return isSame ? "same" : "other";
  }
}

/** Sums up any number of samples in constant memory, and never mixes two ranks. */
export class Average {
  readonly #speeds: Preference;
  readonly #angles: Preference;
  #speed:
    | { count: number; sum: number; peak?: number; takenMs: number; uncheckedStampMs?: number }
    | undefined;
  /** Angles add as vectors, so that 350° and 10° give 0° and not 180°. */
  #angle: { east: number; north: number } | undefined;
  #lastDegrees: number | undefined;
  /** For an interval that falls between two angles of the best rank. */
  #standInDegrees: number | undefined;

  constructor(holdMs: number) {
    this.#speeds = new Preference(holdMs);
    this.#angles = new Preference(holdMs);
  }

  /** Tells whether its speed has counted, and whether a rank has taken over from another. */
  add(sample: Sample, nowMs: number): { counts: boolean; isNews: boolean } {
    const speed = this.#addSpeed(sample, nowMs);
    const angle = this.#addAngle(sample, nowMs);
    return {
      counts: speed === "same" || speed === "other",
      isNews: this.#speed !== undefined && (speed === "other" || angle === "other"),
    };
  }

  /** Gives the reading, whose age is that of the newest sample, and starts afresh. */
  take(nowMs: number): Reading | undefined {
    const [speed, angle, standIn] = [this.#speed, this.#angle, this.#standInDegrees];
    this.#speed = this.#angle = this.#standInDegrees = undefined;
    if (!speed) return undefined;
    const mean = speed.sum / speed.count;
    return readingOf({
      knots: speed.count > 1 ? Math.min(speed.peak ?? mean, mean) : mean,
      gustKnots: speed.peak,
      directionDegrees: angle ? degreesOfVector(angle.east, angle.north) : standIn,
      ageMs: nowMs - speed.takenMs,
      uncheckedStampMs: speed.uncheckedStampMs,
    });
  }

  #addSpeed(sample: Sample, nowMs: number): string | undefined {
    const { knots, gustKnots, ageMs = 0, rank = 0, isSummary } = sample;
    if (knots === undefined) return undefined;
    const verdict = this.#speeds.judge(rank, nowMs);
    if (verdict === "outranked") return verdict;
    const isFresh = isSummary === true || verdict === "other";
    if (isSummary) this.#angle = undefined;
    const { count = 0, sum = 0, peak = 0 } = (isFresh ? undefined : this.#speed) ?? {};
    this.#speed = {
      count: count + 1,
      sum: sum + knots,
      peak: isSummary ? gustKnots : Math.max(peak, knots, gustKnots ?? 0),
      takenMs: nowMs - ageMs,
      uncheckedStampMs: sample.uncheckedStampMs,
    };
    return verdict;
  }

  #addAngle(sample: Sample, nowMs: number): string | undefined {
    const [directionDegrees, rank] = [directionUnlessCalm(sample), sample.rank ?? 0];
    if (directionDegrees === undefined) return undefined;
    const verdict = this.#angles.judge(rank, nowMs);
    if (verdict === "outranked") {
      this.#standInDegrees = this.#lastDegrees;
      return verdict;
    }
    const { east = 0, north = 0 } = (verdict === "same" ? this.#angle : undefined) ?? {};
    const radians = directionDegrees * RADIANS_PER_DEGREE;
    this.#angle = { east: east + Math.sin(radians), north: north + Math.cos(radians) };
    this.#lastDegrees = directionDegrees;
    return verdict;
  }
}

function degreesOfVector(east: number, north: number): number | undefined {
  if (Math.hypot(east, north) < 1e-6) return undefined;
  const degrees = compassDegrees(Math.atan2(east, north) / RADIANS_PER_DEGREE);
  return Math.abs(Math.round(degrees * 10) % 3600) / 10;
}
