import type { Cancel } from "../base/index.js";
import type { SourceContext } from "./context.js";
import { Failure, Ignored, NoWindYet, outcomeOf, SensorLost } from "./failure.js";
import type { Report, Tuning, WindSource } from "./source.js";
import { Average, type Sample } from "./listening/average.js";
import { RefusalLog } from "./listening/refusals.js";

/** What a station's link tells. */
export interface SampleSink {
  tuning(): Tuning;
  /** Takes one message. `parse` gives nothing for one of no concern, or throws a Failure. */
  receive(parse: () => Sample | undefined): void;
  /** For what is refused before it can be parsed. The reason never holds a secret. */
  readonly ignore: (reason: string) => void;
  /** For a link that mends itself. */
  fail(error: unknown): void;
}

/** The description of a station that speaks unasked. */
export interface Station extends Pick<WindSource, "label" | "promises"> {
  /** The reason to give when nothing comes. */
  readonly silence: string;
  /** After so long without wind the link is opened anew. Without it, silence lasts the age limit. */
  readonly silenceMs?: number;
  /** How long the best rank of sample may pause before a lower one counts. Default: 30 s. */
  readonly holdMs?: number;
  /** Whether its line garbles messages in bursts. They are logged together, after the grace. */
  readonly isNoisy?: boolean;
  /** Goes over what it has set aside, before a report that was asked for. */
  readonly refresh?: () => void;
  /** Listens until it is aborted. It rejects when the link fails or ends. */
  listen(sink: SampleSink, signal: AbortSignal): Promise<void>;
}

/** How long a start waits for something better than a bad message. */
const FIRST_REPORT_MS = 10_000;
/** How long a start waits in silence, at most. */
const FIRST_SILENCE_MS = 90_000;
/** Bad messages are no failure while a good one came this recently. */
const GRACE_MS = 30_000;
const FIRST_RECONNECT_MS = 1000;
const LAST_RECONNECT_MS = 30_000;

/** The source for a station that speaks unasked: it reports once in each poll interval. */
export function listeningSource(station: Station, context: SourceContext): WindSource {
  const refusals = new RefusalLog(context, station.isNoisy ? GRACE_MS : 0);
  let run: Run | undefined;
  const stop = (): void => {
    run?.stop();
    refusals.stop();
    run = undefined;
  };
  return {
    label: station.label,
    nature: "measured",
    promises: station.promises,
    start(tuning, report) {
      stop();
      run = new Run(station, context, refusals, tuning, report);
      run.start();
    },
    retune: (tuning) => run?.retune(tuning),
    refresh: () => run?.refresh(),
    nextReportDueMs: () => run && run.dueMs + FIRST_REPORT_MS,
    stop,
  };
}

/** The source from one start to its stop. */
class Run {
  dueMs = 0;
  #average: Average;
  /** The latest trouble since the last good sample. */
  #trouble: unknown;
  /** What has come in place of wind since then, which may explain a silence. */
  #instead: { readonly failure: Failure; readonly heardMs: number } | undefined;
  /** The last long gap between good samples, if the station has not talked steadily since. */
  #sleep: { readonly lengthMs: number; readonly endMs: number } | undefined;
  #startedMs = 0;
  /** The last message about wind, and the last whose speed counted. */
  #heardMs = -Infinity;
  #goodMs = -Infinity;
  #reportedMs = -Infinity;
  /** Whether the next good sample is reported without waiting for the interval. */
  #isAwaited = true;
  #link: AbortController | undefined;
  #reconnectMs = FIRST_RECONNECT_MS;
  #cancelReport: Cancel | undefined;
  /** The watch for silence while connected, and otherwise the wait to reconnect. */
  #cancelLinkTimer: Cancel | undefined;

  constructor(
    private readonly station: Station,
    private readonly context: SourceContext,
    private readonly refusals: RefusalLog,
    private tuning: Tuning,
    private readonly report: Report,
  ) {
    this.#average = new Average(station.holdMs ?? GRACE_MS);
  }

  start(): void {
    this.#startedMs = this.#now();
    this.#reportAt(this.#startedMs + Math.min(FIRST_REPORT_MS, this.#silenceMs()));
    this.#connect();
  }

  retune(tuning: Tuning): void {
    if (tuning.stationCode !== this.tuning.stationCode) this.#forgetStation();
    this.tuning = tuning;
    if (this.#reportedMs > -Infinity) this.#reportAt(this.#reportedMs + this.#intervalMs());
  }

  refresh(): void {
    if (!this.#link) this.#connect();
    this.#reportAt(this.#now());
    this.station.refresh?.();
  }

  stop(): void {
    this.#cancelReport?.();
    this.#disconnect();
  }

  /** What the one before has said must not pass for the wind of the station that is named now. */
  #forgetStation(): void {
    this.#average = new Average(this.station.holdMs ?? GRACE_MS);
    this.#startedMs = this.#now();
    this.#goodMs = -Infinity;
    this.#instead = this.#sleep = undefined;
    this.#isAwaited = true;
  }

  #connect(): void {
    this.#disconnect();
    const link = new AbortController();
    this.#link = link;
    this.#watchSilence(this.#now());
    const sink: SampleSink = {
      tuning: () => this.tuning,
      receive: (parse) => void (this.#link === link && this.#receive(parse)),
      ignore: (reason) => void (this.#link === link && this.#noteInstead(new Ignored(reason))),
      fail: (error) => void (this.#link === link && this.#note(error)),
    };
    this.station.listen(sink, link.signal).catch((error: unknown) => {
      if (this.#link === link) this.#lose(error);
    });
  }

  #disconnect(): void {
    this.#cancelLinkTimer?.();
    this.#link?.abort();
    this.#link = undefined;
  }

  #watchSilence(sinceMs: number): void {
    if (this.station.silenceMs === undefined) return;
    const waitMs = sinceMs + this.#linkSilenceMs() - this.#now();
    this.#cancelLinkTimer = this.context.clock.after(waitMs, () => {
      if (this.#heardMs > sinceMs) return this.#watchSilence(this.#heardMs);
      // No back-off: a station that sleeps must find the link open when it wakes.
      this.#reconnectMs = FIRST_RECONNECT_MS;
      this.#lose(this.#silence());
    });
  }

  #lose(error: unknown): void {
    this.#disconnect();
    this.#cancelLinkTimer = this.context.clock.after(this.#reconnectMs, () => this.#connect());
    this.#reconnectMs = Math.min(LAST_RECONNECT_MS, this.#reconnectMs * 2);
    this.#trouble = error;
    if (this.#reportedMs === -Infinity) this.#reportAt(this.#now());
  }

  #note(error: unknown): void {
    this.#trouble = error;
    // A first message that is garbled may only have been joined halfway.
    const isClear = outcomeOf(error).kind === "noConnection";
    if (isClear && this.#reportedMs === -Infinity) this.#reportAt(this.#now());
  }

  #receive(parse: () => Sample | undefined): void {
    const nowMs = this.#now();
    let sample: Sample | undefined;
    try {
      sample = parse();
    } catch (error) {
      if (error instanceof Ignored || error instanceof NoWindYet) return this.#noteInstead(error);
      if (!(error instanceof SensorLost)) {
        this.refusals.add(
          `${this.station.label}: a message is refused: ${outcomeOf(error).reason}`,
        );
      }
      this.#heardMs = nowMs;
      return this.#note(error);
    }
    if (!sample) return;
    if (sample.knots !== undefined) this.#heardMs = nowMs;
    const { counts, isNews } = this.#average.add(sample, nowMs);
    if (counts) {
      this.#notePace(nowMs);
      this.#goodMs = nowMs;
      this.#trouble = this.#instead = undefined;
      this.#reconnectMs = FIRST_RECONNECT_MS;
    }
    if (isNews || (counts && this.#isAwaited)) this.#report();
  }

  /** The station's own word comes first. Otherwise the first stands, so that the reason is steady. */
  #noteInstead(failure: Failure): void {
    if (failure instanceof Ignored) this.refusals.add(failure.message);
    const standing = this.#recentInstead();
    if (!standing || standing.message === failure.message || failure instanceof NoWindYet) {
      this.#instead = { failure, heardMs: this.#now() };
    }
  }

  #recentInstead(): Failure | undefined {
    const sinceMs = this.#now() - this.tuning.ageLimitSeconds * 1000;
    return this.#instead && this.#instead.heardMs >= sinceMs ? this.#instead.failure : undefined;
  }

  #silence(): Failure {
    const instead = this.#recentInstead();
    if (instead instanceof NoWindYet) return instead;
    const why = instead ? ` (${instead.message})` : "";
    return new Failure("noConnection", this.station.silence + why);
  }

  /** A station on a battery may sleep for longer than the silence that is usual on its link. */
  #notePace(nowMs: number): void {
    const { silenceMs = Infinity } = this.station;
    const gapMs = nowMs - this.#goodMs;
    if (gapMs > silenceMs / 2 && gapMs <= this.tuning.ageLimitSeconds * 1000) {
      this.#sleep = { lengthMs: gapMs, endMs: nowMs };
    } else if (this.#sleep && nowMs > this.#sleep.endMs + silenceMs) {
      this.#sleep = undefined;
    }
  }

  #reportAt(dueMs: number): void {
    this.#cancelReport?.();
    const waitMs = Math.max(0, dueMs - this.#now());
    this.dueMs = this.#now() + waitMs;
    this.#cancelReport = this.context.clock.after(waitMs, () => this.#report());
  }

  #report(): void {
    const nowMs = this.#now();
    const reading = this.#average.take(nowMs);
    const isCurrent = reading !== undefined && nowMs < this.#goodMs + this.#silenceMs();
    this.#isAwaited = !isCurrent;
    const nextMs = nowMs + this.#intervalMs();
    if (!isCurrent && nowMs < this.#failsAtMs()) {
      return this.#reportAt(Math.min(nextMs, this.#failsAtMs()));
    }
    this.#reportedMs = nowMs;
    this.#reportAt(nextMs);
    if (isCurrent) return this.report({ kind: "reading", reading });
    const trouble = this.#trouble ?? this.#silence();
    this.report(outcomeOf(trouble), trouble instanceof SensorLost);
  }

  /** From when an interval without a sample is a failure, and no longer a gap between messages. */
  #failsAtMs(): number {
    const trouble = this.#trouble;
    if (trouble === undefined) {
      if (this.#goodMs > -Infinity) return this.#goodMs + this.#silenceMs();
      return this.#startedMs + Math.min(FIRST_SILENCE_MS, this.#silenceMs());
    }
    const isOfMessage = trouble instanceof SensorLost || outcomeOf(trouble).kind === "error";
    return isOfMessage ? this.#goodMs + Math.min(GRACE_MS, this.#silenceMs()) : -Infinity;
  }

  #silenceMs(): number {
    return Math.min(this.#linkSilenceMs(), this.tuning.ageLimitSeconds * 1000);
  }

  #linkSilenceMs(): number {
    return Math.max(this.station.silenceMs ?? Infinity, 2 * (this.#sleep?.lengthMs ?? 0));
  }

  #intervalMs(): number {
    return Math.max(1, this.tuning.pollIntervalSeconds) * 1000;
  }

  #now(): number {
    return this.context.clock.monotonicMs();
  }
}
