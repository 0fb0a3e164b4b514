import { describe, expect, it } from "vitest";
import { codecFor, entry, hex, refusal } from "./support.js";

const [text, opaque, cbor] = await Promise.all([0, 42, 60].map(codecFor));

describe.each([
  ["text", text, "AQ=="],
  ["opaque", opaque, "01"],
  ["CBOR", cbor, "4101"],
])("%s, a format of one value,", (_name, codec, payload) => {
  it.each(["/", "/9", "/9/0", "/9/0/305"])("cannot be written to %s", (target) => {
    expect(refusal(() => codec.decode(target, payload))).toMatch(/^4\.15 .*exactly one value/);
  });

  it.each([
    ["/9/0", [entry("/9/0/5", hex("01"))]],
    ["/9/0/305", [entry("/9/0/305/0", hex("01"))]],
    ["/9/0/305", [entry("/9/0/305")]],
    ["/9/0/5", []],
    ["/9/0/5", [entry("/9/0/5", hex("01"), 1), entry("/9/0/5", hex("01"), 2)]],
  ])("cannot answer for %s, case %#", (target, entries) => {
    expect(refusal(() => codec.encode(target, entries))).toMatch(/^4\.06 /);
  });

  it("refuses an instance of a single resource", () => {
    expect(refusal(() => codec.decode("/9/0/5/0", payload))).toMatch(
      /^4\.00 \/9\/0\/5\/0: a single/,
    );
  });

  it("gives no value to an unknown or executable resource", () => {
    expect(codec.decode("/9/0/77/1", payload)).toEqual([entry("/9/0/77")]);
    expect(codec.decode("/9/0/9", payload)).toEqual([entry("/9/0/9")]);
  });
});

it("keeps the opaque format for opaque resources", () => {
  expect(refusal(() => opaque.decode("/9/0/0", "61"))).toMatch(/^4\.15 /);
  expect(refusal(() => opaque.encode("/9/0/0", [entry("/9/0/0", "a")]))).toMatch(/^4\.06 /);
});

describe("text", () => {
  it.each([
    [1, "-0", 0],
    [1, "9007199254740991", 9007199254740991],
    [1, "9007199254740992", 9007199254740992n],
    [1, "+1", 1],
    [1, "+9007199254740992", 9007199254740992n],
    [1, " 1\r\n", 1],
    [0, " 1\n", " 1\n"],
    [3, "7", 7],
    [3, "+7.5 ", 7.5],
    [4, "true", true],
    [4, "False\n", false],
    [5, "+/\r\n8=\n", hex("fbff")],
    [5, "+/8=", hex("fbff")],
    [5, "-_8", hex("fbff")],
    [6, "8640000000000", new Date(8.64e15)],
  ])("reads resource %i from %j", (id, payload, value) => {
    expect(text.decode(`/9/0/${id}`, payload)).toEqual([entry(`/9/0/${id}`, value)]);
  });

  it.each([
    [0, [hex("c328"), hex("eda080")], "invalid UTF-8"],
    [1, ["12abc", "1.5", "0x10", "1e3", "", " ", "1 2", "+-1"], "expected an integer"],
    [1, ["9223372036854775808", "-9223372036854775809", "9".repeat(60000)], "out of range"],
    [2, ["-1", "18446744073709551616"], "out of range"],
    [3, ["NaN", "Infinity", "0x10", "", "1,5"], "expected a number"],
    [3, ["1e999"], "expected a finite number"],
    [4, ["yes", "2", ""], "expected 0 or 1"],
    [5, ["A", "AQ=", "A Q", "A===", "AQ==AQ=="], "invalid base64"],
    [6, ["8640000000001", "-8640000000001"], "out of range for a time"],
    [7, ["3", "3:65536", "-1:0", "3:0:1"], "expected an object link"],
  ])("refuses for resource %i, case %#", (id, payloads, cause) => {
    for (const payload of payloads) {
      expect(refusal(() => text.decode(`/9/0/${id}`, payload))).toContain(
        `4.00 /9/0/${id}: ${cause}`,
      );
    }
  });

  it("writes every digit of a large number, and whole seconds", () => {
    expect(text.encode("/9/0/1", [entry("/9/0/1", 2 ** 62)])).toBe("4611686018427387904");
    expect(text.encode("/9/0/6", [entry("/9/0/6", new Date(1999))])).toBe("1");
  });
});

describe("CBOR", () => {
  const dateTime = (value) =>
    `c078${value.length.toString(16).padStart(2, "0")}${Buffer.from(value).toString("hex")}`;

  // The bytes follow RFC 8949, section 3.
  it.each([
    [0, "a\ud800", "6461efbfbd"],
    [0, "\u{1f32c}", "64f09f8cac"],
    [1, 5n, "05"],
    [1, -0, "00"],
    [1, 2 ** 32 - 1, "1affffffff"],
    [1, 2 ** 32, "1b0000000100000000"],
    [1, -(2 ** 31) - 1, "3a80000000"],
    [1, -(2 ** 32), "3affffffff"],
    [1, -(2 ** 32) - 1, "3b0000000100000000"],
    [1, -(2n ** 63n), "3b7fffffffffffffff"],
    [2, 2n ** 64n - 1n, "1bffffffffffffffff"],
    [3, 0, "fa00000000"],
    [3, -0, "fa80000000"],
    [3, 5, "fa40a00000"],
    [3, 1.1, "fb3ff199999999999a"],
    [3, 2 ** 24 + 1, "fb4170000010000000"],
    [3, 2 ** 40, "fb4270000000000000"],
    [5, hex("0102"), "420102"],
    [6, new Date(5999), "c105"],
    [6, new Date(-1000), "c120"],
    [6, new Date(2 ** 32 * 1000), "c11b0000000100000000"],
  ])("writes resource %i in its own type, case %#", (id, value, payload) => {
    expect(cbor.encode(`/9/0/${id}`, [entry(`/9/0/${id}`, value)])).toBe(payload);
  });

  it("leaves a payload alone while it writes later ones of any size", () => {
    const values = [1, 8000, 100_000, 1, 9000, 1].map((size, fill) => Buffer.alloc(size, fill));
    const payloads = values.map((value) => cbor.bytes("/9/0/5", [entry("/9/0/5", value)]));
    for (const [index, value] of values.entries()) {
      expect(value.equals(payloads[index].subarray(-value.length))).toBe(true);
    }
  });

  it.each([
    [1, "1b0000000000000005", 5],
    [3, "05", 5],
    [3, "f93e00", 1.5],
    [3, "c482211904d2", 12.34],
    [6, "1a514b67b0", new Date(1363896240e3)],
    [6, "c1fb41d452d9ec200000", new Date(1363896240e3)],
    [6, dateTime("2013-03-21T21:04:00.5+01:00"), new Date(1363896240e3)],
  ])("reads resource %i from %s", (id, payload, value) => {
    expect(cbor.decode(`/9/0/${id}`, payload)).toEqual([entry(`/9/0/${id}`, value)]);
  });

  it.each([
    [0, "", "cut short"],
    [0, "62c328", "invalid UTF-8"],
    [0, "4161", "expected a string"],
    [0, "f6", "expected a string"],
    [0, "7f6161ff", "definite length"],
    [1, "0101", "bytes after the end"],
    [1, "ff", "malformed"],
    [1, "f7", "unknown simple value"],
    [1, "f94500", "not float"],
    [1, "1b8000000000000000", "out of range"],
    [1, "c101", "tag 1 is not allowed"],
    [1, "d9dfff8319e00081616101", "tag 57343 is not allowed"],
    [2, "20", "out of range"],
    [3, "f97e00", "finite"],
    [3, "fa7f800000", "finite"],
    [3, "c482616101", "two integers"],
    [4, "01", "true or false"],
    [5, "5bffffffffffffffff", "cut short"],
    [6, "c11b7fffffffffffffff", "out of range"],
    [6, dateTime("2013-02-30T20:04:00Z"), "RFC 3339"],
    [6, dateTime("21 March 2013"), "RFC 3339"],
  ])("refuses for resource %i the bytes %s", (id, payload, cause) => {
    expect(refusal(() => cbor.decode(`/9/0/${id}`, payload))).toMatch(
      new RegExp(`^4.00 /9/0/${id}: .*${cause}`),
    );
  });
});
