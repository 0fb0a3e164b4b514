import { generate } from "coap-packet";
import fc from "fast-check";
import { expect, it } from "vitest";
import { encode } from "../../src/coap/udp/datagram.js";
import { propertyRuns } from "../support/seeded.js";

const optional = (arbitrary) => fc.option(arbitrary, { nil: undefined });
const uint = (bits) =>
  optional(fc.nat(bits).chain((used) => fc.integer({ min: 0, max: 2 ** used - 1 })));
const texts = optional(fc.array(fc.string({ maxLength: 255, size: "max" }), { maxLength: 2 }));
const block = optional(
  fc.record({
    number: fc.nat(2 ** 20 - 1),
    more: fc.boolean(),
    size: fc.constantFrom(16, 64, 1024),
  }),
);
const content = fc.record({
  code: fc.constantFrom("GET", "POST", "FETCH", "iPATCH", "2.05", "2.31", "4.15", "5.00"),
  etag: optional(fc.uint8Array({ minLength: 1, maxLength: 8 })),
  observe: uint(24),
  locationPath: texts,
  path: texts,
  contentFormat: uint(16),
  query: texts,
  accept: uint(16),
  block2: block,
  block1: block,
  size2: uint(32),
  size1: uint(32),
  payload: fc.uint8Array(),
});

function optionsOf(given) {
  const number = (value) =>
    Buffer.from(
      value
        .toString(16)
        .padStart(8, "0")
        .replace(/^(00)*/, ""),
      "hex",
    );
  const bits = (each) => number(each.number * 16 + each.more * 8 + Math.log2(each.size) - 4);
  const bytes = (value) => Buffer.from(value);
  return [
    ["ETag", given.etag && [given.etag], bytes],
    ["Observe", given.observe, number],
    ["Location-Path", given.locationPath, bytes],
    ["Uri-Path", given.path, bytes],
    ["Content-Format", given.contentFormat, number],
    ["Uri-Query", given.query, bytes],
    ["Accept", given.accept, number],
    ["Block2", given.block2, bits],
    ["Block1", given.block1, bits],
    ["Size2", given.size2, number],
    ["Size1", given.size1, number],
  ].flatMap(([name, values, write]) =>
    [values ?? []].flat().map((value) => ({ name, value: write(value) })),
  );
}

it("writes the same bytes as coap-packet", () => {
  const head = [
    fc.constantFrom("CON", "NON", "ACK", "RST"),
    fc.nat(65535),
    fc.uint8Array({ maxLength: 8 }),
  ];
  fc.assert(
    fc.property(...head, content, (type, messageId, token, given) => {
      const kind = { confirmable: type === "CON", ack: type === "ACK", reset: type === "RST" };
      const body = { token: Buffer.from(token), payload: Buffer.from(given.payload) };
      const packet = { ...kind, ...body, messageId, code: given.code, options: optionsOf(given) };
      expect(encode(type, messageId, token, given)).toEqual(generate(packet, Infinity));
    }),
    propertyRuns(1000),
  );
});
