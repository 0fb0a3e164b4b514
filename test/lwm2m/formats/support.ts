import { OperationError } from "../../../src/lwm2m/errors.js";
import { loadCodec } from "../../../src/lwm2m/formats/index.js";
import { parsePath } from "../../../src/lwm2m/model/path.js";

/** In every object, resource n has the nth type and 300 + n is its multiple twin. */
export const TYPES = [
  "string",
  "integer",
  "unsigned",
  "float",
  "boolean",
  "opaque",
  "time",
  "objlnk",
  "corelnk",
  "none",
];
export const MULTIPLE = 300;
export const LIMITS = { maxRecords: 2048, maxNesting: 8 };

function resourceAt(_objectId, id) {
  const type = TYPES[id % MULTIPLE];
  const multiple = id >= MULTIPLE;
  return type && { id, name: type, operations: "RW", multiple, mandatory: false, type };
}

export const hex = (text) => Uint8Array.from(Buffer.from(text.replaceAll(" ", ""), "hex"));
export const utf8 = (text) => new TextEncoder().encode(text);

export function entry(name, value, timeSeconds) {
  const path = parsePath(name);
  if (value === undefined) return { path };
  const type = TYPES[path[2] % MULTIPLE];
  return timeSeconds === undefined ? { path, type, value } : { path, type, value, timeSeconds };
}

/** A codec that takes paths as text, and payloads as text (or hex, for a binary format) too. */
export async function codecFor(contentFormat) {
  const codec = await loadCodec(contentFormat);
  const encoding = [0, 110, 320, 11543].includes(contentFormat) ? "utf8" : "hex";
  const bytesOf = (payload) =>
    typeof payload !== "string" ? payload : encoding === "hex" ? hex(payload) : utf8(payload);
  const bytes = (target, entries) => codec.encode(parsePath(target), entries);
  return {
    bytes,
    encode: (target, entries) => Buffer.from(bytes(target, entries)).toString(encoding),
    decode: (target, payload, limits = LIMITS) =>
      codec.decode(bytesOf(payload), { target: parsePath(target), limits, resourceAt }),
    decodePaths: (payload, limits = LIMITS) => codec.decodePaths(bytesOf(payload), limits),
  };
}

/** The code and message of the refusal, or "accepted". Any other error fails the test. */
export function refusal(action) {
  try {
    action();
    return "accepted";
  } catch (error) {
    if (error instanceof OperationError) return `${error.code} ${error.message}`;
    throw error;
  }
}
