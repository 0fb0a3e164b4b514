import type { AgentStatus, LoadedConfig } from "../../../agent/index.js";
import type { Machine } from "../../machine/machine.js";

/** What a check found wrong. */
export class CheckFailure extends Error {
  constructor(
    cause: string,
    readonly remedy: string,
  ) {
    super(cause);
  }
}

export interface CheckContext {
  readonly machine: Machine;
  /** The file, and the agent that answers for it where that is in doubt. */
  readonly subject: string;
  /** With the code of its modules only where no agent runs. */
  readonly loaded: LoadedConfig;
  /** systemd's word for the service, where the file is the service's and that is installed. */
  readonly service: string | undefined;
  /** Asks the agent anew. Absent where none runs. */
  readonly status?: () => Promise<AgentStatus>;
}

/** Resolves with what it found in order, if it applies at all, or throws a CheckFailure. */
export type DoctorCheck = (context: CheckContext) => string | Promise<string | undefined>;

/** An agent that has just started needs a moment for its first attempts. */
const SETTLE_MS = 20_000;
const POLL_MS = 250;

/** The status once `isSettled`, or the last one. */
export async function settledStatus(
  { machine: { clock } }: CheckContext,
  ask: () => Promise<AgentStatus>,
  isSettled: (status: AgentStatus) => boolean,
): Promise<AgentStatus> {
  const endMs = clock.monotonicMs() + SETTLE_MS;
  for (;;) {
    const status = await ask();
    if (isSettled(status) || clock.monotonicMs() >= endMs) return status;
    await new Promise<void>((resolve) => clock.after(POLL_MS, resolve));
  }
}

/** The latest warning or error that a part of the agent has logged. */
export function lastProblemOf({ events }: AgentStatus, part: string): string | undefined {
  return events.findLast((entry) => entry.part === part && /warn|error/.test(entry.level))?.message;
}
