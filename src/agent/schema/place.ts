import { quote } from "./faults.js";
import { decimal, normalising, Unclear } from "./parts.js";

const NUMBER = String.raw`(\d{1,3}(?:[.,]\d+)?)`;
/** As maps and GPS receivers give it: `48.8712N`, `S 33,9°` or `48°52'16.3"N`. */
const ANGLE = new RegExp(
  String.raw`^([A-Z]?) ?([+-]?)${NUMBER}(?: ?[°º])?(?:(?<=\D) ?| |(?=\D|$))` +
    String.raw`(?:${NUMBER} ?['′’]? ?(?:(?<=\D)${NUMBER} ?(?:["″”]|'')?)?)? ?([A-Z]?)$`,
);

const PAIR = /^-?\d+\.\d+°? ?[NS]?(?:[,;] ?| )-?\d+\.\d+°? ?[EW]?$/;

/** `sides` are the letters of the positive and the negative half of the globe. */
function angleNormaliser(sides: "NS" | "EW"): (value: unknown) => unknown {
  return (value) => {
    if (typeof value !== "string" || value.length > 40) return value;
    const text = value
      .trim()
      .toUpperCase()
      .replace("−", "-")
      .replace(/\s+/g, " ")
      .replace(/NORTH|EAST|SOUTH|WEST/g, (side) => side.charAt(0));
    if (PAIR.test(text)) {
      return new Unclear(
        `${quote(value)} is a pair of numbers`,
        'Write the first in "latitude", and the second in "longitude".',
      );
    }
    const [whole, before = "", sign = "", ...rest] = ANGLE.exec(text) ?? [];
    if (whole === undefined) return value;
    const side = before + (rest.pop() ?? "");
    const given = rest.filter(Boolean).map((part) => Number(part.replace(",", ".")));
    const [degrees = 0, minutes = 0, seconds = 0] = given;
    if (minutes >= 60 || seconds >= 60 || !given.slice(0, -1).every(Number.isInteger)) return value;
    const remedy = `Write ${sides[0]} or ${sides[1]} after the number, or a minus for ${sides[1]}.`;
    if (side.length > 1 || !sides.includes(side)) {
      return new Unclear(
        `${quote(value)} names another side than ${sides[0]} or ${sides[1]}`,
        remedy,
      );
    }
    if (side && sign) return new Unclear(`${quote(value)} has both a sign and a side`, remedy);
    const angle = Number((degrees + minutes / 60 + seconds / 3600).toFixed(7));
    return sign === "-" || side === sides[1] ? 0 - angle : angle;
  };
}

export const Latitude = normalising(decimal(-90, 90), angleNormaliser("NS"));
export const Longitude = normalising(decimal(-180, 180), angleNormaliser("EW"));
