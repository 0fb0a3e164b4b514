import type { SourceContext } from "../context.js";
import { jsonSource } from "../polling/json-source.js";
import type { HttpJsonSettings } from "../settings.js";
import { GUST_AND_DIRECTION, type WindSource } from "../source.js";

/** Any JSON over HTTP, as the settings describe it. */
export function httpJsonSource(settings: HttpJsonSettings, context: SourceContext): WindSource {
  const { url, token, headers, gust, direction } = settings;
  return jsonSource(
    {
      label: "HTTP JSON",
      promises: GUST_AND_DIRECTION.filter((name) => (name === "gustKnots" ? gust : direction)),
      minIntervalMs: 1000,
      request: () => ({ url, token, headers }),
      windPointer: () => settings.speed.pointer,
      fieldsIn: () => settings,
    },
    context,
  );
}
