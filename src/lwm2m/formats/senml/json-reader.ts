import { printParseErrorCode, visit } from "jsonc-parser";
import { badRequest } from "../../errors.js";
import { decodeUtf8 } from "../bytes.js";
import type { DecodeLimits } from "../codec.js";
import { tooDeep, tooManyRecords } from "../entry-collector.js";
import { JsonNumber } from "../items.js";
import { quote } from "../values.js";

const LONE_SURROGATE = /\p{Surrogate}/u;

/** Reads strict JSON into arrays, Maps and JsonNumbers. JSON.parse would round 64-bit integers. */
export function readJson(payload: Uint8Array, limits: DecodeLimits): unknown {
  const text = decodeUtf8(payload);
  if (text === undefined) throw badRequest("JSON", "invalid UTF-8");

  const open: (unknown[] | Map<string, unknown>)[] = [];
  let root: unknown;
  let key = "";

  const add = (item: unknown): void => {
    const parent = open.at(-1);
    if (parent === undefined) root = item;
    else if (Array.isArray(parent)) {
      if (parent.push(item) > limits.maxRecords) throw tooManyRecords(limits);
    } else if (parent.has(key)) throw badRequest("JSON", `the key ${quote(key)} is given twice`);
    else parent.set(key, item);
  };
  const begin = (container: unknown[] | Map<string, unknown>): void => {
    add(container);
    if (open.push(container) > limits.maxNesting) throw tooDeep(limits);
  };
  const end = (): void => void open.pop();

  visit(
    text,
    {
      onArrayBegin: () => begin([]),
      onArrayEnd: end,
      onObjectBegin: () => begin(new Map()),
      onObjectEnd: end,
      onObjectProperty: (name) => void (key = name),
      onLiteralValue(value: unknown, offset, length) {
        if (typeof value === "string" && LONE_SURROGATE.test(value)) {
          throw badRequest(`JSON, at character ${offset}`, "half of a surrogate pair");
        }
        add(
          typeof value === "number" ? new JsonNumber(text.slice(offset, offset + length)) : value,
        );
      },
      onError(code, offset) {
        const cause = printParseErrorCode(code).replace(/\B[A-Z]/g, " $&");
        throw badRequest(`JSON, at character ${offset}`, cause.toLowerCase());
      },
    },
    { disallowComments: true },
  );
  return root;
}
