import { asBuffer } from "../../../coap/index.js";
import { wholeSeconds } from "../../model/value.js";
import { formatInteger, formatObjectLink, type TypedEntry } from "../values.js";

/** A value as JSON text. JSON.stringify cannot write a bigint. */
export function jsonValue({ type, value }: TypedEntry, alphabet: "base64" | "base64url"): string {
  switch (type) {
    case "string":
    case "corelnk":
      // By way of UTF-8, so that half a surrogate pair becomes U+FFFD as in the other formats.
      return JSON.stringify(Buffer.from(value).toString());
    case "integer":
    case "unsigned":
      return formatInteger(value);
    case "float":
    case "boolean":
      return JSON.stringify(value);
    case "opaque":
      return `"${asBuffer(value).toString(alphabet)}"`;
    case "time":
      return String(wholeSeconds(value));
    case "objlnk":
      return `"${formatObjectLink(value)}"`;
  }
}

/** A member of an object with its comma, or nothing. */
export function jsonMember(key: string, value: string | number | undefined): string {
  return value === undefined ? "" : `"${key}":${JSON.stringify(value)},`;
}
