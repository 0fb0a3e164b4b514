import { once } from "node:events";
import { timeoutMsOf, type SourceContext } from "../context.js";
import { Failure, SensorLost } from "../failure.js";
import { valueAt } from "../figures/json.js";
import { degreesOf, isNoValue, knotsOf, requiredKnots } from "../figures/reading.js";
import type { Sample } from "../listening/average.js";
import { listeningSource } from "../listening-source.js";
import { requestJson } from "../polling/http.js";
import { Poller } from "../polling/poller.js";
import { throwIfRefused } from "../polling/refused-reply.js";
import { GUST_AND_DIRECTION, type WindSource } from "../source.js";

/** About as often as the sensors send. */
const SAMPLE_SECONDS = 5;

function sampleIn(document: unknown): Sample {
  if (!Array.isArray(valueAt(document, "/common_list"))) {
    throw new Failure("error", "the reply is not an Ecowitt gateway's live data");
  }
  const at = (id: string, key = "val"): unknown =>
    valueAt(document, `/common_list/id=${id}/${key}`);
  const unitOf = (id: string): string | undefined => {
    const unit = at(id, "unit");
    return typeof unit === "string" ? unit : undefined;
  };
  const speed = at("0x0B") ?? null;
  if (isNoValue(speed)) {
    throw new SensorLost("the gateway has no wind sensor in reach");
  }
  return {
    knots: requiredKnots("the gateway's speed", speed, unitOf("0x0B")),
    gustKnots: knotsOf(at("0x0C"), unitOf("0x0C")),
    directionDegrees: degreesOf(at("0x0A")),
  };
}

/** An Ecowitt gateway gives only the wind of the moment, so it is sampled and averaged here. */
export function ecowittSource(host: string, context: SourceContext): WindSource {
  const url = `http://${host}/get_livedata_info`;
  return listeningSource(
    {
      label: "Ecowitt",
      promises: GUST_AND_DIRECTION,
      silence: `no answer from ${host}`,
      async listen(sink, stopped) {
        const poller = new Poller({
          context,
          intervalMs: () => Math.min(SAMPLE_SECONDS, sink.tuning().pollIntervalSeconds) * 1000,
          minIntervalMs: 1000,
          timeoutMs: timeoutMsOf(context),
          async attempt(signal) {
            const reply = await requestJson({ url, isLocal: true, signal, context });
            const document = reply.json();
            throwIfRefused(reply, document, "/common_list");
            return document;
          },
          onResult: (document) => sink.receive(() => sampleIn(document)),
          onFailure: (_failure, error) => sink.fail(error),
        });
        stopped.addEventListener("abort", () => poller.stop(), { once: true });
        poller.start();
        await once(stopped, "abort");
      },
    },
    context,
  );
}
