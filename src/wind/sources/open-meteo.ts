import { AgeJudge } from "../figures/age.js";
import { timestampMsOf } from "../figures/time.js";
import type { SourceContext } from "../context.js";
import { Failure } from "../failure.js";
import { requestJson, withQuery } from "../polling/http.js";
import { throwIfRefused } from "../polling/refused-reply.js";
import { valueAt } from "../figures/json.js";
import { polledSource } from "../polled-source.js";
import { degreesOf, knotsOf, numberOf, readingOf, requiredKnots } from "../figures/reading.js";
import type { OpenMeteoSettings } from "../settings.js";
import { GUST_AND_DIRECTION, type Reading, type Tuning, type WindSource } from "../source.js";
import { speedUnitOf } from "../unit-names.js";

const FREE_URL = "https://api.open-meteo.com/v1/forecast";
const COMMERCIAL_URL = "https://customer-api.open-meteo.com/v1/forecast";
const USUAL_STEP_SECONDS = 900;

export function openMeteoSource(settings: OpenMeteoSettings, context: SourceContext): WindSource {
  const url = forecastUrl(settings);
  const secretQuery = settings.apiKey !== undefined;
  const judge = new AgeJudge(context);

  async function read({ ageLimitSeconds }: Tuning, signal: AbortSignal): Promise<Reading> {
    const reply = await requestJson({ url, secretQuery, signal, context });
    const document = reply.json();
    throwIfRefused(reply, document, "/current");
    const current = (key: string): unknown => valueAt(document, `/current/${key}`);
    if (speedUnitOf(valueAt(document, "/current_units/wind_speed_10m") ?? "kn") !== "kn") {
      throw new Failure("error", "the forecast is not in knots, though they were asked for");
    }
    const knots = requiredKnots("wind_speed_10m", current("wind_speed_10m"), "kn");
    const stampMs = timestampMsOf(current("time"));
    if (stampMs === undefined) throw new Failure("error", "the forecast has no Unix time");
    // The time is the start of a step, and the figure is current until that step ends.
    const stepSeconds = numberOf(current("interval")) ?? USUAL_STEP_SECONDS;
    const { ageMs, uncheckedStampMs } = judge.age(stampMs, reply, ageLimitSeconds + stepSeconds);
    return readingOf({
      knots,
      gustKnots: knotsOf(current("wind_gusts_10m"), "kn"),
      directionDegrees: degreesOf(current("wind_direction_10m")),
      ageMs: Math.max(0, ageMs - stepSeconds * 1000),
      uncheckedStampMs: uncheckedStampMs && uncheckedStampMs + stepSeconds * 1000,
    });
  }

  // The free service allows 10,000 calls a day from one address, which a few units may share.
  return polledSource(
    {
      label: "Open-Meteo",
      nature: "forecast",
      promises: GUST_AND_DIRECTION,
      minIntervalMs: 60_000,
      read,
    },
    context,
  );
}

export function forecastUrl({ latitude, longitude, cell, apiKey, url }: OpenMeteoSettings): string {
  const base = url ?? (apiKey === undefined ? FREE_URL : COMMERCIAL_URL);
  return withQuery(base, {
    latitude: String(latitude),
    longitude: String(longitude),
    current: "wind_speed_10m,wind_gusts_10m,wind_direction_10m",
    wind_speed_unit: "kn",
    timeformat: "unixtime",
    cell_selection: cell,
    apikey: apiKey,
  });
}
