import type { SourceContext } from "../context.js";
import { Failure, SensorLost } from "../failure.js";
import type { StationFields } from "../figures/fields.js";
import { pointerTo, valueAt } from "../figures/json.js";
import { isNoValue, numberOf, requiredUnit } from "../figures/reading.js";
import { withQuery } from "../polling/http.js";
import { jsonSource } from "../polling/json-source.js";
import type { HolfuySettings } from "../settings.js";
import { GUST_AND_DIRECTION, type Tuning, type WindSource } from "../source.js";

const LIVE_URL = "https://api.holfuy.com/live/";

/** A key for several stations may get a list of them. */
function stationIn(document: unknown, { stationCode }: Tuning): string {
  const isList = valueAt(document, "/measurements") !== undefined;
  return isList ? `/measurements${pointerTo(`stationId=${stationCode}`)}` : "";
}

function fieldsIn(document: unknown, tuning: Tuning): StationFields {
  const { stationCode } = tuning;
  const station = stationIn(document, tuning);
  const at = (pointer: string): unknown => valueAt(document, station + pointer);
  const speed = { pointer: `${station}/wind/speed` };
  const [found, wanted] = [numberOf(at("/stationId")), numberOf(stationCode)];
  if (at("") === undefined || (found ?? wanted) !== (wanted ?? found)) {
    throw new Failure("error", `the reply is not for station ${stationCode}`);
  }
  if (isNoValue(at("/wind/speed") ?? null) && found !== undefined) {
    throw new SensorLost("the station has no wind from its sensor");
  }
  return {
    speed: { ...speed, unit: requiredUnit("wind.unit", at("/wind/unit") ?? "kn") },
    gust: { pointer: `${station}/wind/gust` },
    direction: { pointer: `${station}/wind/direction` },
    timestamp: { pointer: `${station}/dateTime`, timeZone: "UTC" },
  };
}

/** A Holfuy station, through its maker's service. */
export function holfuySource(settings: HolfuySettings, context: SourceContext): WindSource {
  const { url = LIVE_URL, apiKey } = settings;
  return jsonSource(
    {
      label: "Holfuy",
      promises: GUST_AND_DIRECTION,
      // No station reports more than once a minute, but a server of the club's own may be asked more.
      minIntervalMs: url === LIVE_URL ? 30_000 : 1000,
      request({ stationCode }) {
        const query = { s: stationCode, pw: apiKey, m: "JSON", su: "knots" };
        return { url: `${withQuery(url, query)}&utc`, secretQuery: apiKey !== undefined };
      },
      windPointer: (document, tuning) => `${stationIn(document, tuning)}/wind/speed`,
      fieldsIn,
    },
    context,
  );
}
