import { Failure } from "../failure.js";
import { degreesOf, requiredKnots } from "../reading.js";
import type { SpeedUnit } from "../settings.js";

export interface Sample {
  readonly knots: number;
  /** Clockwise from the vane's zero. */
  readonly angleDegrees: number | undefined;
  /** Whether the instrument has taken out the vessel's own motion. */
  readonly isTrue: boolean;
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

/** Gives nothing for a line other than MWV, and throws a Failure for a bad MWV. */
export function parseMwv(line: string): Sample | undefined {
  const sentence = line.slice(Math.max(0, line.lastIndexOf("$"))).trim();
  if (!/^\$[A-Z0-9]{2}MWV,/.test(sentence)) return undefined;
  const [, body = "", checksum] = /^\$([^*]*)\*([0-9a-f]{2})$/i.exec(sentence) ?? [];
  const sum = [...body].reduce((xor, character) => xor ^ character.charCodeAt(0), 0);
  if (checksum === undefined || parseInt(checksum, 16) !== sum) {
    throw new Failure("error", "an MWV sentence has a wrong or missing checksum");
  }
  const [, angle, reference, speed, letter = "", status = "A"] = body.split(",");
  if (status !== "A") throw new Failure("error", "the instrument marks its wind as invalid");
  const unit = UNITS.get(letter);
  if (!unit) throw new Failure("error", "an MWV sentence has an unknown unit");
  return {
    knots: requiredKnots("the MWV speed", speed || undefined, unit),
    angleDegrees: degreesOf(angle),
    isTrue: reference === "T",
  };
}
