import type { Timers } from "../../../base/index.js";
import type { Working } from "../../../firmware/index.js";

const LOOK_EVERY_MS = 100;
/** How long the parts have before the version before is asked about them, and its time to answer. */
const GRACE_MS = 10_000;
const ANSWER_MS = 45_000;

const PARTS = ["driver", "wind"] as const;
const FAULTS = {
  driver: "its LED driver does not work, as it did before",
  wind: "its wind source gives no reading, as it did before",
};

/** What a trial asks of the running version. */
export interface VersionOnTrial {
  /** Each throws the reason why the version must go. */
  readonly proofs: readonly ((signal: AbortSignal) => Promise<void>)[];
  /** Whether a server that may send the next update has been reached. Undefined: no server has. */
  isManaged(): boolean | undefined;
  works(): Working;
  checkPreviousVersion(about: Working, timeoutMs: number, signal: AbortSignal): Promise<Working>;
}

export interface VersionTrialTerms {
  readonly seconds: number;
  /** Undefined if the version before has not said. */
  readonly worked?: Working;
}

/**
 * Resolves once the version has shown all that it must. Rejects if a proof fails, or when `signal`
 * ends the trial: the deadline is the launcher's. The error says what was lacking.
 */
export function judgeVersion(
  version: VersionOnTrial,
  { seconds, worked }: VersionTrialTerms,
  clock: Timers,
  signal: AbortSignal,
): Promise<void> {
  const allMs = seconds * 1000;
  const startedMs = clock.monotonicMs();
  const shown = new Set<keyof Working>();
  let due = worked;
  let isAsking = false;
  let unproved = version.proofs.length;

  const lacking = (): Working => ({ driver: !shown.has("driver"), wind: !shown.has("wind") });
  const isReached = (): boolean => version.isManaged() !== undefined;
  const fault = (): string | undefined => {
    const part = PARTS.find((each) => (due?.[each] ?? true) && !shown.has(each));
    if (version.isManaged() === false) return "it reached no server that may update it";
    if (unproved > 0) return "it did not prove its update path in time";
    return part && FAULTS[part];
  };

  return new Promise((resolve, reject) => {
    const ended = new AbortController();
    let cancel = (): void => undefined;
    const end = (error?: Error): void => {
      cancel();
      ended.abort();
      if (error) reject(error);
      else resolve();
    };
    const look = (): void => {
      const elapsedMs = clock.monotonicMs() - startedMs;
      const works = version.works();
      for (const part of PARTS) if (works[part]) shown.add(part);
      // One frame may be taken by a driver that then fails for good.
      if (!works.driver) shown.delete("driver");
      if (
        !due &&
        !isAsking &&
        shown.size < PARTS.length &&
        elapsedMs >= Math.min(GRACE_MS, allMs / 6)
      ) {
        isAsking = true;
        const answer = version.checkPreviousVersion(
          lacking(),
          Math.min(ANSWER_MS, allMs / 2),
          ended.signal,
        );
        answer.then((answered) => (due = answered), end);
      }
      if (isReached() && fault() === undefined) return end();
      cancel = clock.after(LOOK_EVERY_MS, look);
    };
    signal.throwIfAborted();
    signal.addEventListener("abort", () => end(new Error(fault() ?? "it was stopped")));
    for (const proof of version.proofs) proof(ended.signal).then(() => unproved--, end);
    look();
  });
}
