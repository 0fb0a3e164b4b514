// The bytes are worked out from RFC 7252 section 3 and RFC 8323 section 3.2, not by a codec.
import { describe, expect, it } from "vitest";
import { encodeFrame, FrameReader } from "../../src/coap/tcp/frames.js";
import { decode, encode } from "../../src/coap/udp/datagram.js";

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const text = (value) => Buffer.from(value);
const NONE = Buffer.alloc(0);

function readFrame(bytes) {
  const reader = new FrameReader();
  reader.add(bytes);
  return reader.next();
}

describe.each([
  ["an empty Reset", "RST", "", { code: "0.00" }, "70 00 7d34"],
  [
    "the request of RFC 7252's figure 17",
    "CON",
    "20",
    { code: "GET", path: ["temperature"] },
    "41 01 7d34 20 bb 74656d7065726174757265",
  ],
  [
    "its response",
    "ACK",
    "20",
    { code: "2.05", payload: text("22.3 C") },
    "61 45 7d34 20 ff 32322e332043",
  ],
  [
    "a notification, whose zero takes no bytes",
    "NON",
    "0102030405060708",
    { code: "2.05", etag: hex("ab"), observe: 0x10000, contentFormat: 0, payload: hex("00") },
    "58 45 7d34 0102030405060708 41ab 23010000 60 ff00",
  ],
  [
    "repeated and empty options",
    "CON",
    "",
    { code: "iPATCH", path: ["rd", ""], contentFormat: 11542, query: ["a=é"], accept: 112 },
    "40 07 7d34 b27264 00 122d16 34613dc3a9 2170",
  ],
  [
    "blocks and sizes",
    "ACK",
    "",
    {
      code: "2.31",
      block2: { number: 2 ** 20 - 1, more: true, size: 1024 },
      block1: { number: 0, more: false, size: 16 },
      size2: 2 ** 32 - 1,
      size1: 256,
    },
    "60 5f 7d34 d30afffffe 40 14ffffffff d2130100",
  ],
  [
    "lengths at each edge",
    "ACK",
    "",
    { code: "2.01", locationPath: [12, 13, 255].map((length) => "a".repeat(length)) },
    `60 41 7d34 8c${"61".repeat(12)} 0d00${"61".repeat(13)} 0df2${"61".repeat(255)}`,
  ],
  [
    "options without a field, with deltas and lengths at each edge",
    "CON",
    "",
    {
      code: "POST",
      options: [
        { number: 268, value: Buffer.alloc(268) },
        { number: 537, value: Buffer.alloc(269) },
      ],
    },
    `40 02 7d34 ddffff${"00".repeat(268)} ee00000000${"00".repeat(269)}`,
  ],
])("%s", (_name, type, token, content, bytes) => {
  it("is written", () => {
    expect(encode(type, 0x7d34, hex(token), content)).toEqual(hex(bytes));
  });

  it("is read", () => {
    const message = { token: hex(token), payload: NONE, ...content };
    expect(decode(hex(bytes))).toMatchObject({ type, messageId: 0x7d34, message });
  });
});

it("writes each code as its class and detail", () => {
  for (let byte = 32; byte < 256; byte++) {
    const code = `${byte >> 5}.${String(byte & 31).padStart(2, "0")}`;
    expect(encode("NON", 0, NONE, { code })).toEqual(Buffer.of(0x50, byte, 0, 0));
  }
});

it("gives each option its number, whatever coap-packet calls it", () => {
  for (let number = 1; number < 2100; number++) {
    const options = [{ number, value: hex("01") }];
    const frame = encodeFrame(NONE, { code: "7.01", options });
    expect(readFrame(frame).options).toEqual(options);
  }
});

describe.each([
  ["a cut token", 2, "01"],
  ["a token cut by three bytes", 4, "01"],
  ["a token of nine bytes", 9, "010203040506070809"],
  ["an extended token", 13, `00${"01".repeat(13)}`],
  ["an option without its value", 0, "b1"],
  ["an option cut by one byte", 0, "b3 6162"],
  ["an option cut by two bytes", 0, "b3 61"],
  ["an option cut by many", 0, "bd20 61"],
  ["a cut option that ends like a marker", 0, "b3 61ff"],
  ["a cut delta", 0, "d0"],
  ["a cut long delta", 0, "e0 01"],
  ["a long delta without its bytes", 0, "e0"],
  ["a cut length", 0, "bd"],
  ["a cut long length", 0, "be 00"],
  ["the reserved delta", 0, "f0"],
  ["the reserved length", 0, "bf"],
  ["a marker without a payload", 0, "b161 ff"],
  ["129 options", 0, `b0${"00".repeat(128)}`],
])("%s", (_name, tokenBytes, rest) => {
  it("is a format error in a datagram", () => {
    expect(decode(Buffer.concat([Buffer.of(0x40 | tokenBytes, 1, 0, 1), hex(rest)]))).toBe(
      undefined,
    );
  });

  // A frame with a cut token has only not yet arrived.
  if (tokenBytes > 0) return;
  it("and in a frame", () => {
    const { length } = hex(rest);
    const header = length < 13 ? [length << 4, 1] : [0xd0, length - 13, 1];
    expect(() => readFrame(Buffer.concat([Buffer.from(header), hex(rest)]))).toThrow("malformed");
  });
});

it.each(["41 00 0001", "41 00 0001 aa", "40 00 0001 ff00"])(
  "refuses the Empty message %s",
  (bytes) => {
    expect(decode(hex(bytes))).toBe(undefined);
  },
);

it("keeps a payload that looks like a marker", () => {
  for (const payload of ["ff", "ff00", "00"]) {
    expect(decode(hex(`40 02 0001 b1ff ff ${payload}`)).message.payload).toEqual(hex(payload));
  }
});

describe.each([
  ["RFC 8323's figure 5", "7f", { code: "2.03" }, "01 43 7f"],
  ["its Ping of figure 11", "42", { code: "7.02" }, "01 e2 42"],
  ["12 bytes", "", { code: "PUT", payload: Buffer.alloc(11) }, `c0 03 ff${"00".repeat(11)}`],
  ["13 bytes", "", { code: "PUT", payload: Buffer.alloc(12) }, `d0 00 03 ff${"00".repeat(12)}`],
  [
    "269 bytes",
    "aa",
    { code: "PUT", path: ["5"], payload: Buffer.alloc(266) },
    `e1 0000 03 aa b135 ff${"00".repeat(266)}`,
  ],
])("the frame of %s", (_name, token, content, bytes) => {
  it("is written and read", () => {
    expect(encodeFrame(hex(token), content)).toEqual(hex(bytes));
    expect(readFrame(hex(bytes))).toMatchObject({ token: hex(token), ...content });
  });
});

it("takes an Empty frame whatever it carries", () => {
  expect(readFrame(hex("21 00 aa ff01")).code).toBe("0.00");
});
