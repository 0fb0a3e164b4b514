// A single value as people write it, and the words for one that is wrong.
import { isRecord } from "../../base/index.js";
import { quote } from "./faults.js";
import { marksOf } from "./marks.js";
import type { PipeStep, SchemaShape } from "./shape.js";
import { matchChoice } from "./spelling.js";
import { asNumber } from "./values.js";

/** Turns what people write, such as a number in quotes, into what the schema expects. */
export function normalise(shape: SchemaShape, value: unknown): unknown {
  switch (shape.type) {
    case "number":
      return asNumber(value) ?? value;
    case "boolean": {
      const word = typeof value === "string" ? value.trim().toLowerCase() : "";
      if (/^(true|yes|on)$/.test(word)) return true;
      return /^(false|no|off)$/.test(word) ? false : value;
    }
    case "picklist":
      return matchChoice(value, shape.options ?? []) ?? value;
    case "string": {
      const { hex, verbatim } = marksOf(shape);
      if (Number.isSafeInteger(value) && !hex) return String(value);
      return typeof value === "string" && !verbatim ? value.trim() : value;
    }
    default:
      return value;
  }
}

/** What a schema takes, in words. */
export function describeExpected(shape: SchemaShape): string {
  const step = (type: string): PipeStep | undefined =>
    shape.pipe?.find((each) => each.type === type);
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
export function describeFound(shape: SchemaShape, value: unknown): string {
  if (Array.isArray(value)) return `a list of ${value.length}`;
  if (isRecord(value)) return "keys and values";
  if (value === undefined || value === null) return "nothing";
  const isOpen = ["number", "boolean", "picklist"].includes(shape.type) || marksOf(shape).quotable;
  if (typeof value === "string") {
    if (isOpen) return quote(value, 20);
    const hasControl = [...value.slice(0, 8192)].some((character) => character < " ");
    return hasControl ? "text with a control character" : `text of ${value.length} characters`;
  }
  return isOpen && typeof value === "number" ? String(value) : `a ${typeof value}`;
}
