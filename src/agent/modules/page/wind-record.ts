import type { CurrentWind } from "../../unit/wind/state.js";
import type { Nature, Plot, PlotPoint } from "./messages.js";

/** The plot widens through these as readings gather. */
const SPANS_MS = [5, 10, 20, 30, 60, 120, 180, 360].map((minutes) => minutes * 60_000);
const KEPT_MS = Math.max(...SPANS_MS);
/** Readings closer than this make one sample. */
const SAMPLE_MS = 5000;
const MAX_SAMPLES = KEPT_MS / SAMPLE_MS;
/** About as many points as a phone can tell apart. */
const POINTS = 240;

/** One or more readings: their mean wind and their highest gust. */
interface PlotSample {
  readonly atMs: number;
  readonly nature: Nature;
  readonly startsRun: boolean;
  count: number;
  knotsSum: number;
  gustKnots: number | undefined;
}

function merge(into: PlotSample, { count, knotsSum, gustKnots }: PlotSample): void {
  into.count += count;
  into.knotsSum += knotsSum;
  if (gustKnots !== undefined) into.gustKnots = Math.max(into.gustKnots ?? 0, gustKnots);
}

function pointOf({ atMs, count, knotsSum, gustKnots }: PlotSample): PlotPoint {
  const tenths = (knots: number): number => Math.round(knots * 10) / 10;
  const point = [Math.floor(atMs / 1000), tenths(knotsSum / count)] as const;
  return gustKnots === undefined ? point : [...point, tenths(gustKnots)];
}

/** The last six hours of wind, in memory and on monotonic time. */
export class WindRecord {
  readonly #samples: PlotSample[] = [];
  #interrupted = true;
  #drawn: { plot: Plot; untilMs: number } | undefined;

  add({ reading, takenMs, nature }: CurrentWind): void {
    const samples = this.#samples;
    const last = samples.at(-1);
    // A source may go on serving a reading that is older than one that a server has pushed.
    if (last && takenMs < last.atMs) return;
    const { knots: knotsSum, gustKnots } = reading;
    const startsRun = this.#interrupted;
    const sample = { atMs: takenMs, nature, startsRun, count: 1, knotsSum, gustKnots };
    const joins = last?.nature === nature && !startsRun && takenMs - last.atMs < SAMPLE_MS;
    if (joins) merge(last, sample);
    else samples.push(sample);
    if (startsRun) this.#drawn = undefined;
    this.#interrupted = false;
    const firstKept = samples.findIndex(({ atMs }) => atMs >= takenMs - KEPT_MS);
    samples.splice(0, Math.max(firstKept, samples.length - MAX_SAMPLES));
  }

  /** There is no wind to show, so the next reading is not joined to the last. */
  interrupt(): void {
    this.#interrupted = true;
  }

  /** It stays the same for the time of one point, so that it is not sent with every reading. */
  plot(nowMs: number): Plot {
    if (this.#drawn && nowMs < this.#drawn.untilMs) return this.#drawn.plot;
    const samples = this.#samples.filter(({ atMs }) => atMs >= nowMs - KEPT_MS);
    const coveredMs = nowMs - (samples[0]?.atMs ?? nowMs);
    const spanMs = SPANS_MS.find((each) => each >= coveredMs) ?? KEPT_MS;
    const stepMs = spanMs / POINTS;
    const stepOf = ({ atMs }: PlotSample): number => Math.floor(atMs / stepMs);

    const runs: PlotSample[][] = [];
    for (const sample of samples) {
      const run = sample.startsRun ? undefined : runs.at(-1);
      const last = run?.at(-1);
      if (!run) runs.push([{ ...sample }]);
      else if (last && stepOf(last) === stepOf(sample)) merge(last, sample);
      else run.push({ ...sample });
    }
    const plot = {
      spanSeconds: spanMs / 1000,
      runs: runs.map((run) => run.map(pointOf)),
      natures: [...new Set(samples.map(({ nature }) => nature))],
    };
    this.#drawn = { plot, untilMs: nowMs + stepMs };
    return plot;
  }
}
