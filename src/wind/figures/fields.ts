import { isRecord } from "../../base/index.js";
import { warnOnce, type SourceContext } from "../context.js";
import { Failure } from "../failure.js";
import type { Fields } from "../settings.js";
import type { Reading } from "../source.js";
import type { StationUnit } from "../unit-names.js";
import { compassDegrees } from "../units.js";
import { AgeJudge, type Dating, type ReadingAge } from "./age.js";
import { pointerTo, valueAt } from "./json.js";
import { degreesOf, knotsOf, readingOf, requiredKnots } from "./reading.js";
import { timestampMsOf } from "./time.js";

export interface StationSpeedField {
  readonly pointer: string;
  readonly unit?: StationUnit;
}

/** Like the fields that settings name, but in any unit that a station may use. */
export interface StationFields extends Omit<Fields, "speed" | "gust"> {
  readonly speed: StationSpeedField;
  readonly gust?: StationSpeedField;
}

type StampField = NonNullable<Fields["timestamp"]>;

/** Names under which stations give the time of a reading, without case or underscores. */
const STAMP_NAME =
  /^(ts|dt|epoch|(obs(ervation)?)?(date|time|datetime|timestamp)(utc|raw|local|epoch)?|(last)?updated?(at)?)$/;
const DAY_MS = 86_400_000;
/** Less than any difference between zones, and more than clocks drift. */
const AHEAD_MS = 14 * 60_000;
const UTC = (): number => 0;

/** Reads the wind from one source's documents, and remembers their timestamps so as to age them. */
export class FieldReader {
  readonly #context: SourceContext;
  readonly #judge: AgeJudge;
  readonly #warn: (message: string) => void;
  #zone: { readonly name: string; readonly offsetMsAt: (wallMs: number) => number } | undefined;

  /** @param isLive As for `AgeJudge`. */
  constructor(context: SourceContext, isLive = false) {
    this.#context = context;
    this.#judge = new AgeJudge(context, isLive);
    this.#warn = warnOnce(context);
  }

  /** Throws a Failure if there is no speed, or it is past the age limit. */
  read(
    document: unknown,
    fields: StationFields,
    limitSeconds: number,
    dating: Dating = {},
  ): Reading {
    const { speed, gust, direction, timestamp } = fields;
    const at = ({ pointer }: { pointer: string }): unknown => valueAt(document, pointer);
    const name = speed.pointer === "" ? "the speed" : `the speed at "${speed.pointer}"`;
    const knots = requiredKnots(name, at(speed), speed.unit);
    const angle = direction && degreesOf(at(direction), direction.unit);
    const heading = direction?.headingDegrees ?? 0;
    return readingOf({
      knots,
      gustKnots: gust && knotsOf(at(gust), gust.unit ?? speed.unit),
      directionDegrees: angle === undefined ? undefined : compassDegrees(angle + heading),
      ...(timestamp
        ? this.#toldAge(at(timestamp), timestamp, dating, limitSeconds)
        : this.#standingAge(document, speed.pointer, dating, limitSeconds)),
    });
  }

  /** The instant of a timestamp, if it can be read. */
  instantOf(value: unknown, field: StampField, nowMs: number): number | undefined {
    const name = this.#zoneOf(field);
    if (this.#zone?.name !== name) {
      this.#zone = { name, offsetMsAt: name === "UTC" ? UTC : this.#context.offsetsOf(name) };
    }
    return timestampMsOf(value, { offsetMsAt: this.#zone.offsetMsAt, nowMs });
  }

  #zoneOf({ pointer, timeZone }: StampField): string {
    return timeZone ?? (/utc|gmt/i.test(pointer) ? undefined : this.#context.timeZone?.()) ?? "UTC";
  }

  #toldAge(value: unknown, field: StampField, dating: Dating, limitSeconds: number): ReadingAge {
    const name = `the timestamp at "${field.pointer}"`;
    if ((value ?? "") === "") throw new Failure("error", `${name} is missing`);
    const { serverNowMs } = dating;
    const stampMs = this.instantOf(value, field, serverNowMs ?? this.#context.clock.wallMs());
    if (stampMs === undefined) {
      this.#warn(`${name} gives no date and time, so a reading ages only while it stands still`);
      return this.#judge.age(JSON.stringify(value), dating, limitSeconds);
    }
    if (field.timeZone !== undefined || timestampMsOf(value) !== undefined) {
      return this.#judge.age(stampMs, dating, limitSeconds);
    }
    const guess = `its time is taken as ${this.#zoneOf(field)} without wind.timestamp.timeZone`;
    if (stampMs > (serverNowMs ?? Infinity) + AHEAD_MS) {
      this.#warn(`the reading is dated in the future: ${guess}`);
    }
    return this.#judge.age(stampMs, dating, limitSeconds, ` (${guess})`);
  }

  /** A time that nobody has named may be in any zone, but it shows when the station has stopped. */
  #standingAge(
    document: unknown,
    speedPointer: string,
    dating: Dating,
    limitSeconds: number,
  ): ReadingAge | undefined {
    const nowMs = dating.serverNowMs ?? this.#context.clock.wallMs();
    const stamps = stampsNear(document, speedPointer, nowMs);
    const [first] = stamps;
    if (!first) return dating.cachedMs ? { ageMs: dating.cachedMs } : undefined;
    if (stamps.every(({ ms }) => ms < nowMs - DAY_MS)) {
      this.#warn(`"${first.pointer}" is over a day old: set wind.timestamp if it dates the wind`);
    }
    // It may date something else, such as the station's set-up, so a speed that moves counts too.
    const marks = [...stamps.map(({ ms }) => ms), valueAt(document, speedPointer)];
    return this.#judge.age(JSON.stringify(marks), dating, limitSeconds);
  }
}

/** The fields that look like a timestamp, beside the speed or else nearest above it. */
export function stampsNear(
  document: unknown,
  speedPointer: string,
  nowMs: number,
): { pointer: string; ms: number }[] {
  const steps = speedPointer.split("/");
  while (steps.length > 1) {
    steps.pop();
    const parent = steps.join("/");
    const record = valueAt(document, parent);
    const stamps = Object.entries(isRecord(record) ? record : {}).flatMap(([key, value]) => {
      if (!STAMP_NAME.test(key.toLowerCase().replaceAll("_", ""))) return [];
      const ms = timestampMsOf(value, { offsetMsAt: UTC, nowMs }) ?? 0;
      // A small number under such a name is an interval or an uptime.
      return ms > Date.UTC(2001, 0) ? [{ pointer: parent + pointerTo(key), ms }] : [];
    });
    if (stamps.length > 0) return stamps;
  }
  return [];
}
