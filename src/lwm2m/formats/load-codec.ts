import { ContentFormat, type Codec, type CompositeCodec } from "./codec.js";
import { opaqueCodec } from "./opaque.js";
import { textCodec } from "./text.js";
import { tlvCodec } from "./tlv.js";

/** A memo of immutable facts: `import()` goes through the module loader on every call. */
function once<T>(load: () => Promise<T>): () => Promise<T> {
  let loading: Promise<T> | undefined;
  return () =>
    (loading ??= load().catch((error: unknown) => {
      loading = undefined;
      throw error;
    }));
}

const cbor = once(async () => (await import("./cbor/cbor.js")).cborCodec);
const lwm2mJson = once(async () => (await import("./senml/lwm2m-json.js")).lwm2mJsonCodec);
const senmlJson = once(async () => (await import("./senml/senml-json.js")).senmlJsonCodec);
const lwm2mCbor = once(async () => (await import("./cbor/lwm2m-cbor.js")).lwm2mCborCodec);
const etch = once(async () => (await import("./senml/senml-etch.js")).etchCodec);
const etchJson = once(async () =>
  (await etch())((await import("./senml/senml-json.js")).senmlJsonForm),
);
const etchCbor = once(async () =>
  (await etch())((await import("./senml/senml-cbor.js")).senmlCborForm),
);
const senmlCbor = once(async () => (await import("./senml/senml-cbor.js")).senmlCborCodec);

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
      return cbor();
    case ContentFormat.json:
      return lwm2mJson();
    case ContentFormat.lwm2mCbor:
      return lwm2mCbor();
    default:
      return loadCompositeCodec(contentFormat);
  }
}

/** Undefined for any format but those of SenML. */
export function loadCompositeCodec(contentFormat: number): Promise<CompositeCodec> | undefined {
  switch (contentFormat) {
    case ContentFormat.senmlJson:
      return senmlJson();
    case ContentFormat.senmlCbor:
      return senmlCbor();
    case ContentFormat.etchJson:
      return etchJson();
    case ContentFormat.etchCbor:
      return etchCbor();
    default:
      return undefined;
  }
}
