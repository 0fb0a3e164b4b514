import { Failure, SensorLost } from "../failure.js";
import { degreesOf, numberOf, requiredKnots } from "../figures/reading.js";
import type { SpeedUnit } from "../settings.js";

export interface Sentence {
  readonly talker: string;
  readonly type: string;
  /** Numbered from 1, as in the standard. */
  readonly fields: readonly string[];
  readonly checksum: "right" | "wrong" | "none";
}

export interface NmeaWind {
  readonly knots: number | undefined;
  readonly degrees: number | undefined;
  /**
   * The first two are angles from the vane's zero, the second with the vessel's own motion taken
   * out. The third is from north.
   */
  readonly kind: "relative" | "true" | "compass";
}

/** The standard allows 82 characters; tag blocks and lax talkers add some. */
const MAX_LINE_LENGTH = 512;
const UNITS = new Map<string, SpeedUnit>([
  ["K", "km/h"],
  ["M", "m/s"],
  ["N", "kn"],
  ["S", "mph"],
]);

/** Cuts a stream into lines, and holds little even if no line ever ends. */
export function lineSplitter(onLine: (line: string) => void): (text: string) => void {
  let rest = "";
  return (text) => {
    const lines = (rest + text).split(/[\r\n]+/);
    rest = (lines.pop() ?? "").slice(-MAX_LINE_LENGTH);
    for (const line of lines) if (line) onLine(line.slice(-MAX_LINE_LENGTH));
  };
}

/** Gives nothing for a line that holds no sentence about wind or heading. */
export function sentenceIn(line: string): Sentence | undefined {
  const text = line.slice(Math.max(0, line.lastIndexOf("$"))).trim();
  const [, talker, type] = /^\$([A-Z0-9]{2})(MWV|VWR|VWT|MWD|MDA|HDT|HDG|HDM),/.exec(text) ?? [];
  if (talker === undefined || type === undefined) return undefined;
  const [body = "", given] = text.slice(1).split("*");
  const sum = [...body].reduce((xor, character) => xor ^ character.charCodeAt(0), 0);
  const isRight = /^[\da-f]{2}$/i.test(given ?? "") && parseInt(given ?? "", 16) === sum;
  const checksum = given === undefined ? "none" : isRight ? "right" : "wrong";
  return { talker, type, fields: body.split(",").map((field) => field.trim()), checksum };
}

/** Where the bow points, from true north as far as the sentence tells. */
export function headingIn({ type, fields }: Sentence): number | undefined {
  const heading = degreesOf(fields[1]);
  if (heading === undefined || type !== "HDG") return heading;
  const eastward = (at: number): number =>
    (numberOf(fields[at]) ?? 0) * (fields[at + 1] === "W" ? -1 : 1);
  return heading + eastward(2) + eastward(4);
}

/** Gives nothing for a sentence that leaves the wind out, and throws a Failure for a bad one. */
export function windIn(sentence: Sentence): NmeaWind | undefined {
  const { type, fields } = sentence;
  if (type === "MWV") return mwvWind(fields);
  if (type === "VWR" || type === "VWT") {
    const [angle, side] = [degreesOf(fields[1]), fields[2]];
    const knots = firstSpeed(sentence, [3, 5, 7]);
    if (knots === undefined) throw new SensorLost(`the ${type} speed is missing`, "error");
    const degrees = side === "R" ? angle : side === "L" && angle !== undefined ? -angle : undefined;
    return { knots, degrees, kind: type === "VWT" ? "true" : "relative" };
  }
  // MWD and MDA: true and magnetic direction, then knots and m/s, each followed by its letter.
  const at = type === "MWD" ? 1 : 13;
  const degrees = degreesOf(fields[at]) ?? degreesOf(fields[at + 2]);
  const knots = firstSpeed(sentence, [at + 4, at + 6]);
  return (knots ?? degrees) === undefined ? undefined : { knots, degrees, kind: "compass" };
}

function mwvWind([, angle, reference, speed, letter = "", status]: readonly string[]): NmeaWind {
  if ((status || "A") !== "A") {
    throw new SensorLost("the instrument marks its wind as invalid", "error");
  }
  const unit = UNITS.get(letter);
  if (!unit && speed) throw new Failure("error", "an MWV sentence has an unknown unit");
  return {
    knots: requiredKnots("the MWV speed", speed || undefined, unit),
    degrees: degreesOf(angle),
    kind: reference === "T" ? "true" : "relative",
  };
}

/** The letter after a speed also shows that a sentence without a checksum was not cut within it. */
function firstSpeed({ type, fields }: Sentence, places: readonly number[]): number | undefined {
  const at = places.find((place) => fields[place]);
  if (at === undefined) return undefined;
  return requiredKnots(`the ${type} speed`, fields[at], UNITS.get(fields[at + 1] ?? ""));
}
