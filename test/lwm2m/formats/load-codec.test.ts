import { expect, it } from "vitest";
import { cborCodec } from "../../../src/lwm2m/formats/cbor/cbor.js";
import { loadCodec, loadCompositeCodec } from "../../../src/lwm2m/formats/index.js";
import { lwm2mJsonCodec } from "../../../src/lwm2m/formats/senml/lwm2m-json.js";
import { opaqueCodec } from "../../../src/lwm2m/formats/opaque.js";
import { senmlCborCodec } from "../../../src/lwm2m/formats/senml/senml-cbor.js";
import { senmlJsonCodec } from "../../../src/lwm2m/formats/senml/senml-json.js";
import { textCodec } from "../../../src/lwm2m/formats/text.js";
import { tlvCodec } from "../../../src/lwm2m/formats/tlv.js";

it.each([
  [0, textCodec],
  [42, opaqueCodec],
  [11542, tlvCodec],
])("has format %i at hand", (contentFormat, codec) => {
  expect(loadCodec(contentFormat)).toBe(codec);
});

it.each([
  [60, cborCodec],
  [110, senmlJsonCodec],
  [112, senmlCborCodec],
  [11543, lwm2mJsonCodec],
])("loads format %i on demand", async (contentFormat, codec) => {
  await expect(loadCodec(contentFormat)).resolves.toBe(codec);
});

it.each([40, 50, 1542, 1543, 11545])("has no codec for format %i", (contentFormat) => {
  expect(loadCodec(contentFormat)).toBeUndefined();
});

it("offers only SenML for composite operations", () => {
  expect([0, 42, 60, 110, 112, 11542, 11543].filter(loadCompositeCodec)).toEqual([110, 112]);
});
