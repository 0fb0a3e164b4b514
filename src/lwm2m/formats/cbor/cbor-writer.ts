import { wholeSeconds, type Int64 } from "../../model/value.js";
import { floatBytes } from "../bytes.js";
import { Info, Major } from "./cbor-constants.js";
import { formatObjectLink, type TypedEntry } from "../values.js";

/**
 * Writes each item by its declared type. cbor-x chooses by the JavaScript value, making 5.0 an
 * integer and 2^40 a float, and Leshan refuses both.
 */
export class CborWriter {
  readonly #chunks: Uint8Array[] = [];

  head(major: number, argument: Int64): this {
    if (argument < Info.oneByte) return this.#initialByte(major, Number(argument));
    const size = argument <= 0xff ? 1 : argument <= 0xffff ? 2 : argument <= 0xffff_ffff ? 4 : 8;
    const bytes = Buffer.allocUnsafe(size);
    if (size === 8) bytes.writeBigUInt64BE(BigInt(argument));
    else bytes.writeUIntBE(Number(argument), 0, size);
    return this.#initialByte(major, Info.oneByte + Math.log2(size)).#append(bytes);
  }

  integer(value: Int64): this {
    if (value >= 0) return this.head(Major.unsigned, value);
    return this.head(Major.negative, -1n - BigInt(value));
  }

  float(value: number): this {
    const bytes = floatBytes(value);
    const info = bytes.length === 4 ? Info.fourBytes : Info.eightBytes;
    return this.#initialByte(Major.simple, info).#append(bytes);
  }

  text(value: string): this {
    const bytes = Buffer.from(value);
    return this.head(Major.text, bytes.length).#append(bytes);
  }

  value({ type, value }: TypedEntry): this {
    switch (type) {
      case "string":
      case "corelnk":
        return this.text(value);
      case "integer":
      case "unsigned":
        return this.integer(value);
      case "float":
        return this.float(value);
      case "boolean":
        return this.#initialByte(Major.simple, value ? Info.true : Info.false);
      case "opaque":
        return this.head(Major.bytes, value.length).#append(value);
      case "time":
        return this.integer(wholeSeconds(value));
      case "objlnk":
        return this.text(formatObjectLink(value));
    }
  }

  finish(): Uint8Array {
    return Buffer.concat(this.#chunks);
  }

  #initialByte(major: number, info: number): this {
    return this.#append(Uint8Array.of((major << 5) | info));
  }

  #append(bytes: Uint8Array): this {
    this.#chunks.push(bytes);
    return this;
  }
}
