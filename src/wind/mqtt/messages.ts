import { isRecord } from "../../base/index.js";
import type { SourceContext } from "../context.js";
import { Failure, Ignored, NoWindYet, quoted, SensorLost } from "../failure.js";
import { FieldReader, stampsNear, type StationFields } from "../figures/fields.js";
import { documentIn, textOf, valueAt } from "../figures/json.js";
import { degreesOf, isNoValue, knotsOf } from "../figures/reading.js";
import type { Sample } from "../listening/average.js";
import { OneStation } from "../listening/guards.js";
import type { MqttSettings } from "../settings.js";
import { isNameOf, unitInName, weewxFields } from "./weewx.js";

const MAX_MESSAGE_BYTES = 32 * 1024;
/** A retained message from further ahead than this shows that our own clock is not set. */
const AHEAD_MS = 300_000;
const MAX_SIDE_TOPICS = 32;

export interface BrokerMessage {
  readonly topic: string;
  readonly payload: Buffer;
  readonly isRetained: boolean;
}

interface SideFigure {
  readonly value: number | undefined;
  readonly heardMs: number;
}

/** Finds the wind in a broker's messages: in one document, or in a topic for each figure. */
export class MessageReader {
  readonly #reader: FieldReader;
  readonly #station: OneStation;
  /** Gusts and directions that came alone, by their kind and the station that they belong to. */
  readonly #sides = new Map<string, SideFigure>();
  #speedTopic = "";
  /** The keys of the last document that held wind. */
  #keysWithWind = new Set<string>();

  constructor(
    private readonly settings: MqttSettings,
    private readonly context: SourceContext,
  ) {
    this.#reader = new FieldReader(context, true);
    this.#station = new OneStation("wind.topic");
  }

  /** Whether gust and direction may come in messages of their own. */
  get hasSideTopics(): boolean {
    const { topic, gustTopic, directionTopic } = this.settings;
    return /[#+]/.test(topic) || (gustTopic ?? directionTopic) !== undefined;
  }

  /** Gives nothing for a message without the speed, or throws a Failure. */
  read({ topic, payload, isRetained }: BrokerMessage, limitSeconds: number): Sample | undefined {
    const isOnly = topic === this.settings.topic;
    if (payload.length > MAX_MESSAGE_BYTES) {
      const size = `over ${MAX_MESSAGE_BYTES / 1024} KiB`;
      if (isOnly) throw new Failure("error", `a message is ${size}`);
      throw new Ignored(`a message on ${quoted(topic, 60)} is ignored, since it is ${size}`);
    }
    // An empty message only clears a retained one.
    const text = textOf(payload).trim();
    if (text === "") return undefined;
    const parsed = documentIn(text);
    const document = parsed === undefined ? text : parsed;
    if (this.#noteSide(topic, document, isRetained)) return undefined;

    const fields = this.#fieldsIn(topic, document, isOnly);
    const speed = fields && valueAt(document, fields.speed.pointer);
    if (!fields || speed === undefined) {
      if (!isOnly && topic !== this.#speedTopic) return undefined;
      if (topic === this.#speedTopic && isRecord(document)) {
        // WeeWX leaves out what it cannot measure. Others send several kinds of message to a topic.
        if (this.settings.speed) return undefined;
        // Some of its drivers send wind apart from the rest, and on a low battery seldom.
        if (Object.keys(document).some((key) => !this.#keysWithWind.has(key))) {
          throw new NoWindYet("the station's messages hold other figures, but no new wind");
        }
        throw new SensorLost("the station's messages no longer hold wind");
      }
      const remedy = fields ? `at "${fields.speed.pointer}"` : "by WeeWX's names: set wind.speed";
      throw new Failure("error", `the message has no speed ${remedy}`);
    }
    // WeeWX sends each figure both alone and in its document, which is no second station.
    const isTwin = parentOf(topic) === parentOf(this.#speedTopic) && this.#speedTopic !== topic;
    if (isTwin && [topic, this.#speedTopic].some((each) => each.endsWith("/loop")))
      return undefined;
    this.#station.throwIfOther(topic, `the topic ${quoted(topic, 60)}`, undefined);
    if (isNoValue(speed)) throw new SensorLost("the station has no wind from its sensor");
    const dated = isRetained ? this.#withRequiredTime(document, fields) : fields;
    const reading = this.#reader.read(document, dated, limitSeconds);
    this.#station.keep(topic);
    this.#speedTopic = topic;
    this.#keysWithWind = new Set(isRecord(document) ? Object.keys(document) : []);
    return { ...reading, isSummary: true };
  }

  /** Adds the gust and direction that have come alone, if they are current. */
  withSides(sample: Sample, limitSeconds: number): Sample {
    const sinceMs = this.context.clock.monotonicMs() - limitSeconds * 1000;
    const side = (kind: string): number | undefined => {
      const found = this.#sides.get(kind) ?? this.#sides.get(kind + parentOf(this.#speedTopic));
      return found && found.heardMs > sinceMs ? found.value : undefined;
    };
    const { gustKnots = side("gust"), directionDegrees = side("direction") } = sample;
    return { ...sample, gustKnots, directionDegrees };
  }

  #noteSide(topic: string, document: unknown, isRetained: boolean): boolean {
    const { speed, gust, direction, gustTopic, directionTopic } = this.settings;
    const isNamed = topic === gustTopic || topic === directionTopic;
    const isGust = topic === gustTopic || (!isNamed && isNameOf("windGust", topic));
    if (topic === this.settings.topic || !(isNamed || isGust || topic.endsWith("/windDir"))) {
      return false;
    }
    const key = (isGust ? "gust" : "direction") + (isNamed ? "" : parentOf(topic));
    if (isRetained || (!this.#sides.has(key) && this.#sides.size >= MAX_SIDE_TOPICS)) {
      const why = isRetained ? "it is retained, and of unknown age" : "too many topics have wind";
      throw new Ignored(`a message on ${quoted(topic, 60)} is ignored, since ${why}`);
    }
    const figure = valueAt(document, (isGust ? gust : direction)?.pointer ?? "");
    const angle = degreesOf(figure, direction?.unit);
    const value = isGust
      ? knotsOf(figure, gust?.unit ?? unitInName(topic) ?? speed?.unit)
      : angle === undefined
        ? undefined
        : (angle + (direction?.headingDegrees ?? 0)) % 360;
    this.#sides.set(key, { value, heardMs: this.context.clock.monotonicMs() });
    return true;
  }

  #fieldsIn(topic: string, document: unknown, isOnly: boolean): StationFields | undefined {
    const { gustTopic, directionTopic, timestamp } = this.settings;
    const usual = weewxFields(document);
    const isAlone = !isRecord(document) && (isOnly || isNameOf("windSpeed", topic));
    const speed = this.settings.speed ?? usual?.speed ?? (isAlone ? { pointer: "" } : undefined);
    if (!speed) return undefined;
    return {
      speed: { ...speed, unit: speed.unit ?? unitInName(speed.pointer || topic) },
      gust: gustTopic === undefined ? (this.settings.gust ?? usual?.gust) : undefined,
      direction:
        directionTopic === undefined ? (this.settings.direction ?? usual?.direction) : undefined,
      timestamp: timestamp ?? usual?.timestamp,
    };
  }

  /** A broker keeps a retained message for ever, so one counts only if its time shows it to be new. */
  #withRequiredTime(document: unknown, fields: StationFields): StationFields {
    const nowMs = this.context.clock.wallMs();
    const timestamp = fields.timestamp ?? stampsNear(document, fields.speed.pointer, nowMs)[0];
    const value = timestamp && valueAt(document, timestamp.pointer);
    const stampMs = timestamp && this.#reader.instantOf(value, timestamp, nowMs);
    const isDated = stampMs !== undefined && stampMs < nowMs + AHEAD_MS;
    if (isDated && this.context.isClockTrusted?.() !== false) return { ...fields, timestamp };
    throw new Failure("noConnection", "there is only a retained message, whose age is not known");
  }
}

function parentOf(topic: string): string {
  return topic.slice(0, topic.lastIndexOf("/") + 1);
}
