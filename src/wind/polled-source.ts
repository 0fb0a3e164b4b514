import { timeoutMsOf, type SourceContext } from "./context.js";
import { SensorLost } from "./failure.js";
import { Poller } from "./polling/poller.js";
import type { Reading, Tuning, WindSource } from "./source.js";

export interface PolledService extends Pick<WindSource, "label" | "nature" | "promises"> {
  readonly minIntervalMs: number;
  /** Default: the time for one answer. */
  readonly timeoutMs?: number;
  /** Gives a reading or throws a Failure. */
  readonly read: (tuning: Tuning, signal: AbortSignal) => Reading | Promise<Reading>;
}

/** The source for a service that has to be asked for each reading. */
export function polledSource(service: PolledService, context: SourceContext): WindSource {
  let run: { tuning: Tuning; readonly poller: Poller<Reading> } | undefined;
  return {
    label: service.label,
    nature: service.nature,
    promises: service.promises,
    start(tuning, report) {
      run?.poller.stop();
      const poller: Poller<Reading> = new Poller({
        context,
        minIntervalMs: service.minIntervalMs,
        timeoutMs: service.timeoutMs ?? timeoutMsOf(context),
        intervalMs: () => current.tuning.pollIntervalSeconds * 1000,
        attempt: (signal) => service.read(current.tuning, signal),
        onResult: (reading) => report({ kind: "reading", reading }),
        onFailure: (failure, error) => report(failure, error instanceof SensorLost),
      });
      const current = { tuning, poller };
      run = current;
      poller.start();
    },
    retune(tuning) {
      if (!run) return;
      const isOtherStation = tuning.stationCode !== run.tuning.stationCode;
      run.tuning = tuning;
      if (isOtherStation) run.poller.startOver();
      else run.poller.reschedule();
    },
    refresh: () => run?.poller.refresh(),
    nextReportDueMs: () => run?.poller.dueMs(),
    stop: () => run?.poller.stop(),
  };
}
