export type * from "./settings.js";
export type * from "./source.js";
export type { SourceContext } from "./context.js";
export { compassDegrees, fromKnots, MAX_KNOTS, roundKnots, speedUnitOf, toKnots } from "./units.js";

export const loadForeignSources = (): Promise<typeof import("./sources/foreign.js")> =>
  import("./sources/foreign.js");
