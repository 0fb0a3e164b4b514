import { expect, it } from "vitest";
import { loadCodec, loadCompositeCodec } from "../../../src/lwm2m/formats/index.js";

it.each([0, 42, 11542])("has format %i at hand", (contentFormat) => {
  expect(loadCodec(contentFormat)).toMatchObject({ contentFormat });
});

it.each([60, 110, 112, 11543])("loads format %i on demand", async (contentFormat) => {
  await expect(loadCodec(contentFormat)).resolves.toMatchObject({ contentFormat });
});

it.each([40, 50, 1542, 1543, 11544])("has no codec for format %i", (contentFormat) => {
  expect(loadCodec(contentFormat)).toBeUndefined();
});

it("offers only SenML for composite operations", () => {
  expect([0, 42, 60, 110, 112, 11542, 11543].filter(loadCompositeCodec)).toEqual([110, 112]);
});
