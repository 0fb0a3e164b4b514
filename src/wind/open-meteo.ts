import { AgeJudge, timestampMsOf } from "./age.js";
import type { SourceContext } from "./context.js";
import { Failure } from "./failure.js";
import { requestJson } from "./http.js";
import { valueAt } from "./json.js";
import { polledSource } from "./polled-source.js";
import { degreesOf, knotsOf, numberOf, readingOf, requiredKnots } from "./reading.js";
import type { OpenMeteoSettings } from "./settings.js";
import type { Reading, Tuning, WindSource } from "./source.js";

const FREE_URL = "https://api.open-meteo.com/v1/forecast";
const COMMERCIAL_URL = "https://customer-api.open-meteo.com/v1/forecast";
const USUAL_STEP_SECONDS = 900;

export function openMeteoSource(settings: OpenMeteoSettings, context: SourceContext): WindSource {
  const { clock } = context;
  const url = forecastUrl(settings);
  const secretQuery = settings.apiKey !== undefined;
  const judge = new AgeJudge(context);

  async function read({ ageLimitSeconds }: Tuning, signal: AbortSignal): Promise<Reading> {
    const reply = await requestJson({ url, secretQuery, signal, clock });
    const document = reply.json();
    const current = (key: string): unknown => valueAt(document, `/current/${key}`);
    if ((valueAt(document, "/current_units/wind_speed_10m") ?? "kn") !== "kn") {
      throw new Failure("error", "the forecast is not in knots, though they were asked for");
    }
    const knots = requiredKnots("wind_speed_10m", current("wind_speed_10m"), "kn");
    const stampMs = timestampMsOf(current("time"));
    if (stampMs === undefined) throw new Failure("error", "the forecast has no Unix time");
    // The time is the start of a step, and the figure is current until that step ends.
    const stepSeconds = numberOf(current("interval")) ?? USUAL_STEP_SECONDS;
    const ageMs = judge.ageMs(stampMs, reply.serverNowMs, ageLimitSeconds + stepSeconds);
    return readingOf({
      knots,
      gustKnots: knotsOf(current("wind_gusts_10m"), "kn"),
      directionDegrees: degreesOf(current("wind_direction_10m")),
      ageMs: Math.max(0, ageMs - stepSeconds * 1000),
    });
  }

  // The free service allows 10,000 calls a day from one address, which a few units may share.
  return polledSource(
    { label: "Open-Meteo", nature: "forecast", minIntervalMs: 60_000, read },
    context,
  );
}

export function forecastUrl({ latitude, longitude, cell, apiKey, url }: OpenMeteoSettings): string {
  const base = url ?? (apiKey === undefined ? FREE_URL : COMMERCIAL_URL);
  const query = new URLSearchParams({
    latitude: String(latitude),
    longitude: String(longitude),
    current: "wind_speed_10m,wind_gusts_10m,wind_direction_10m",
    wind_speed_unit: "kn",
    timeformat: "unixtime",
    ...(cell !== undefined && { cell_selection: cell }),
    ...(apiKey !== undefined && { apikey: apiKey }),
  });
  return `${base}${base.includes("?") ? "&" : "?"}${query.toString()}`;
}
