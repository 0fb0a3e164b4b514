import { isRecord } from "../../base/index.js";
import { warnOnce, type SourceContext } from "../context.js";
import { Failure, SensorLost } from "../failure.js";
import { requestJson, type HttpReply } from "../polling/http.js";
import { valueAt } from "../figures/json.js";
import { polledSource } from "../polled-source.js";
import { degreesOf, knotsOf, numberOf, readingOf, requiredKnots } from "../figures/reading.js";
import type { WeatherLinkSettings } from "../settings.js";
import { GUST_AND_DIRECTION, type Reading, type WindSource } from "../source.js";

type Transmitter = Record<string, unknown>;

const SENSOR_SUITE_RECORD = 1;
const SIGNAL_LOST = 2;
/** The periods of its averages. Until it has the longest, as after a restart, a shorter serves. */
const MINUTES = [10, 2, 1];

const averageKey = (minutes: number): string => `wind_speed_avg_last_${minutes}_min`;
const minutesIn = (record: Transmitter): number | undefined =>
  MINUTES.find((minutes) => numberOf(record[averageKey(minutes)]) !== undefined);

/** A Davis WeatherLink Live on the local network. */
export function weatherLinkSource(
  { host, transmitterId }: WeatherLinkSettings,
  context: SourceContext,
): WindSource {
  const url = `http://${host}/v1/current_conditions`;
  const warn = warnOnce(context);
  let chosen = transmitterId;

  /** Another anemometer stands somewhere else, so it never takes the place of one that is lost. */
  function choose(records: Transmitter[]): Transmitter | undefined {
    const windy = records.filter((each) => minutesIn(each) !== undefined);
    const record =
      chosen === undefined
        ? (records.find((each) => windy.includes(each) || numberOf(each.rx_state)) ?? records[0])
        : records.find((each) => each.txid === chosen);
    if (record && windy.includes(record)) chosen = numberOf(record.txid);
    const others = windy.filter((each) => each !== record).map((each) => numberOf(each.txid));
    if (transmitterId === undefined && others.length > 0) {
      const remedy = "set wind.transmitterId to choose";
      warn(`the wind of WeatherLink transmitter ${others.join(" and ")} is ignored: ${remedy}`);
    }
    return record;
  }

  async function read(_tuning: unknown, signal: AbortSignal): Promise<Reading> {
    const reply = await requestJson({ url, isLocal: true, signal, context });
    const record = choose(transmittersIn(reply));
    if (record) return readingIn(record);
    throw new Failure("error", `the WeatherLink Live has no transmitter ${chosen ?? "with wind"}`);
  }

  const about = { label: "WeatherLink Live", nature: "measured" } as const;
  return polledSource(
    { ...about, promises: GUST_AND_DIRECTION, minIntervalMs: 10_000, read },
    context,
  );
}

function transmittersIn(reply: HttpReply): Transmitter[] {
  const document = reply.json();
  const conditions = valueAt(document, "/data/conditions");
  if (!Array.isArray(conditions)) {
    const code = numberOf(valueAt(document, "/error/code"));
    const fault = code === undefined ? "sent no conditions" : `reports error ${code}`;
    const words = reply.reasonIn(document);
    throw new Failure("error", `the WeatherLink Live ${fault}${words ? ` (${words})` : ""}`);
  }
  return conditions
    .filter(isRecord)
    .filter((record) => record.data_structure_type === SENSOR_SUITE_RECORD);
}

function readingIn(record: Transmitter): Reading {
  // The reply's own time is that of the request, so only the radio state shows old figures.
  if (numberOf(record.rx_state) === SIGNAL_LOST) {
    throw new SensorLost("the WeatherLink Live has lost its transmitter's signal");
  }
  const minutes = minutesIn(record) ?? 10;
  return readingOf({
    knots: requiredKnots(averageKey(minutes), record[averageKey(minutes)], "mph"),
    gustKnots: knotsOf(record.wind_speed_hi_last_10_min ?? record.wind_speed_hi_last_2_min, "mph"),
    directionDegrees: degreesOf(record[`wind_dir_scalar_avg_last_${minutes}_min`]),
  });
}
