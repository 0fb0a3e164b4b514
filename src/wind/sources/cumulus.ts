import type { SourceContext } from "../context.js";
import { Failure, SensorLost } from "../failure.js";
import { valueAt } from "../figures/json.js";
import { numberOf, requiredUnit } from "../figures/reading.js";
import { jsonSource } from "../polling/json-source.js";
import type { CumulusSettings, Fields } from "../settings.js";
import { GUST_AND_DIRECTION, type WindSource } from "../source.js";

/** The Belchertown skin of WeeWX writes each speed with its unit. */
const BELCHERTOWN: Fields = {
  speed: { pointer: "/current/windspeed" },
  gust: { pointer: "/current/windGust" },
  direction: { pointer: "/current/winddir" },
  timestamp: { pointer: "/current/datetime_raw", timeZone: "UTC" },
};

function fieldsIn(document: unknown): Fields {
  const at = (pointer: string): unknown => valueAt(document, pointer);
  const isGauges = at("/wspeed") !== undefined;
  const speed = isGauges ? at("/wspeed") : at(BELCHERTOWN.speed.pointer);
  if (speed === undefined) throw new Failure("error", "the reply is no gauges file with wind");
  const lost = at("/SensorContactLost");
  if (numberOf(lost) === 1 || /^true$/i.test(String(lost))) {
    throw new SensorLost("the station has lost contact with its sensor");
  }
  if (typeof speed === "string" && /^\s*(N\/A|None|-+)\s*$/i.test(speed)) {
    throw new SensorLost("the station has no wind from its sensor");
  }
  if (!isGauges) return BELCHERTOWN;
  return {
    speed: { pointer: "/wspeed", unit: requiredUnit("windunit", at("/windunit")) },
    gust: { pointer: "/wgust" },
    direction: { pointer: "/avgbearing" },
    timestamp: { pointer: "/timeUTC", timeZone: "UTC" },
  };
}

/** The gauges file of Cumulus or WeeWX, which a web server goes on serving after they stop. */
export function cumulusSource({ url }: CumulusSettings, context: SourceContext): WindSource {
  const about = { label: "Cumulus or WeeWX", promises: GUST_AND_DIRECTION, minIntervalMs: 1000 };
  return jsonSource({ ...about, request: () => ({ url }), fieldsIn }, context);
}
