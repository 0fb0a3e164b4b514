// Sources whose code is a user's. Nothing that they give, throw or leave undone is taken on trust.
import { ignore, isRecord, Serial, suggest, type Cancel } from "../../base/index.js";
import type { SourceContext } from "../context.js";
import { Failure } from "../failure.js";
import { readingOf } from "../figures/reading.js";
import { polledSource } from "../polled-source.js";
import type { Outcome, Reading, Report, Tuning, WindSource } from "../source.js";
import { MAX_KNOTS } from "../units.js";

const MOST = { knots: MAX_KNOTS, gustKnots: MAX_KNOTS, directionDegrees: 360, ageMs: Infinity };
const RESTART_MS = 60_000;

export interface ForeignSource extends Pick<WindSource, "label" | "nature"> {
  /** Makes an error or a reason fit for the log. */
  readonly words: (cause: unknown) => string;
}

export interface ForeignReporter {
  start(tuning: Tuning, report: (outcome: unknown) => void): Promise<unknown>;
  stop(): Promise<unknown>;
}

function checkedReading(given: unknown, { ageLimitSeconds }: Tuning): Reading {
  if (!isRecord(given)) throw new Failure("error", "expected a reading such as { knots: 12 }");
  for (const key of Object.keys(given).filter((each) => !Object.hasOwn(MOST, each))) {
    const meant = suggest(key, Object.keys(MOST));
    if (meant && !(meant in given)) {
      throw new Failure("error", `the reading has "${key}"; did you mean "${meant}"?`);
    }
  }
  const figures = Object.entries(MOST).flatMap(([key, most]) => {
    const value = given[key] ?? undefined;
    if (value === undefined && key !== "knots") return [];
    if (typeof value === "number" && value >= 0 && value <= most) {
      return [[key, key === "directionDegrees" ? value % 360 : value]];
    }
    const range = most === Infinity ? "of 0 or more" : `from 0 to ${most}`;
    throw new Failure("error", `the reading's ${key} must be a number ${range}`);
  });
  const reading = readingOf(Object.fromEntries(figures) as Reading);
  if ((reading.ageMs ?? 0) <= ageLimitSeconds * 1000) return reading;
  throw new Failure("noConnection", `the reading is over ${ageLimitSeconds} s old`);
}

export function polledForeignSource(
  { label, nature, words }: ForeignSource,
  ask: (tuning: Tuning, signal: AbortSignal) => unknown,
  context: SourceContext,
): WindSource {
  async function read(tuning: Tuning, signal: AbortSignal): Promise<Reading> {
    let given;
    try {
      given = await ask(tuning, signal);
    } catch (error) {
      throw new Failure("error", words(error));
    }
    return checkedReading(given, tuning);
  }
  return polledSource({ label, nature, minIntervalMs: 1000, read }, context);
}

export function reportingForeignSource(
  { label, nature, words }: ForeignSource,
  { clock }: SourceContext,
  reporter: ForeignReporter,
): WindSource {
  const turns = new Serial();
  let run: { readonly tuning: Tuning; readonly report: Report; cancelRestart?: Cancel } | undefined;

  function outcomeOf(given: unknown, tuning: Tuning): Outcome {
    const { kind, reading, reason } = isRecord(given) ? given : ({} as Record<string, unknown>);
    if (kind === "noConnection" || kind === "error") return { kind, reason: words(reason) };
    try {
      return { kind: "reading", reading: checkedReading(reading, tuning) };
    } catch (error) {
      return { kind: error instanceof Failure ? error.kind : "error", reason: words(error) };
    }
  }

  function stop(): void {
    if (run) turns.run(() => reporter.stop()).catch(ignore);
    run?.cancelRestart?.();
    run = undefined;
  }

  function start(tuning: Tuning, report: Report): void {
    stop();
    const own: typeof run = (run = { tuning, report });
    const hear = (given: unknown): void => {
      if (run === own) report(outcomeOf(given, tuning));
    };
    turns
      .run(() => reporter.start({ ...tuning }, hear))
      .catch((reason: unknown) => {
        hear({ kind: "error", reason });
        if (run === own) own.cancelRestart = clock.after(RESTART_MS, () => start(tuning, report));
      });
  }

  return {
    ...{ label, nature, start, stop },
    retune: (tuning) => run && start(tuning, run.report),
    refresh: ignore,
    nextReportDueMs: () => undefined,
  };
}
