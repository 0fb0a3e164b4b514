import type { SourceContext } from "./context.js";
import type { SourceSettings } from "./settings.js";
import type { WindSource } from "./source.js";

export type * from "./settings.js";
export type * from "./source.js";
export type { SourceContext } from "./context.js";
export { compassDegrees, fromKnots, MAX_KNOTS, roundKnots, speedUnitOf, toKnots } from "./units.js";

/** Loads the one source that the settings name. It does nothing until it is started. */
export async function createSource(
  settings: SourceSettings,
  context: SourceContext,
): Promise<WindSource> {
  switch (settings.source) {
    case "simulated":
      return (await import("./sources/simulated.js")).simulatedSource(context);
    case "uuapp":
      return (await import("./uuapp/source.js")).uuAppSource(settings, context);
    case "weatherlink":
      return (await import("./sources/weatherlink.js")).weatherLinkSource(settings, context);
    case "open-meteo":
      return (await import("./sources/open-meteo.js")).openMeteoSource(settings, context);
    case "nmea":
      return (await import("./nmea/source.js")).nmeaSource(settings, context);
    case "http":
      return (await import("./sources/http-json.js")).httpJsonSource(settings, context);
    case "ecowitt":
      return settings.host === undefined
        ? (await import("./sources/ecowitt-push.js")).ecowittPushSource(settings, context)
        : (await import("./sources/ecowitt.js")).ecowittSource(settings.host, context);
    case "cumulus":
      return (await import("./sources/cumulus.js")).cumulusSource(settings, context);
    case "holfuy":
      return (await import("./sources/holfuy.js")).holfuySource(settings, context);
    case "tempest":
      return (await import("./sources/tempest.js")).tempestSource(settings, context);
    case "vantage":
      return (await import("./vantage/source.js")).vantageSource(settings, context);
    case "mqtt":
      return (await import("./mqtt/source.js")).mqttSource(settings, context);
  }
}
