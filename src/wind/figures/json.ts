import { isUtf8 } from "node:buffer";
import { isRecord, parseJson } from "../../base/index.js";

/**
 * What a JSON Pointer (RFC 6901) names, if anything. Beyond the RFC, a step `id=7` into an array
 * takes the first entry whose `id` is 7.
 */
export function valueAt(document: unknown, pointer: string): unknown {
  if (pointer === "") return document;
  if (!pointer.startsWith("/")) return undefined;
  let value = document;
  for (const token of pointer.slice(1).split("/")) {
    const key = token.replaceAll("~1", "/").replaceAll("~0", "~");
    if (Array.isArray(value)) value = entryOf(value, key);
    else value = isRecord(value) && Object.hasOwn(value, key) ? value[key] : undefined;
  }
  return value;
}

function entryOf(list: readonly unknown[], step: string): unknown {
  if (/^(0|[1-9]\d*)$/.test(step)) return list[Number(step)];
  const [, field, wanted] = /^([^=]+)=(.*)$/s.exec(step) ?? [];
  if (field === undefined) return undefined;
  return list.filter(isRecord).find(({ [field]: value }) => {
    return (typeof value === "string" ? value : JSON.stringify(value)) === wanted;
  });
}

/** The pointer to a key of an object. */
export function pointerTo(key: string): string {
  return `/${key.replaceAll("~", "~0").replaceAll("/", "~1")}`;
}

/** Undefined if it is not JSON. Python writes NaN for a dead sensor, which need not be the wind's. */
export function documentIn(text: string): unknown {
  return parseJson(text) ?? parseJson(text.replace(/([:,[]\s*)-?(NaN|Infinity)\b/g, "$1null"));
}

/** The text of a document, whichever way a station's Windows program has saved it. */
export function textOf(bytes: Buffer): string {
  const [first, second] = bytes;
  const even = bytes.subarray(0, bytes.length - (bytes.length % 2));
  let text: string;
  if (first === 0xff || second === 0) text = even.toString("utf16le");
  else if (first === 0xfe || first === 0) text = Buffer.from(even).swap16().toString("utf16le");
  else text = bytes.toString(isUtf8(bytes) ? "utf8" : "latin1");
  return text.replace(/^\uFEFF/, "");
}
