import type { SourceContext } from "../context.js";
import { SensorLost } from "../failure.js";
import { degreesOf, knotsOf, numberOf, requiredKnots } from "../figures/reading.js";
import type { Sample } from "../listening/average.js";
import { liveAges, OneStation, throttle } from "../listening/guards.js";
import { listeningSource } from "../listening-source.js";
import { readUploads } from "../listening/uploads.js";
import type { EcowittSettings } from "../settings.js";
import { GUST_AND_DIRECTION, type Tuning, type WindSource } from "../source.js";

const MISSING = -9999;

/** A station that uploads to this unit, in Ecowitt's form or in Wunderground's. */
export function ecowittPushSource(settings: EcowittSettings, context: SourceContext): WindSource {
  const { address = "", passkey } = settings;
  const byKey = new OneStation(context, "wind.passkey");
  const byCode = new OneStation(context, "wind.stationCode");
  const ageOf = liveAges(context);

  function sampleIn(form: URLSearchParams, sender: string, tuning: Tuning): Sample | undefined {
    const id = form.get("PASSKEY") ?? form.get("ID");
    if (id === null && !form.has("windspeedmph")) return undefined;
    // A PASSKEY is all that a station proves itself by, so it stays out of the log.
    const name = `a station at ${sender}`;
    const key = form.get("PASSKEY") ?? form.get("PASSWORD") ?? "";
    if (passkey !== undefined && !byKey.admits(key, name, passkey)) return undefined;
    if (!byCode.admits(id ?? sender, name, tuning.stationCode)) return undefined;
    const speed = form.get("windspeedmph") ?? "";
    if (speed === "" || numberOf(speed) === MISSING) {
      throw new SensorLost("the station has no wind from its sensor");
    }
    const knots = requiredKnots("windspeedmph", speed, "mph");
    const ageMs = ageOf(form.get("dateutc"), tuning.ageLimitSeconds);
    byCode.keep(id ?? sender);
    return {
      knots,
      gustKnots: knotsOf(form.get("windgustmph"), "mph"),
      directionDegrees: degreesOf(form.get("winddir")),
      ageMs,
      isSummary: true,
    };
  }

  return listeningSource(
    {
      label: "Ecowitt",
      promises: GUST_AND_DIRECTION,
      silence: `no station uploads wind to ${address}`,
      listen(sink, signal) {
        const inTurn = throttle(context.clock, signal);
        const onForm = (form: string, sender: string): void =>
          inTurn(sender, () =>
            sink.receive(() => sampleIn(new URLSearchParams(form), sender, sink.tuning())),
          );
        return readUploads(address, onForm, signal);
      },
    },
    context,
  );
}
