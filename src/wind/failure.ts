import type { Outcome } from "./source.js";

type FailedOutcome = Exclude<Outcome, { kind: "reading" }>;

/** Why an attempt gave no reading. The message is fit for the log: it never holds a secret. */
export class Failure extends Error {
  readonly kind: FailedOutcome["kind"];
  /** How long the service asked to be left alone. */
  readonly retryAfterMs: number | undefined;

  constructor(kind: FailedOutcome["kind"], reason: string, retryAfterMs?: number) {
    super(reason);
    this.kind = kind;
    this.retryAfterMs = retryAfterMs;
  }
}

/** The station itself says that it has lost its sensor, so its last figure is not to be trusted. */
export class SensorLost extends Failure {
  constructor(reason: string, kind: FailedOutcome["kind"] = "noConnection") {
    super(kind, reason);
  }
}

/** A message without wind that is no fault: the station saves power, or sends its wind apart. */
export class NoWindYet extends Failure {
  constructor(reason: string) {
    super("noConnection", reason);
  }
}

/** A message that is refused, and says nothing of the station that is listened to. */
export class Ignored extends Failure {
  constructor(reason: string) {
    super("noConnection", reason);
  }
}

/** Another error's message may quote a URL or a header, so only its code is passed on. */
export function outcomeOf(error: unknown): FailedOutcome {
  return error instanceof Failure
    ? { kind: error.kind, reason: error.message }
    : { kind: "error", reason: `the attempt failed unexpectedly (${codeOf(error)})` };
}

export function codeOf(error: unknown): string {
  const { code, name } = (error ?? {}) as { code?: unknown; name?: unknown };
  return typeof code === "string" ? code : String(name);
}

/** A stranger's words, cut to one short line for a reason. */
export function quoted(text: string, maxLength = 160): string {
  const line = text.replace(/[\p{C}\s]+/gu, " ").trim();
  return `"${line.length > maxLength ? `${line.slice(0, maxLength)}...` : line}"`;
}
