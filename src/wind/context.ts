import type { Clock } from "../base/index.js";

/** The world that a source is handed. */
export interface SourceContext {
  readonly clock: Clock;
  /** Returns a number from 0 up to but excluding 1. */
  readonly random: () => number;
  /** For what is not an outcome, such as a failed heartbeat. Outcomes are never logged here. */
  readonly log: (level: "debug" | "info" | "warn", message: string) => void;
  /** Gets the `gateway` block that a uuApp sends, at every request, as the text of a JSON object. */
  readonly onConfiguration?: (json: string) => void;
  /** Where a uuApp's token goes when its own file cannot be written. */
  readonly spareTokenPath?: string;
}
