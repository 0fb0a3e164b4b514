import type { SourceContext } from "../context.js";
import { Ignored, SensorLost } from "../failure.js";
import type { Sample } from "../listening/average.js";
import { liveAges, OneStation, throttle } from "../listening/guards.js";
import { listeningSource } from "../listening-source.js";
import type { StationUpload } from "../listening/upload-request.js";
import { readUploads } from "../listening/uploads.js";
import type { EcowittSettings } from "../settings.js";
import { GUST_AND_DIRECTION, type Tuning, type WindSource } from "../source.js";
import { windInForm } from "./upload-forms.js";

const ID_FIELDS = ["PASSKEY", "ID", "MAC", "wsid"];
const KEY_FIELDS = ["PASSKEY", "PASSWORD", "MAC", "wspw"];
const SPEED_LIKE = /wind_?(speed|spd|avg)|wspd|t1ws/i;

/** A station that uploads to this unit, in Ecowitt's form, Wunderground's or one like them. */
export function ecowittPushSource(settings: EcowittSettings, context: SourceContext): WindSource {
  const { address = "", passkey } = settings;
  const byKey = new OneStation("wind.passkey");
  const byCode = new OneStation("wind.stationCode");
  const ageOf = liveAges(context);

  function sampleIn(upload: StationUpload, sender: string, tuning: Tuning): Sample | undefined {
    // Not an upload, but a browser or a monitor that looks at the port.
    if (upload.form === "") return undefined;
    const form = new URLSearchParams(upload.form);
    const first = (names: string[]): string | undefined =>
      names.flatMap((name) => form.getAll(name))[0];
    const id = tuning.stationCode === sender ? sender : (first(ID_FIELDS) ?? sender);
    const hasWindFields = SPEED_LIKE.test(upload.form);
    const ignored = (why: string): Ignored =>
      new Ignored(`an upload from ${sender} is ignored, since ${why}`);
    if (upload.isCutShort && !hasWindFields) throw ignored("it is cut short");
    const unknownForm = "it has no wind under a name that is known, such as windspeedmph";
    if (first(ID_FIELDS) === undefined && !hasWindFields) throw ignored(unknownForm);

    // A PASSKEY is all that a station proves itself by, so it stays out of the log.
    const name = `a station at ${sender}`;
    if (passkey !== undefined) byKey.throwIfOther(first(KEY_FIELDS) ?? "", name, passkey);
    byCode.throwIfOther(id, name, tuning.stationCode);
    const wind = windInForm(form);
    if (!wind) {
      // A gateway leaves out the fields of a sensor that it does not hear.
      throw hasWindFields
        ? ignored(unknownForm)
        : new SensorLost("the station has no wind from its sensor");
    }
    const age = ageOf(form.get("dateutc"), tuning.ageLimitSeconds);
    byCode.keep(id);
    return { ...wind, ...age, isSummary: true };
  }

  return listeningSource(
    {
      label: "Ecowitt",
      promises: GUST_AND_DIRECTION,
      silence: `no station uploads wind to ${address}`,
      listen(sink, signal) {
        const inTurn = throttle(context.clock, signal, sink.ignore);
        const onUpload = (upload: StationUpload, sender: string): void =>
          inTurn(sender, () => sink.receive(() => sampleIn(upload, sender, sink.tuning())));
        const onRefused = (reason: string, sender: string): void =>
          sink.ignore(`a request from ${sender} is refused, since ${reason}`);
        return readUploads(address, { onUpload, onRefused }, signal);
      },
    },
    context,
  );
}
