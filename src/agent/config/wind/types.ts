import type { SourceSettings, SpeedUnit, Tuning } from "../../../wind/index.js";

export type SourceConfig = SourceSettings & Tuning;

export type WindConfig = (({ readonly source: "push" } & Tuning) | SourceConfig) & {
  readonly unit: SpeedUnit;
  /** Stands in while the source has no current reading. */
  readonly fallback?: SourceConfig;
};
