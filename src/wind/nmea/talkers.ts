import { warnOnce, type SourceContext } from "../context.js";
import { Failure, Ignored } from "../failure.js";
import type { Sample } from "../listening/average.js";
import { OneStation } from "../listening/guards.js";
import type { NmeaSettings } from "../settings.js";
import { compassDegrees } from "../units.js";
import { headingIn, sentenceIn, windIn, type Sentence, type NmeaWind } from "./sentence.js";

const RANKS: Readonly<Record<NmeaWind["kind"], number>> = { relative: 0, true: 1, compass: 2 };
/** A display's direction ranks below the sensor's own, and above any angle from the bow. */
const BORROWED_RANK = 1.5;
/** How long a heading stands, and how long a sender keeps its place. */
const FRESH_MS = 30_000;
/** A sentence about something else, or the end of one that was joined halfway. */
const OTHER_NMEA = /[$!][A-Z\d]{3}|\*[\dA-F]{2}$|^[A-Z\d,.*+ -]*$/;

/** Picks one sensor's wind from all that is said on a link. */
export class Talkers {
  readonly #sensor: OneStation;
  readonly #warn: (message: string) => void;
  /** Talkers and types that have come with a checksum. One of these without it was cut short. */
  readonly #summed = new Set<string>();
  /** Talkers that have a vane of their own. */
  readonly #vanes = new Set<string>();
  #chosen:
    { readonly talker: string; readonly sender?: string; readonly heardMs: number } | undefined;
  #heading:
    { readonly degrees: number; readonly isTrue: boolean; readonly heardMs: number } | undefined;

  constructor(
    private readonly settings: NmeaSettings,
    private readonly context: SourceContext,
  ) {
    this.#sensor = new OneStation("wind.talker");
    this.#warn = warnOnce(context);
  }

  /** Gives nothing for a line without our sensor's wind, and throws a Failure for a bad one. */
  sampleIn(line: string, sender?: string): Sample | undefined {
    const sentence = sentenceIn(line);
    if (!sentence) {
      if (OTHER_NMEA.test(line)) return undefined;
      throw new Ignored(
        "a line is ignored, since it is not NMEA 0183: check the baud rate or port",
      );
    }
    const { talker, type } = sentence;
    const isWhole = this.#isWhole(sentence);
    const ours = this.settings.talker?.toUpperCase() ?? this.#chosen?.talker ?? talker;
    const isHeading = type.startsWith("HD");
    if (!isWhole) {
      const reason = `a ${type} sentence has a wrong or missing checksum`;
      throw isHeading || talker !== ours ? new Ignored(reason) : new Failure("error", reason);
    }
    if (isHeading) return this.#noteHeading(sentence);
    if (talker !== ours) return this.#fromAnother(sentence);
    if (this.#isSecondSender(sender)) return undefined;

    const wind = windIn(sentence);
    if (!wind) return undefined;
    const { knots, degrees, kind } = wind;
    if (knots !== undefined) {
      this.#sensor.keep(talker);
      this.#chosen = { talker, sender, heardMs: this.#now() };
    }
    const zero = kind === "compass" ? 0 : this.#zeroDegrees();
    const directionDegrees = degrees === undefined ? undefined : compassDegrees(degrees + zero);
    return { knots, directionDegrees, rank: RANKS[kind] };
  }

  #isWhole({ talker, type, checksum }: Sentence): boolean {
    if (checksum === "right") this.#summed.add(talker + type);
    return checksum === "right" || (checksum === "none" && !this.#summed.has(talker + type));
  }

  /** A display works out the compass direction from our sensor's angle, under its own name. */
  #fromAnother(sentence: Sentence): Sample | undefined {
    const { talker, type } = sentence;
    if (type !== "MWD" && type !== "MDA") this.#vanes.add(talker);
    let wind: NmeaWind | undefined;
    try {
      wind = windIn(sentence);
    } catch {
      return undefined;
    }
    const wanted = this.settings.talker?.toUpperCase();
    const reason = this.#sensor.whyIgnored(talker, `NMEA talker ${talker}`, wanted);
    if (wind?.knots !== undefined && reason !== undefined) this.#warn(reason);
    if (type !== "MWD" || this.#vanes.has(talker)) return undefined;
    return { directionDegrees: wind?.degrees, rank: BORROWED_RANK };
  }

  /** Two sensors of one make broadcast under one name. */
  #isSecondSender(sender: string | undefined): boolean {
    const chosen = this.#chosen;
    if (!chosen || chosen.sender === sender || this.#now() > chosen.heardMs + FRESH_MS)
      return false;
    this.#warn(`the wind from ${sender} is ignored, since ${chosen.sender} came first`);
    return true;
  }

  #noteHeading(sentence: Sentence): undefined {
    const [degrees, isTrue] = [headingIn(sentence), sentence.type !== "HDM"];
    const hasBetter = !isTrue && this.#freshHeading()?.isTrue;
    if (degrees !== undefined && !hasBetter)
      this.#heading = { degrees, isTrue, heardMs: this.#now() };
  }

  #freshHeading(): { degrees: number; isTrue: boolean } | undefined {
    return this.#now() < (this.#heading?.heardMs ?? -Infinity) + FRESH_MS
      ? this.#heading
      : undefined;
  }

  #zeroDegrees(): number {
    return this.settings.headingDegrees || (this.#freshHeading()?.degrees ?? 0);
  }

  #now(): number {
    return this.context.clock.monotonicMs();
  }
}
