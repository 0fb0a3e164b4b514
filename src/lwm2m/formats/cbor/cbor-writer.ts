import { addExtension, Encoder, FLOAT32_OPTIONS, type Options } from "cbor-x/index-no-eval";
import { wholeSeconds, type Int64 } from "../../model/value.js";
import { formatObjectLink, type TypedEntry } from "../values.js";

/** cbor-x writes into one buffer that grows to fit the largest item, and would then stay so. */
const SCRATCH_BYTES = 8192;

/** cbor-x goes by the JavaScript value and would make 5.0 an integer, which Leshan refuses. */
class CborFloat {
  constructor(readonly value: number) {}
}

// Without a tag, an extension only chooses how its class is written. cbor-x's types lack that form.
addExtension({
  Class: CborFloat,
  encode(this: Options, { value }: CborFloat, encode: (item: number) => void) {
    this.alwaysUseFloat = true;
    this.useFloat32 = FLOAT32_OPTIONS[Math.fround(value) === value ? "ALWAYS" : "NEVER"];
    encode(value);
    this.alwaysUseFloat = false;
  },
} as unknown as Parameters<typeof addExtension>[0]);

const encoder = new Encoder({
  useRecords: false,
  mapsAsObjects: false,
  tagUint8Array: false,
}) as Encoder & { useBuffer(buffer: Buffer): void };

/** Writes arrays, Maps, small integers, and what the functions below give. */
export function writeCbor(item: unknown): Buffer {
  const bytes = Buffer.from(encoder.encode(item));
  if (bytes.length > SCRATCH_BYTES) encoder.useBuffer(Buffer.alloc(SCRATCH_BYTES));
  return bytes;
}

/** cbor-x makes a float of a number past 32 bits, and gives every BigInt eight bytes. */
export function integerItem(value: Int64): Int64 {
  return value >= -(2 ** 32) && value < 2 ** 32 ? Number(value) : BigInt(value);
}

export function floatItem(value: number): CborFloat {
  return new CborFloat(value);
}

/** The item that cbor-x writes in the entry's declared type. */
export function valueItem({ type, value }: TypedEntry): unknown {
  switch (type) {
    case "string":
    case "corelnk":
      // cbor-x would write half a surrogate pair as invalid UTF-8.
      return value.replace(/\p{Surrogate}/gu, "\ufffd");
    case "integer":
    case "unsigned":
      return integerItem(value);
    case "float":
      return floatItem(value);
    case "boolean":
    case "opaque":
      return value;
    case "time":
      return integerItem(wholeSeconds(value));
    case "objlnk":
      return formatObjectLink(value);
  }
}
