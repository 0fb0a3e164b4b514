import { notAcceptable, unsupportedFormat } from "../errors.js";
import type { DataType } from "../model/definition.js";
import { formatPath } from "../model/path.js";
import type { Value } from "../model/value.js";
import type { Codec, DecodeContext } from "./codec.js";
import { resourceOf, valueTypeAt } from "./entry-collector.js";
import { hasValue, type TypedEntry } from "./values.js";

interface SingleValueFormat {
  /** For messages. */
  readonly name: string;
  write(entry: TypedEntry): Uint8Array;
  read(payload: Uint8Array, type: DataType, context: DecodeContext): Value;
}

/** A codec for a format that carries one value and no path. */
export function singleValueCodec(format: SingleValueFormat): Codec {
  const reason = `${format.name} carries exactly one value`;
  return {
    encode(target, entries) {
      const entry = entries[0];
      if (entries.length !== 1 || entry?.path.length !== target.length || !hasValue(entry)) {
        throw notAcceptable(formatPath(target), reason);
      }
      return format.write(entry);
    },

    decode(payload, context) {
      const path = context.target;
      if (path.length < 3 || (path.length === 3 && resourceOf(path, context)?.multiple)) {
        throw unsupportedFormat(formatPath(path), reason);
      }
      const type = valueTypeAt(path, context);
      if (type === undefined) return [{ path: path.slice(0, 3) }];
      return [{ path, type, value: format.read(payload, type, context) }];
    },
  };
}
