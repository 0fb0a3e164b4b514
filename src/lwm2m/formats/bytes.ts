import { isUtf8 } from "node:buffer";
import { asBuffer } from "../../coap/index.js";

/** Undefined unless the bytes are valid UTF-8. A byte-order mark is kept as a character. */
export function decodeUtf8(bytes: Uint8Array): string | undefined {
  return isUtf8(bytes) ? asBuffer(bytes).toString("utf8") : undefined;
}

/** IEEE 754 in network order: four bytes where that is exact, else eight. */
export function floatBytes(value: number): Buffer {
  const isSingle = Math.fround(value) === value;
  const bytes = Buffer.allocUnsafe(isSingle ? 4 : 8);
  if (isSingle) bytes.writeFloatBE(value);
  else bytes.writeDoubleBE(value);
  return bytes;
}
