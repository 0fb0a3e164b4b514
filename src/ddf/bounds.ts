import type { Range, ResourceDefinition } from "../lwm2m/index.js";
import type { DdfResource } from "./parse.js";
import { oneLine } from "./source-text.js";

export type Bounds = Pick<ResourceDefinition, "range" | "length">;

/** Where the registry's range would refuse what real servers send, by "object/resource". */
const corrections: Readonly<Record<string, Range>> = {
  // A bootstrap account has no Short Server ID, so servers may fill it with a reserved value.
  "0/10": { min: 0, max: 65535 },
};

/**
 * The bounds that the library enforces. RangeEnumeration is free text, and a wrong guess refuses
 * valid values, so only one plain interval counts: not "8 bit", "255", "0..3, 99" or "32 bytes".
 */
export function boundsOf(objectId: number, resource: DdfResource): Bounds {
  const text = oneLine(resource.rangeText);
  switch (resource.type) {
    case "string":
    case "opaque": {
      const length = wholeInterval(text.replace(/ ?(bytes|octets)$/i, ""));
      return length && length.min >= 0 ? { length } : {};
    }
    case "integer":
    case "unsigned": {
      const range = corrections[`${objectId}/${resource.id}`] ?? wholeInterval(text);
      if (!range || (resource.type === "unsigned" && range.min < 0)) return {};
      return listsValueOutside(resource.description, range) ? {} : { range };
    }
    case "float": {
      const range = interval(text);
      return range ? { range } : {};
    }
    default:
      return {};
  }
}

function interval(text: string): Range | undefined {
  // LwM2M 1.0 wrote "0-100", which is clear only without signs.
  const match =
    /^([-+]?\d+(?:\.\d+)?) ?\.{2,3} ?([-+]?\d+(?:\.\d+)?)$/.exec(text) ??
    /^(\d+(?:\.\d+)?) ?- ?(\d+(?:\.\d+)?)$/.exec(text);
  if (!match) return undefined;
  const [min, max] = [Number(match[1]), Number(match[2])];
  return Number.isFinite(min) && Number.isFinite(max) && min <= max ? { min, max } : undefined;
}

function wholeInterval(text: string): Range | undefined {
  const range = interval(text);
  return range && [range.min, range.max].every(Number.isSafeInteger) ? range : undefined;
}

/** Enumerations outgrow their ranges: a line "255: unknown" makes 255 a valid value. */
function listsValueOutside(description: string, { min, max }: Range): boolean {
  return [...description.matchAll(/^[ \t]*(-?\d+)[ \t]*[:=]/gm)].some(
    ([, value]) => Number(value) < min || Number(value) > max,
  );
}
