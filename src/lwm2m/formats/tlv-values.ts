import type { DataType } from "../model/definition.js";
import type { Path } from "../model/path.js";
import { wholeSeconds, type Int64, type Value } from "../model/value.js";
import { floatBytes } from "./bytes.js";
import { floatValue, invalidAt, stringValue, wholeValue, type TypedEntry } from "./values.js";

/** The Value field of a TLV (Core, appendix C). */
export function writeTlvValue({ type, value }: TypedEntry): Uint8Array {
  switch (type) {
    case "string":
    case "corelnk":
      return Buffer.from(value);
    case "integer":
    case "unsigned":
      return integerBytes(value);
    case "time":
      return integerBytes(wholeSeconds(value));
    case "float":
      return floatBytes(value);
    case "boolean":
      return integerBytes(value ? 1 : 0);
    case "opaque":
      return value;
    case "objlnk": {
      const bytes = Buffer.allocUnsafe(4);
      bytes.writeUInt16BE(value.objectId, 0);
      bytes.writeUInt16BE(value.instanceId, 2);
      return bytes;
    }
  }
}

/** Unsigned values keep the sign bit clear too, where they can: Leshan reads them as signed. */
function integerBytes(value: Int64): Buffer {
  if (value < -0x8000_0000 || value > 0x7fff_ffff) {
    const bytes = Buffer.allocUnsafe(8);
    bytes.writeBigUInt64BE(BigInt.asUintN(64, BigInt(value)));
    return bytes;
  }
  const small = Number(value);
  const magnitude = small < 0 ? ~small : small;
  const bytes = Buffer.allocUnsafe(magnitude < 0x80 ? 1 : magnitude < 0x8000 ? 2 : 4);
  bytes.writeIntBE(small, 0, bytes.length);
  return bytes;
}

export function readTlvValue(bytes: Buffer, type: DataType, path: Path): Value {
  const { length } = bytes;
  switch (type) {
    case "string":
    case "corelnk":
      return stringValue(bytes, path);
    case "integer":
    case "unsigned":
    case "time":
      return wholeValue(readInteger(bytes, type !== "unsigned", path), type, path);
    case "float":
      if (length === 4) return floatValue(bytes.readFloatBE(), path);
      if (length === 8) return floatValue(bytes.readDoubleBE(), path);
      throw invalidAt(path, `a float has 4 or 8 bytes, not ${length}`);
    case "boolean":
      if (length === 1 && bytes.readUInt8() <= 1) return bytes[0] === 1;
      throw invalidAt(path, "a boolean is one byte, 0 or 1");
    case "opaque":
      return new Uint8Array(bytes);
    case "objlnk":
      if (length !== 4) throw invalidAt(path, `an object link has 4 bytes, not ${length}`);
      return { objectId: bytes.readUInt16BE(0), instanceId: bytes.readUInt16BE(2) };
  }
}

function readInteger(bytes: Buffer, isSigned: boolean, path: Path): Int64 {
  const { length } = bytes;
  if (length === 8) return isSigned ? bytes.readBigInt64BE() : bytes.readBigUInt64BE();
  if (length === 1 || length === 2 || length === 4) {
    return isSigned ? bytes.readIntBE(0, length) : bytes.readUIntBE(0, length);
  }
  throw invalidAt(path, `an integer has 1, 2, 4 or 8 bytes, not ${length}`);
}
