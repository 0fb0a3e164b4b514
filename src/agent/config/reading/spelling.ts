import type * as v from "valibot";
import { isRecord } from "../../../base/index.js";
import { respellSeconds } from "../display/spellings.js";
import { quote, type Path } from "./faults.js";
import { asNumber } from "./values.js";

interface Step {
  readonly type: string;
  readonly requirement?: unknown;
  readonly message?: unknown;
}

/** The members by which valibot's schemas describe themselves. */
export interface Shape extends v.GenericSchema {
  readonly wrapped?: Shape;
  readonly default?: unknown;
  readonly entries?: Readonly<Record<string, Shape>>;
  readonly item?: Shape;
  /** A variant's discriminator, or the schema of a record's keys. */
  readonly key?: string | Shape;
  readonly value?: Shape;
  readonly literal?: unknown;
  readonly options?: readonly unknown[];
  readonly pipe?: readonly Step[];
  /** From `spelt`. */
  readonly respell?: (value: unknown) => unknown;
}

export const KEY_ALIASES: ReadonlyMap<string, string> = new Map([
  ["color", "colour"],
  ["colorOrder", "colourOrder"],
]);

const CHOICE_ALIASES: ReadonlyMap<string, string> = new Map([
  ["ifwindless", "ifwindbelow"],
  ["warning", "warn"],
  ["ws2812", "neopixel"],
  ["ws2812b", "neopixel"],
  ["sk6812", "neopixel"],
  ["wled", "ddp"],
]);

/** Keys whose text counts to the last space. */
const VERBATIM = /^(identity|password|clientSecret|accessCode\d|\w+Command)$/;

function nameOf(path: Path): string {
  return path.findLast((key) => typeof key === "string") ?? "";
}

/** Turns what people write, such as a number in quotes, into what the schema expects. */
export function respell(shape: Shape, value: unknown, path: Path): unknown {
  const word = typeof value === "string" ? value.trim().toLowerCase() : undefined;
  switch (shape.type) {
    case "number":
      if (/^(address|cipherSuites)$/.test(nameOf(path)) && /^0x[\da-f]+$/.test(word ?? "")) {
        return Number(word);
      }
      if (/Seconds$|lifetime$/i.test(nameOf(path))) return asNumber(value) ?? respellSeconds(value);
      return asNumber(value) ?? value;
    case "boolean":
      if (/^(true|yes|on)$/.test(word ?? "")) return true;
      return /^(false|no|off)$/.test(word ?? "") ? false : value;
    case "picklist":
      return matchChoice(value, shape.options ?? []) ?? value;
    case "string":
      return respellText(value, nameOf(path));
    default:
      return value;
  }
}

function respellText(value: unknown, name: string): unknown {
  // Hex digits without quotes, such as 12e4, have already been read as another number.
  if (Number.isSafeInteger(value) && name !== "key" && name !== "colour") return String(value);
  return typeof value === "string" && !VERBATIM.test(name) ? value.trim() : value;
}

export function matchChoice<T>(value: unknown, choices: readonly T[]): T | undefined {
  const number = asNumber(value);
  if (number !== undefined) return choices.find((choice) => asNumber(choice) === number);
  if (typeof value !== "string") return undefined;
  const word = value.trim().toLowerCase();
  const meant = CHOICE_ALIASES.get(word) ?? word;
  return choices.find((choice) => String(choice).toLowerCase() === meant);
}

/** What a schema takes, in words. */
export function expectation(shape: Shape): string {
  const step = (type: string): Step | undefined => shape.pipe?.find((each) => each.type === type);
  const bounds = (kind: string): string =>
    ["min", "max"].map((end) => String(step(`${end}_${kind}`)?.requirement)).join(" to ");
  switch (shape.type) {
    case "number":
      return `${step("integer") ? "a whole number" : "a number"} from ${bounds("value")}`;
    case "boolean":
      return "true or false";
    case "picklist":
      return `one of ${shape.options?.map((option) => JSON.stringify(option)).join(", ")}`;
    case "string": {
      const message = step("regex")?.message;
      return typeof message === "string" ? message : "text in quotes";
    }
    case "array":
      return `a list of ${bounds("length")} items in [ ]`;
    default:
      return "keys and values in { }";
  }
}

/** A bad value, in words. Free text may be a secret or a URL with one, so it is never repeated. */
export function sighting(shape: Shape, value: unknown, path: Path): string {
  if (Array.isArray(value)) return `a list of ${value.length}`;
  if (isRecord(value)) return "keys and values";
  if (value === undefined || value === null) return "nothing";
  const isOpen =
    ["number", "boolean", "picklist"].includes(shape.type) || nameOf(path) === "colour";
  if (typeof value === "string") {
    if (isOpen) return quote(value, 20);
    const hasControl = [...value.slice(0, 8192)].some((character) => character < " ");
    return hasControl ? "text with a control character" : `text of ${value.length} characters`;
  }
  return isOpen && typeof value === "number" ? String(value) : `a ${typeof value}`;
}
