import type { SourceContext } from "./context.js";
import type { SourceSettings } from "./settings.js";
import type { WindSource } from "./source.js";

export type * from "./settings.js";
export type * from "./source.js";
export { fromKnots, MAX_KNOTS, roundKnots } from "./units.js";

/** Loads the one source that the settings name. It does nothing until it is started. */
export async function createSource(
  settings: SourceSettings,
  context: SourceContext,
): Promise<WindSource> {
  switch (settings.source) {
    case "simulated":
      return (await import("./simulated.js")).simulatedSource(context);
    case "uuapp":
      return (await import("./uuapp/source.js")).uuAppSource(settings, context);
    case "weatherlink":
      return (await import("./weatherlink.js")).weatherLinkSource(settings, context);
    case "open-meteo":
      return (await import("./open-meteo.js")).openMeteoSource(settings, context);
    case "nmea":
      return (await import("./nmea/source.js")).nmeaSource(settings, context);
    case "http":
      return (await import("./http-json.js")).httpJsonSource(settings, context);
  }
}
