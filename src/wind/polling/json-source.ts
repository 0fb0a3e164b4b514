import type { SourceContext } from "../context.js";
import { Failure } from "../failure.js";
import { FieldReader, type StationFields } from "../figures/fields.js";
import { valueAt } from "../figures/json.js";
import type { Reading, Tuning, WindSource } from "../source.js";
import { requestJson } from "./http.js";
import { throwIfRefused } from "./refused-reply.js";
import type { JsonRequest } from "./request.js";
import { polledSource, type PolledService } from "../polled-source.js";

/** The description of a station that serves its wind as JSON. */
interface JsonStation extends Pick<PolledService, "label" | "promises" | "minIntervalMs"> {
  request(tuning: Tuning): Omit<JsonRequest, "signal" | "context">;
  /** Where a refusal leaves a gap: the speed, or what holds it. */
  windPointer(document: unknown, tuning: Tuning): string;
  /** Where this document holds the wind. Throws a Failure if it says that there is none. */
  fieldsIn(document: unknown, tuning: Tuning): StationFields;
}

export function jsonSource(station: JsonStation, context: SourceContext): WindSource {
  const reader = new FieldReader(context);

  async function read(tuning: Tuning, signal: AbortSignal): Promise<Reading> {
    const reply = await requestJson({ ...station.request(tuning), signal, context });
    const document = reply.json();
    throwIfRefused(reply, document, station.windPointer(document, tuning));
    const fields = station.fieldsIn(document, tuning);
    // Without a key that marks it as an error, a message may be a refusal or a mere "success".
    const isMissing = valueAt(document, fields.speed.pointer) === undefined;
    const words = isMissing ? reply.reasonIn(document) : undefined;
    if (words) {
      const gap = `the speed at "${fields.speed.pointer}" is missing`;
      throw new Failure("error", `${gap}, and the service says ${words}`);
    }
    return reader.read(document, fields, tuning.ageLimitSeconds, reply);
  }

  return polledSource({ ...station, nature: "measured", read }, context);
}
