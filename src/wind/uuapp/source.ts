import { timeoutMsOf, type SourceContext } from "../context.js";
import { SensorLost } from "../failure.js";
import { AgeJudge } from "../figures/age.js";
import { timestampMsOf } from "../figures/time.js";
import { valueAt } from "../figures/json.js";
import { throwIfRefused } from "../polling/refused-reply.js";
import { polledSource } from "../polled-source.js";
import { degreesOf, knotsOf, numberOf, readingOf, requiredKnots } from "../figures/reading.js";
import type { UuAppSettings } from "../settings.js";
import type { Reading, Tuning, WindSource } from "../source.js";
import { periodicTasksOf } from "./periodic-tasks.js";
import { UuAppClient } from "./client.js";

/** The periods of its averages. Until it has the longest, as after a restart, a shorter serves. */
const MINUTES = [10, 2, 1];
/** The station passes on its WeatherLink's radio state. */
const SIGNAL_LOST = 2;

/** No document gives its format either, and one that we cannot read still tells when it stops. */
function stampOf(value: unknown): number | string | undefined {
  if (value === undefined || value === null || value === "") return undefined;
  return timestampMsOf(value) ?? JSON.stringify(value);
}

/** A weather station's uuApp, as uun-windsurfguru uses it. */
export function uuAppSource(settings: UuAppSettings, context: SourceContext): WindSource {
  const client = new UuAppClient(settings, context);
  const tasks = periodicTasksOf(settings, client, context);
  const judge = new AgeJudge(context);

  async function read(tuning: Tuning, signal: AbortSignal): Promise<Reading> {
    const { stationCode } = tuning;
    const number = settings.numericStationCode ? numberOf(stationCode) : undefined;
    // A code such as 007 would name another station as a number.
    const body = { code: String(number) === stationCode ? (number ?? stationCode) : stationCode };
    const reply = await client.call("GET", settings.commands.getLast, body, signal);
    const document = reply.json();
    throwIfRefused(reply, document, "/currentConditions");
    const field = (key: string): unknown => valueAt(document, `/currentConditions/type1/${key}`);
    if (numberOf(field("rxState")) === SIGNAL_LOST) {
      throw new SensorLost("the station has lost its transmitter's signal");
    }
    const hasAverage = (each: number): boolean =>
      (field(`windSpeedAvgLast${each}Min`) ?? null) !== null;
    const minutes = MINUTES.find(hasAverage) ?? 10;
    const speedKey = `windSpeedAvgLast${minutes}Min`;
    const knots = requiredKnots(speedKey, field(speedKey), "km/h");
    // The station uploads a timestamp, but no document says at which level the reply has it.
    const stamp = stampOf(
      field("timestamp") ??
        valueAt(document, "/currentConditions/timestamp") ??
        valueAt(document, "/timestamp"),
    );
    return readingOf({
      knots,
      gustKnots: knotsOf(field("windSpeedHiLast10Min") ?? field("windSpeedHiLast2Min"), "km/h"),
      directionDegrees: degreesOf(field(`windDirScalarAvgLast${minutes}Min`)),
      ...(stamp !== undefined && judge.age(stamp, reply, tuning.ageLimitSeconds)),
    });
  }

  // An attempt may have to fetch a token before the wind.
  const timeoutMs = 2 * timeoutMsOf(context);
  const wind = polledSource(
    { label: "uuApp", nature: "measured", minIntervalMs: 1000, timeoutMs, read },
    context,
  );
  return {
    ...wind,
    async callUuApp(...request) {
      const reply = await client.call(...request);
      return reply.text().trim() === "" ? undefined : reply.json();
    },
    start(tuning, report) {
      wind.start(tuning, report);
      for (const task of tasks) task.start();
    },
    stop() {
      wind.stop();
      for (const task of tasks) task.stop();
    },
  };
}
