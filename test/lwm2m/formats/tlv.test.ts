import { expect, it } from "vitest";
import { LIMITS, codecFor, entry, hex, refusal } from "./support.js";

const tlv = await codecFor(11542);

it.each([
  [127, "c1017f"],
  [129, "c2010081"],
  [-128, "c10180"],
  [32768, "c40100008000"],
  [2 ** 31, "c801080000000080000000"],
])("writes the integer %i signed and short", (value, payload) => {
  expect(tlv.encode("/9/0/1", [entry("/9/0/1", value)])).toBe(payload);
});

it.each([
  [7, "c705"],
  [8, "c80508"],
  [256, "d0050100"],
  [65536, "d805010000"],
])("gives %i bytes the shortest header", (length, header) => {
  const entries = [entry("/9/0/5", new Uint8Array(length))];
  expect(tlv.encode("/9/0/5", entries)).toBe(header + "00".repeat(length));
  expect(tlv.decode("/9/0/5", header + "00".repeat(length))).toEqual(entries);
});

it("writes an empty multiple resource without instances", () => {
  expect(tlv.encode("/9/0/300", [entry("/9/0/300")])).toBe("a0012c");
});

it.each([
  ["an instance, bare", "/9/2", "c10105", [entry("/9/2/1", 5)]],
  ["an instance, wrapped", "/9/2", "0302 c10105", [entry("/9/2/1", 5)]],
  ["a resource instance, bare", "/9/0/301/4", "410405", [entry("/9/0/301/4", 5)]],
  ["a resource instance, wrapped", "/9/0/301/4", "a3012d 410405", [entry("/9/0/301/4", 5)]],
  ["a multiple resource, bare", "/9/0/301", "410405", [entry("/9/0/301/4", 5)]],
  ["a Create without an ID", "/9", "c10105", [{ ...entry("/9/0/1", 5), path: [9, 65535, 1] }]],
  ["a Create without content", "/9", "", []],
  ["a key of no length", "/9/0", "c005", [entry("/9/0/5", hex(""))]],
  ["an unsigned with its top bit set", "/9/0", "c102c8", [entry("/9/0/2", 200)]],
  [
    "unknown and executable resources",
    "/9/0",
    "8620 410001 410102 c009",
    [entry("/9/0/32"), entry("/9/0/9")],
  ],
])("reads %s", (_name, target, payload, entries) => {
  expect(tlv.decode(target, payload)).toEqual(entries);
});

it.each([
  ["/9/0", "c1", "/9/0: TLV cut short"],
  ["/9/0", "c40100", "/9/0/1: TLV cut short: 1 of 4 bytes"],
  ["/9/0", "d805ffffff", "/9/0/5: TLV cut short"],
  ["/9/0", "0301 c10105", "/9/1/1: outside the target /9/0"],
  ["/9/0/1", "c10205", "/9/0/2: outside the target"],
  ["/9/0/1", "", "/9/0/1: expected a value"],
  ["/9/0", "c10105 c10106", "/9/0/1: given twice"],
  ["/9", "0300 c10105 0300 c10205", "/9/0: given twice"],
  ["/9/0", "a3012d 410005 a0012d", "/9/0/301: given twice"],
  ["/9/0", "8301 410005", "/9/0/1/0: a single resource"],
  ["/9/0", "8001", "/9/0/1: expected a value"],
  ["/9/0", "e1012d05", "/9/0/301: a multiple resource"],
  ["/9/0", "410005", "/9/0: TLV of the wrong kind"],
  ["/9", "0200 0001", "/9/0: TLV of the wrong kind"],
  ["/9", "20ffff", "/9: the ID 65535 is reserved"],
  ["/9/0", "c001", "/9/0/1: an integer has"],
  ["/9/0", "c301000001", "/9/0/1: an integer has"],
  ["/9/0", "c10305", "/9/0/3: a float has"],
  ["/9/0", "c4037fc00000", "/9/0/3: expected a finite number"],
  ["/9/0", "c10402", "/9/0/4: a boolean"],
  ["/9/0", "c100ff", "/9/0/0: invalid UTF-8"],
  ["/9/0", "c80608 7fffffffffffffff", "/9/0/6: out of range"],
  ["/9/0", "c2070003", "/9/0/7: an object link"],
])("refuses at %s the bytes %s", (target, payload, cause) => {
  expect(refusal(() => tlv.decode(target, payload))).toContain(`4.00 ${cause}`);
});

it("stops at the limit on records", () => {
  const limits = { ...LIMITS, maxRecords: 2 };
  expect(tlv.decode("/9", "0000 0001", limits)).toHaveLength(2);
  expect(refusal(() => tlv.decode("/9", "0000 0001 0002", limits))).toBe(
    "4.13 more than 2 records",
  );
});

it("has no form for the root", () => {
  expect(refusal(() => tlv.encode("/", []))).toMatch(/^4\.06 /);
  expect(refusal(() => tlv.decode("/", "0000"))).toMatch(/^4\.15 /);
});
