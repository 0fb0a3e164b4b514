import type { SourceContext } from "../context.js";
import { Failure } from "../failure.js";
import { FieldReader } from "../figures/fields.js";
import { valueAt } from "../figures/json.js";
import type { Fields } from "../settings.js";
import type { Reading, Tuning, WindSource } from "../source.js";
import { requestJson } from "./http.js";
import type { JsonRequest } from "./request.js";
import { polledSource, type Service } from "../polled-source.js";

/** The description of a station that serves its wind as JSON. */
interface JsonStation extends Pick<Service, "label" | "promises" | "minIntervalMs"> {
  request(tuning: Tuning): Omit<JsonRequest, "signal" | "context">;
  /** Where this document holds the wind. Throws a Failure if it says that there is none. */
  fieldsIn(document: unknown, tuning: Tuning): Fields;
}

export function jsonSource(station: JsonStation, context: SourceContext): WindSource {
  const reader = new FieldReader(context);

  async function read(tuning: Tuning, signal: AbortSignal): Promise<Reading> {
    const reply = await requestJson({ ...station.request(tuning), signal, context });
    const document = reply.json();
    const fields = station.fieldsIn(document, tuning);
    const isRefused = valueAt(document, fields.speed.pointer) === undefined;
    const reason = isRefused && valueAt(document, "/error") ? reply.reason() : undefined;
    if (reason) throw new Failure("noConnection", `the service refuses: ${reason}`);
    return reader.read(document, fields, tuning.ageLimitSeconds, reply);
  }

  return polledSource({ ...station, nature: "measured", read }, context);
}
