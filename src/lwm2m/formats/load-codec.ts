import { ContentFormat, type Codec, type CompositeCodec } from "./codec.js";
import { opaqueCodec } from "./opaque.js";
import { textCodec } from "./text.js";
import { tlvCodec } from "./tlv.js";

/**
 * Text, opaque and TLV are at hand. The others need a library, so they load on first use and always
 * come as a promise. Undefined for an unknown format.
 */
export function loadCodec(contentFormat: number): Codec | Promise<Codec> | undefined {
  switch (contentFormat) {
    case ContentFormat.text:
      return textCodec;
    case ContentFormat.opaque:
      return opaqueCodec;
    case ContentFormat.tlv:
      return tlvCodec;
    case ContentFormat.cbor:
      return import("./cbor.js").then((module) => module.cborCodec);
    case ContentFormat.json:
      return import("./lwm2m-json.js").then((module) => module.lwm2mJsonCodec);
    default:
      return loadCompositeCodec(contentFormat);
  }
}

/** Undefined for any format but the two of SenML. */
export function loadCompositeCodec(contentFormat: number): Promise<CompositeCodec> | undefined {
  switch (contentFormat) {
    case ContentFormat.senmlJson:
      return import("./senml-json.js").then((module) => module.senmlJsonCodec);
    case ContentFormat.senmlCbor:
      return import("./senml-cbor.js").then((module) => module.senmlCborCodec);
    default:
      return undefined;
  }
}
