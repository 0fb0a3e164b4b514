import { notAcceptable, unsupportedFormat } from "../errors.js";
import { formatPath } from "../model/path.js";
import type { Codec } from "./codec.js";
import { singleValueCodec } from "./single-value.js";

export const opaqueCodec: Codec = singleValueCodec({
  name: "the opaque format",

  write(entry) {
    if (entry.type === "opaque") return entry.value;
    throw notAcceptable(formatPath(entry.path), `the type is ${entry.type}, not opaque`);
  },

  read(payload, type, { target }) {
    if (type === "opaque") return new Uint8Array(payload);
    throw unsupportedFormat(formatPath(target), `the type is ${type}, not opaque`);
  },
});
