import { AgeJudge, timestampMsOf } from "./age.js";
import type { SourceContext } from "./context.js";
import { Failure } from "./failure.js";
import { requestJson } from "./http.js";
import { valueAt } from "./json.js";
import { polledSource } from "./polled-source.js";
import { degreesOf, knotsOf, readingOf, requiredKnots } from "./reading.js";
import type { HttpJsonSettings } from "./settings.js";
import type { Reading, Tuning, WindSource } from "./source.js";

export function httpJsonSource(settings: HttpJsonSettings, context: SourceContext): WindSource {
  const { url, token, speed, gust, direction, timestamp } = settings;
  const { clock } = context;
  const judge = new AgeJudge(context);

  async function read({ ageLimitSeconds }: Tuning, signal: AbortSignal): Promise<Reading> {
    const reply = await requestJson({ url, token, signal, clock });
    const document = reply.json();
    const name = `the speed at "${speed.pointer}"`;
    const knots = requiredKnots(name, valueAt(document, speed.pointer), speed.unit);
    let ageMs: number | undefined;
    if (timestamp) {
      const stampMs = timestampMsOf(valueAt(document, timestamp.pointer));
      if (stampMs === undefined) {
        const expected = "ISO 8601 with a zone, or Unix time";
        throw new Failure("error", `the timestamp at "${timestamp.pointer}" is not ${expected}`);
      }
      ageMs = judge.ageMs(stampMs, reply.serverNowMs, ageLimitSeconds);
    }
    return readingOf({
      knots,
      gustKnots: gust && knotsOf(valueAt(document, gust.pointer), gust.unit),
      directionDegrees:
        direction && degreesOf(valueAt(document, direction.pointer), direction.unit),
      ageMs,
    });
  }

  return polledSource(
    { label: "HTTP JSON", nature: "measured", minIntervalMs: 1000, read },
    context,
  );
}
