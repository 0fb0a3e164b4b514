import { expect, test, vi } from "vitest";
import { ContentFormat, loadCodec } from "../../../src/lwm2m/formats/index.js";

const loaded = vi.hoisted(() => vi.fn());
vi.mock("cbor-x/index-no-eval", (original) => (loaded(), original()));

test("cbor-x is loaded by the first format that needs it", async () => {
  for (const [name, format] of Object.entries(ContentFormat)) {
    if (!/cbor/i.test(name)) await loadCodec(format);
  }
  expect(loaded).not.toHaveBeenCalled();
  await loadCodec(ContentFormat.senmlCbor);
  expect(loaded).toHaveBeenCalledOnce();
});
