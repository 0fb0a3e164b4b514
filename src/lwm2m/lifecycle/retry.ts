import { backOffMs } from "../../base/index.js";
import type { ServerRow } from "../accounts/tables.js";
import type { Settings } from "../settings.js";

interface RetryPlan {
  readonly delayMs: number;
  /** Registration now counts as failed, which may call for a bootstrap. */
  readonly exhausted: boolean;
}

/** Core, table 6.2.1.1-1. */
const SPEC_DEFAULTS = { attempts: 5, timerSeconds: 60, sequenceDelaySeconds: 86_400, sequences: 1 };
/** Stands for "no further sequence" in the Communication Sequence Delay Timer. */
const MAX_VALUE = 2 ** 31 - 1;

/**
 * What follows a failed registration. The Server object's retry resources count where any is set.
 * Past their last attempt, and without them, the client's own back-off goes on for ever.
 */
export function planRetry(settings: Settings, server: ServerRow, failures: number): RetryPlan {
  const given = [
    server.communicationRetryCount,
    server.communicationRetryTimer,
    server.communicationSequenceDelayTimer,
    server.communicationSequenceRetryCount,
  ];
  const [
    count = SPEC_DEFAULTS.attempts,
    timerSeconds = SPEC_DEFAULTS.timerSeconds,
    sequenceDelaySeconds = SPEC_DEFAULTS.sequenceDelaySeconds,
    sequences = SPEC_DEFAULTS.sequences,
  ] = given;
  const attempts = Math.max(1, count);
  const total = attempts * (sequenceDelaySeconds >= MAX_VALUE ? 1 : Math.max(1, sequences));
  if (failures >= total || given.every((value) => value === undefined)) {
    return { delayMs: backOffMs(settings, failures), exhausted: failures >= total };
  }
  const attempt = failures % attempts;
  const seconds =
    attempt === 0 ? sequenceDelaySeconds : timerSeconds * 2 ** Math.min(attempt - 1, 32);
  const delayMs = Math.min(settings.longestSilenceMs, seconds * 1000);
  return { delayMs: delayMs > 0 ? delayMs : backOffMs(settings, failures), exhausted: false };
}
