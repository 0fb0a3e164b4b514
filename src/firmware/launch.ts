/**
 * What the launcher hands to the version that it starts. The launcher stays as npm installed it
 * while the slots move on, so nothing here may change: only optional members can be added.
 */
export interface Launch {
  readonly contract: number;
  /** The installation that npm made. Native drivers are resolved from it. */
  readonly installRoot: string;
  readonly installedVersion: string;
  /** Asks to be started again, by whichever version is then due, once this run has stopped. */
  requestRestart(): void;
  /** The launcher keeps the probation. Without this a version keeps its own. */
  readonly keepsProbation?: boolean;
  /** Present while this version is on trial. */
  readonly trial?: {
    /** Call once registered. It resolves when the version is there to stay. */
    confirm(): Promise<void>;
    /** Aborted when the trial has failed: stop, and release everything. */
    readonly signal: AbortSignal;
  };
}
