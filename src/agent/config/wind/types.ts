import type { SourceSettings, SpeedUnit, Tuning } from "../../../wind/index.js";

export type WindConfig = ({ readonly source: "push" } | SourceSettings) &
  Tuning & { readonly unit: SpeedUnit };
