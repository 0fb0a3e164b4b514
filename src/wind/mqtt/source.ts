import { once } from "node:events";
import { loadMqtt, type Cancel } from "../../base/index.js";
import { timeoutMsOf, type SourceContext } from "../context.js";
import { Failure } from "../failure.js";
import type { Sample } from "../listening/average.js";
import { throttle } from "../listening/guards.js";
import { listeningSource, type SampleSink } from "../listening-source.js";
import type { MqttSettings } from "../settings.js";
import { GUST_AND_DIRECTION, type WindSource } from "../source.js";
import { MessageReader, type BrokerMessage } from "./messages.js";

/** The figures of one reading come on their topics in any order, within this time. */
const GATHER_MS = 500;
const MAX_HELD_TOPICS = 32;

/** The wind on any MQTT topic. */
export function mqttSource(settings: MqttSettings, context: SourceContext): WindSource {
  const { url, user, password, topic, gustTopic, directionTopic, speed } = settings;
  const { clock, random } = context;
  const reader = new MessageReader(settings, context);
  let readHeld: (() => void) | undefined;

  async function listen(sink: SampleSink, signal: AbortSignal): Promise<void> {
    const { MqttConnection } = await loadMqtt();
    signal.throwIfAborted();
    const inTurn = throttle(clock, signal, sink.ignore);
    let gathering: { sample: Sample; readonly cancel: Cancel } | undefined;
    // A broker sends a retained message only once, and it cannot be aged until the clock is set.
    const held = new Map<string, BrokerMessage>();
    readHeld = () => {
      const messages = [...held.values()];
      held.clear();
      for (const message of messages) sink.receive(() => sampleIn(message));
    };

    function gathered(): Sample | undefined {
      const { sample } = gathering ?? {};
      gathering = undefined;
      return sample && reader.withSides(sample, sink.tuning().ageLimitSeconds);
    }

    function sampleIn(message: BrokerMessage): Sample | undefined {
      held.delete(message.topic);
      const isEarly = message.isRetained && context.isClockTrusted?.() === false;
      if (isEarly && held.size < MAX_HELD_TOPICS) held.set(message.topic, message);
      const sample = reader.read(message, sink.tuning().ageLimitSeconds);
      if (sample) held.clear();
      if (!sample || !reader.hasSideTopics) return sample;
      const cancel = gathering?.cancel ?? clock.after(GATHER_MS, () => sink.receive(gathered));
      gathering = { sample, cancel };
      return undefined;
    }

    const connection = new MqttConnection({
      ...{ url, user, password, clock, random },
      timeoutMs: timeoutMsOf(context),
      onConnect() {
        for (const each of [topic, gustTopic, directionTopic]) if (each) connection.subscribe(each);
      },
      onMessage: (topic, payload, isRetained) =>
        inTurn(topic, () => sink.receive(() => sampleIn({ topic, payload, isRetained }))),
      onDown: (reason) => sink.fail(new Failure("noConnection", reason)),
    });
    connection.start();
    await once(signal, "abort");
    gathering?.cancel();
    await connection.close();
  }

  const has = {
    gustKnots: settings.gust ?? gustTopic,
    directionDegrees: settings.direction ?? directionTopic,
  };
  const isWeewxLoop = !speed && topic.endsWith("/loop");
  const promises = GUST_AND_DIRECTION.filter((name) => isWeewxLoop || has[name] !== undefined);
  const silence = `no wind comes on the topic ${topic}`;
  const refresh = (): void => readHeld?.();
  return listeningSource({ label: "MQTT", promises, silence, refresh, listen }, context);
}
