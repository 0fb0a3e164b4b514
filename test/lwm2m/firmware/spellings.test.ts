import { describe, expect, it } from "vitest";
import { image, rig } from "./rig.js";

const IMAGE = image(100_000);
const [TEXT, OPAQUE, TLV] = [0, 42, 11542];
const tlv = (type, id, value) => {
  const header = Buffer.of(type | 0x18, id, value.length >> 16, value.length >> 8, value.length);
  return Buffer.concat([header, value]);
};
const resource = (id, value) => tlv(0xc0, id, Buffer.from(value));

describe("equivalent spellings", () => {
  it.each(["\0", "\0\0", " ", "\r\n"])("of an empty Package URI cancel: %j", async (uri) => {
    const unit = await rig({ from: { state: "downloaded", result: "updateFailed" } });
    expect((await unit.link(uri)).code).toBe("2.04");
    expect([await unit.outcome(), unit.disk.calls]).toEqual([[0, 0], ["reset"]]);
  });

  it.each(["coap://files.test/fw\0", " coap://files.test/fw\n", "COAP://files.test/fw"])(
    "of an address fetch it: %j",
    async (uri) => {
      const unit = await rig();
      await unit.link(uri);
      await unit.clock.advance();
      expect(await unit.outcome()).toEqual([2, 0]);
      expect(unit.files.requests[0].path).toBe("/fw");
    },
  );

  it.each([
    ["/5/0/0", "AA==", TEXT],
    ["/5/0/0", "\0", TEXT],
    ["/5/0/0", "", undefined],
    ["/5/0/0", resource(0, "\0"), TLV],
    ["/5/0", resource(0, "\0"), TLV],
    ["/5/0/1", "\0", OPAQUE],
    ["/5/0", resource(1, "\0"), TLV],
  ])("of a reset at %s cancel: %j as format %s", async (path, body, contentFormat) => {
    const unit = await rig({ from: { state: "downloaded" } });
    const method = path === "/5/0" ? "POST" : "PUT";
    const fields = { payload: Buffer.from(body), contentFormat };
    expect((await unit.server.request(method, path, fields)).code).toBe("2.04");
    expect([await unit.outcome(), unit.disk.calls]).toEqual([[0, 0], ["reset"]]);
  });

  it.each([
    ["base64 text", "/5/0/0", IMAGE.toString("base64"), TEXT],
    ["a TLV of the resources", "/5/0", resource(0, IMAGE), TLV],
    ["a TLV of the instance", "/5/0", tlv(0, 0, resource(0, IMAGE)), TLV],
  ])("of a package are streamed: %s", async (_, path, body, contentFormat) => {
    const unit = await rig();
    const { code } = await unit.network.until(unit.server.write(path, body, { contentFormat }));
    expect([code, await unit.outcome()]).toEqual(["2.04", [2, 0]]);
    expect(unit.disk.bytes().equals(IMAGE)).toBe(true);
    expect(unit.disk.chunks.length).toBeGreaterThan(50);
  });
});
