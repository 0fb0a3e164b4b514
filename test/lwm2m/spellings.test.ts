import { describe, expect, test } from "vitest";
import { requestPath } from "../../src/lwm2m/model/path.js";
import {
  CBOR,
  codeOf,
  hex,
  OPAQUE,
  pattern,
  registered,
  senml,
  SENML_JSON,
  TEXT,
  TLV,
} from "./rig.js";
import { sample } from "./sample.js";

test.each([
  [1541, "/33000/0/1", 0],
  [1542, "/33000/0/1", 11542],
  [1543, "/33000/0/1", 11543],
])("the old format number %i is read and written", async (old, path, current) => {
  const { server, object } = await registered();
  const { contentFormat, payload } = await server.read(path, { accept: old });
  expect([contentFormat, payload]).toEqual([
    old,
    (await server.read(path, { accept: current })).payload,
  ]);
  object.set("integer", 0);
  expect(await codeOf(server.write(path, payload, { contentFormat: old }))).toBe("2.04");
  expect(object.row.integer).toBe(129);
});

test.each([
  ["integer", 1, TEXT, "5.0", 5],
  ["float", 3, TEXT, ".5", 0.5],
  ["float", 3, TEXT, "5.", 5],
  ["text", 0, OPAQUE, "pier", "pier"],
  ["integer", 1, SENML_JSON, '[{"n":"33000/0/1","v":5}]', 5],
  ["integer", 1, SENML_JSON, '[{"bn":"/33000/0/","n":"/1","v":5}]', 5],
])("%s (%i) in format %i takes %s", async (key, id, contentFormat, payload, value) => {
  const { server, object } = await registered();
  expect(await codeOf(server.write(`/33000/0/${id}`, payload, { contentFormat }))).toBe("2.04");
  expect(object.row[key]).toBe(value);
});

test("a path may have a slash too many, or come in one segment", () => {
  for (const segments of [["3", "0", ""], ["", "3", "0"], ["3/0"], ["/3/0/"]]) {
    expect(requestPath(segments)).toEqual([3, 0]);
  }
  expect([requestPath([""]), requestPath(["/"])]).toEqual([[], []]);
  expect(requestPath(["3", "", "0"])).toBeUndefined();
});

test("a POST with content writes a resource or a resource instance", async () => {
  const { server, object } = await registered();
  await server.request("POST", "/33000/0/1", { contentFormat: CBOR, payload: hex("07") });
  await server.request("POST", "/33000/0/9/5", { contentFormat: TEXT, payload: "8" });
  expect([object.row.integer, object.row.list.get(5)]).toEqual([7, 8]);
});

describe("a streamed value", () => {
  const VALUE = pattern(70_001);
  const tlv = (head, id, value) => {
    const length = Buffer.alloc(3);
    length.writeUIntBE(value.length, 0, 3);
    return Buffer.concat([Buffer.of(head | 0x18, id), length, value]);
  };
  const own = tlv(0xc0, 14, VALUE);
  const sameText = tlv(0xc0, 0, Buffer.from("hello"));
  const otherText = tlv(0xc0, 0, Buffer.from("other"));

  async function streaming() {
    const taken = [];
    const blob = async (chunks, { announcedBytes }) => {
      const pieces = [];
      for await (const chunk of chunks) pieces.push(chunk);
      const largest = Math.max(0, ...pieces.map(({ length }) => length));
      taken.push({ value: Buffer.concat(pieces), largest, announcedBytes });
    };
    return { ...(await registered({ object: sample({ stream: { blob } }) })), taken };
  }

  test.each([
    ["base64", "/14", TEXT, VALUE.toString("base64"), undefined],
    [
      "base64 in lines",
      "/14",
      1541,
      VALUE.toString("base64url").replace(/.{76}/g, "$&\r\n"),
      undefined,
    ],
    ["a TLV of the instance", "", TLV, own, VALUE.length],
    ["a wrapped TLV of the instance", "", 1542, tlv(0x00, 0, own), VALUE.length],
    ["a TLV that repeats another value", "", TLV, Buffer.concat([sameText, own]), VALUE.length],
  ])("arrives block by block from %s", async (_, path, contentFormat, payload, announcedBytes) => {
    const { server, taken } = await streaming();
    expect(await codeOf(server.write(`/33000/0${path}`, payload, { contentFormat }))).toBe("2.04");
    expect(taken).toMatchObject([{ announcedBytes }]);
    expect(taken[0].value.equals(VALUE)).toBe(true);
    expect(taken[0].largest).toBeLessThanOrEqual(1024);
  });

  test.each([
    ["padding inside base64", "/14", TEXT, `${"A".repeat(1022)}==AAAA`, "invalid base64"],
    ["base64 cut short", "/14", TEXT, "A".repeat(2049), "invalid base64"],
    ["a TLV cut short", "", TLV, own.subarray(0, 3000), "length is wrong"],
    ["a change before it", "", TLV, Buffer.concat([otherText, own]), "write it apart"],
    ["a change after it", "", TLV, Buffer.concat([own, otherText]), "write it apart"],
  ])("is refused whole for %s", async (_, path, contentFormat, payload, cause) => {
    const { server, taken, object } = await streaming();
    const reply = await server.write(`/33000/0${path}`, payload, { contentFormat });
    expect(reply).toMatchObject({ code: "4.00", text: expect.stringContaining(cause) });
    expect([taken, object.row.text]).toEqual([[], "hello"]);
  });

  test("may be one NUL in any format, or come in a composite", async () => {
    const { server, taken } = await streaming();
    await server.write("/33000/0/14", "\0");
    const payload = '[{"n":"/33000/0/14","vd":"AQI"}]';
    await server.request("iPATCH", "/", { contentFormat: SENML_JSON, payload });
    expect(taken.map(({ value }) => [...value])).toEqual([[0], [1, 2]]);
  });

  test("does not keep a long TLV of its instance's other resources from landing", async () => {
    const { server, object } = await streaming();
    const payload = tlv(0x00, 0, tlv(0xc0, 5, pattern(3000)));
    expect(await codeOf(server.request("POST", "/33000/0", { contentFormat: TLV, payload }))).toBe(
      "2.04",
    );
    expect(object.row.opaque).toHaveLength(3000);
  });

  test("names the remedy where it is too large for its format, as does any other 4.13", async () => {
    const { server } = await streaming();
    const large = senml({ "/33000/0/14": "x".repeat(70_000) });
    expect(await server.request("PUT", "/33000/0/14", large)).toMatchObject({
      code: "4.13",
      text: expect.stringContaining("write /33000/0/14 alone as opaque, TLV or text"),
    });
    expect((await server.request("PUT", "/33000/0/0", large)).text).toContain(
      "send less at a time",
    );
  });
});
