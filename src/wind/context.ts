import type { Clock } from "../base/index.js";

/** The world that a source is handed. */
export interface SourceContext {
  readonly clock: Clock;
  /** Returns a number from 0 up to but excluding 1. */
  readonly random: () => number;
  /** For what is not an outcome, such as a failed heartbeat. Outcomes are never logged here. */
  readonly log: (level: "debug" | "info" | "warn", message: string) => void;
  /** How many times longer than usual an answer may take on this link. Default: 1. */
  readonly timeoutFactor?: number;
  /** False while the wall clock may be hours behind, as after a power cut. Default: true. */
  readonly isClockTrusted?: () => boolean;
  /** The unit's own time zone, if it has been given one. */
  readonly timeZone?: () => string | undefined;
  /** For a zone, what gives its milliseconds ahead of UTC at any instant. */
  readonly offsetsOf: (timeZone: string) => (wallMs: number) => number;
  /** Gets the `gateway` block that a uuApp sends, at every request, as the text of a JSON object. */
  readonly onConfiguration?: (json: string) => void;
  /** Where a uuApp's token goes when its own file cannot be written. */
  readonly spareTokenPath?: string;
}

const USUAL_TIMEOUT_MS = 20_000;

/** How long one answer may take. */
export function timeoutMsOf({ timeoutFactor = 1 }: SourceContext): number {
  return Math.round(USUAL_TIMEOUT_MS * timeoutFactor);
}

const MAX_NOTES = 16;

/** Warns of each thing once, and of only so many, whatever a station sends. */
export function warnOnce(context: SourceContext): (message: string) => void {
  const told = new Set<string>();
  return (message) => {
    if (told.has(message) || told.size >= MAX_NOTES) return;
    told.add(message);
    context.log("warn", message);
  };
}
