import type { SourceContext } from "../context.js";
import { Failure, outcomeOf } from "../failure.js";
import type { NmeaSettings } from "../settings.js";
import type { Outcome, Tuning, WindSource } from "../source.js";
import { Average } from "./average.js";
import { linkTo, type Listen } from "./links.js";
import { lineSplitter, parseMwv } from "./sentence.js";

/** Instruments talk about once a second. A link that is quiet for this long is opened anew. */
const SILENCE_MS = 30_000;
/** How long a start waits for wind, and the least that counts as a gap between sentences. */
const PATIENCE_MS = 10_000;
const FIRST_RECONNECT_MS = 1000;
const LAST_RECONNECT_MS = 30_000;

/** NMEA 0183 MWV sentences, averaged over each poll interval. */
export function nmeaSource(
  settings: NmeaSettings,
  context: SourceContext,
  listen: Listen = linkTo(settings),
): WindSource {
  let run: Run | undefined;
  const stop = (): void => {
    run?.stop();
    run = undefined;
  };
  return {
    label: "NMEA 0183",
    nature: "measured",
    start(tuning, report) {
      stop();
      run = new Run({ settings, context, listen, report }, tuning);
      run.start();
    },
    retune: (tuning) => run?.retune(tuning),
    refresh: () => run?.refresh(),
    nextReportDueMs: () => run && run.dueMs + PATIENCE_MS,
    stop,
  };
}

interface RunOptions {
  readonly settings: NmeaSettings;
  readonly context: SourceContext;
  readonly listen: Listen;
  readonly report: (outcome: Outcome) => void;
}

/** The source from one start to its stop. */
class Run {
  dueMs = 0;
  readonly #options: RunOptions;
  #tuning: Tuning;
  /** An instrument that sends both kinds of wind must not have them mixed. */
  #trueWind = new Average();
  #relativeWind = new Average();
  /** The latest trouble since the last good sentence. */
  #trouble: Outcome | undefined;
  #heardMs = -Infinity;
  #reportedMs = -Infinity;
  /** Whether the next good sentence is reported without waiting for the interval. */
  #isAwaited = true;
  #link: AbortController | undefined;
  #reconnectMs = FIRST_RECONNECT_MS;
  #cancelReport: (() => void) | undefined;
  /** The watch for silence while connected, and otherwise the wait to reconnect. */
  #cancelLinkTimer: (() => void) | undefined;

  constructor(options: RunOptions, tuning: Tuning) {
    this.#options = options;
    this.#tuning = tuning;
  }

  start(): void {
    this.#reportAt(this.#now() + PATIENCE_MS);
    this.#connect();
  }

  retune(tuning: Tuning): void {
    this.#tuning = tuning;
    if (this.#reportedMs > -Infinity) this.#reportAt(this.#reportedMs + this.#intervalMs());
  }

  refresh(): void {
    if (!this.#link) this.#connect();
    this.#reportAt(this.#now());
  }

  stop(): void {
    this.#cancelReport?.();
    this.#disconnect();
  }

  #connect(): void {
    this.#disconnect();
    const link = new AbortController();
    this.#link = link;
    this.#watchSilence(this.#now());
    const onText = lineSplitter((line) => {
      if (this.#link === link) this.#hear(line);
    });
    this.#options.listen(onText, link.signal).catch((error: unknown) => {
      if (this.#link === link) this.#lose(error);
    });
  }

  #disconnect(): void {
    this.#cancelLinkTimer?.();
    this.#link?.abort();
    this.#link = undefined;
  }

  #watchSilence(sinceMs: number): void {
    const { clock } = this.#options.context;
    this.#cancelLinkTimer = clock.after(sinceMs + SILENCE_MS - this.#now(), () => {
      if (this.#heardMs > sinceMs) this.#watchSilence(this.#heardMs);
      else this.#lose(this.#silence());
    });
  }

  #lose(error: unknown): void {
    this.#disconnect();
    this.#trouble = outcomeOf(error);
    const { clock } = this.#options.context;
    this.#cancelLinkTimer = clock.after(this.#reconnectMs, () => this.#connect());
    this.#reconnectMs = Math.min(LAST_RECONNECT_MS, this.#reconnectMs * 2);
    if (this.#reportedMs === -Infinity) this.#reportAt(this.#now());
  }

  #hear(line: string): void {
    let sample;
    try {
      sample = parseMwv(line);
    } catch (error) {
      this.#heardMs = this.#now();
      this.#trouble = outcomeOf(error);
    }
    if (!sample) return;
    this.#heardMs = this.#now();
    this.#trouble = undefined;
    this.#reconnectMs = FIRST_RECONNECT_MS;
    (sample.isTrue ? this.#trueWind : this.#relativeWind).add(sample, this.#heardMs);
    if (this.#isAwaited) this.#report();
  }

  #reportAt(dueMs: number): void {
    this.#cancelReport?.();
    const waitMs = Math.max(0, dueMs - this.#now());
    this.dueMs = this.#now() + waitMs;
    this.#cancelReport = this.#options.context.clock.after(waitMs, () => this.#report());
  }

  #report(): void {
    const nowMs = this.#now();
    const heading = this.#options.settings.headingDegrees ?? 0;
    const reading =
      this.#trueWind.reading(heading, nowMs) ?? this.#relativeWind.reading(heading, nowMs);
    if (!reading && !this.#trouble && nowMs < this.#heardMs + PATIENCE_MS) {
      // The interval is shorter than the gap between two sentences.
      this.#isAwaited = true;
      return this.#reportAt(this.#heardMs + PATIENCE_MS);
    }
    const maxAgeMs = Math.min(SILENCE_MS, this.#tuning.ageLimitSeconds * 1000);
    const isCurrent = reading !== undefined && (reading.ageMs ?? 0) < maxAgeMs;
    this.#trueWind = new Average();
    this.#relativeWind = new Average();
    this.#isAwaited = !isCurrent;
    this.#reportedMs = nowMs;
    this.#reportAt(nowMs + this.#intervalMs());
    this.#options.report(
      isCurrent ? { kind: "reading", reading } : (this.#trouble ?? outcomeOf(this.#silence())),
    );
  }

  #silence(): Failure {
    return new Failure(
      "noConnection",
      `no MWV sentence comes from ${this.#options.settings.address}`,
    );
  }

  #intervalMs(): number {
    return Math.max(1, this.#tuning.pollIntervalSeconds) * 1000;
  }

  #now(): number {
    return this.#options.context.clock.monotonicMs();
  }
}
