import { isIPv6 } from "node:net";
import { isRecord } from "../base/index.js";
import type { SourceContext } from "./context.js";
import { Failure } from "./failure.js";
import { requestJson } from "./http.js";
import { valueAt } from "./json.js";
import { polledSource } from "./polled-source.js";
import { degreesOf, knotsOf, numberOf, readingOf, requiredKnots } from "./reading.js";
import type { WeatherLinkSettings } from "./settings.js";
import type { Reading, WindSource } from "./source.js";

const SENSOR_SUITE_RECORD = 1;
const SIGNAL_LOST = 2;
const SPEED = "wind_speed_avg_last_10_min";

/** A Davis WeatherLink Live on the local network. */
export function weatherLinkSource(
  { host, transmitterId }: WeatherLinkSettings,
  context: SourceContext,
): WindSource {
  const url = `http://${isIPv6(host) ? `[${host}]` : host}/v1/current_conditions`;
  return polledSource(
    {
      label: "WeatherLink Live",
      nature: "measured",
      minIntervalMs: 10_000,
      async read(_tuning, signal) {
        const reply = await requestJson({ url, signal, clock: context.clock });
        return readingIn(transmitterIn(reply.json(), transmitterId));
      },
    },
    context,
  );
}

function transmitterIn(document: unknown, id: number | undefined): Record<string, unknown> {
  const conditions = valueAt(document, "/data/conditions");
  if (!Array.isArray(conditions)) {
    const code = numberOf(valueAt(document, "/error/code"));
    const fault = code === undefined ? "sent no conditions" : `reports error ${code}`;
    throw new Failure("error", `the WeatherLink Live ${fault}`);
  }
  const records = conditions
    .filter(isRecord)
    .filter((record) => record.data_structure_type === SENSOR_SUITE_RECORD)
    .filter((record) => id === undefined || record.txid === id);
  const record =
    records.find((each) => numberOf(each[SPEED]) !== undefined) ??
    records.find((each) => each.rx_state === SIGNAL_LOST) ??
    records[0];
  if (!record) {
    const which = id === undefined ? "with wind" : id;
    throw new Failure("error", `the WeatherLink Live has no transmitter ${which}`);
  }
  return record;
}

function readingIn(record: Record<string, unknown>): Reading {
  // The reply's own time is that of the request, so only the radio state shows old figures.
  if (record.rx_state === SIGNAL_LOST) {
    throw new Failure("noConnection", "the WeatherLink Live has lost its transmitter's signal");
  }
  return readingOf({
    knots: requiredKnots(SPEED, record[SPEED], "mph"),
    gustKnots: knotsOf(record.wind_speed_hi_last_10_min, "mph"),
    directionDegrees: degreesOf(record.wind_dir_scalar_avg_last_10_min),
  });
}
