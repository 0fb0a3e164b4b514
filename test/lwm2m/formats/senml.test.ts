import { describe, expect, it } from "vitest";
import { LIMITS, codecFor, entry, hex, refusal } from "./support.js";

const [json, cbor] = await Promise.all([110, 112].map(codecFor));

describe("SenML JSON", () => {
  it.each([
    ["opaque as unpadded base64url", [entry("/9/0/5", hex("fbff"))], '[{"n":"/9/0/5","vd":"-_8"}]'],
    [
      "names against a base, without empty nodes",
      [
        entry("/26242/0/4", true),
        entry("/26242/0/300"),
        entry("/26242/0/301/0", 1),
        entry("/26242/1"),
      ],
      '[{"bn":"/26242/0/","n":"4","vb":true},{"n":"301/0","v":1}]',
    ],
    [
      "a history with one name and relative times",
      [entry("/9/0/3", 1.5, -120), entry("/9/0/3", 2, -60)],
      '[{"bn":"/9/0/3","bt":-120,"v":1.5},{"t":60,"v":2}]',
    ],
    [
      "no base time where a value has no time",
      [entry("/9/0/3", 1, 1766000000), entry("/9/0/3", 2)],
      '[{"bn":"/9/0/3","t":1766000000,"v":1},{"v":2}]',
    ],
    [
      "half a surrogate pair as U+FFFD",
      [entry("/9/0/0", "\ud800")],
      '[{"n":"/9/0/0","vs":"\ufffd"}]',
    ],
  ])("writes %s", (_name, entries, payload) => {
    expect(json.encode("/", entries)).toBe(payload);
  });

  it.each([
    [
      '[{"bn":"/9/0/","n":"1","v":1},{"bn":"/8/1/30","n":"1/2","v":2},{"n":"2/0","v":3}]',
      [entry("/9/0/1", 1), entry("/8/1/301/2", 2), entry("/8/1/302/0", 3)],
    ],
    [
      '[{"v":18446744073709551615,"n":"/9/0/2","u":"m","bver":10}]',
      [entry("/9/0/2", 2n ** 64n - 1n)],
    ],
    ['[{"n":"/9/0/1","v":9.007199254740993e15}]', [entry("/9/0/1", 9007199254740993n)]],
    [
      '[{"n":"/9/0/1","v":-5.0},{"n":"/9/0/2","v":5E3}]',
      [entry("/9/0/1", -5), entry("/9/0/2", 5000)],
    ],
    ['[{"n":"/9/0/5","vd":"+/8="}]', [entry("/9/0/5", hex("fbff"))]],
    ['[{"bn":"/9/0/"},{"n":"301"},{"bn":"/9/1"}]', [entry("/9/0/301"), entry("/9/1")]],
    ['[{"bn":"/9/0/77/","n":"0","v":1},{"n":"1","v":1}]', [entry("/9/0/77")]],
  ])("reads %s", (payload, entries) => {
    expect(json.decode("/", payload)).toEqual(entries);
  });

  it.each([
    ["{}", "expected an array"],
    ["[1]", "record 1: expected a map"],
    [" ", "value expected"],
    ["[] x", "invalid symbol"],
    ["[/**/]", "comment"],
    ['[{"n":"/9/0/1","v":1},]', "value expected"],
    ['[{"n":"/9/0/1","v":0x10}]', "JSON, at character"],
    ['[{"n":"/9/0/1","v":01}]', "JSON, at character"],
    ['[{"n":"/9/0/1","v":1,"v":2}]', '"v" is given twice'],
    ['[{"n":"/9/0/1","v":1.5}]', '/9/0/1: expected an integer, not "1.5"'],
    ['[{"n":"/9/0/1","v":1.00000000000000000001}]', "/9/0/1: expected an integer"],
    ['[{"n":"/9/0/1","v":1e999999999}]', "/9/0/1: out of range"],
    ['[{"n":"/9/0/1","v":"1"}]', "/9/0/1: expected an integer"],
    ['[{"n":"/9/0/1","vs":"1"}]', '/9/0/1: the type is integer, so the value belongs in "v"'],
    ['[{"n":"/9/0/1","v":1,"vb":true}]', "/9/0/1: more than one value"],
    ['[{"n":"/9/0/1"}]', "/9/0/1: expected a value"],
    ['[{"n":"/9/0/3","v":1e999}]', "/9/0/3: expected a finite number"],
    ['[{"n":"/9/0/0","vs":"\\ud800"}]', "surrogate"],
    ['[{"n":"/9/1/1","v":1}]', "/9/1/1: outside the target /9/0"],
    ['[{"n":"/9/0","v":1}]', "/9/0: only a resource"],
    ['[{"n":"/9/0/65535","v":1}]', "is not a path"],
    ['[{"n":1,"v":1}]', '"n" must be a string'],
    ['[{"bn":"/9/0/1","v":1},{"v":2}]', "/9/0/1: given twice"],
    ['[{"n":"/9/0/1/0","v":1}]', "/9/0/1/0: a single resource"],
    ['[{"n":"/9/0/301","v":1}]', "/9/0/301: a multiple resource"],
    ['[{"n":"/9/0/1","v":1,"t":"now"}]', '"t" must be a finite number'],
    ['[{"n":"/9/0/1","v":1,"bv":1}]', '"bv" is not supported'],
    ['[{"n":"/9/0/1","v":1,"must_":1}]', '"must_" is not supported'],
    ['[{"n":"/9/0/1","v":1,"bver":11}]', "versions after 10"],
    [hex("5b22ff225d"), "invalid UTF-8"],
  ])("refuses %s", (payload, cause) => {
    const message = refusal(() => json.decode("/9/0", payload));
    expect(message).toMatch(/^4\.00 /);
    expect(message).toContain(cause);
  });

  it("lists paths", () => {
    expect(json.decodePaths('[{"n":"/"},{"bn":"/9"},{"n":"/0/301/2"}]')).toEqual([
      [],
      [9],
      [9, 0, 301, 2],
    ]);
    expect(refusal(() => json.decodePaths('[{"n":"/9/0/1","v":1}]'))).toMatch(/^4\.00 .*no values/);
    expect(json.decodePaths('[{"n":"/9"},{"n":"/9"}]')).toEqual([[9]]);
  });
});

describe("SenML CBOR", () => {
  const name = (text) => `6${text.length.toString(16)}${Buffer.from(text).toString("hex")}`;

  it("reads raw and empty bytes for several instances in one pack", () => {
    const payload = `82 a3 21${name("/0/")} 00${name("0/5")} 0840 a2 00${name("1/5")} 0842fbff`;
    expect(cbor.decode("/0", payload)).toEqual([
      entry("/0/0/5", hex("")),
      entry("/0/1/5", hex("fbff")),
    ]);
  });

  it("gives each resource instance its own name", () => {
    const entries = [entry("/3/0/301/0", 1), entry("/3/0/301/1", 5), entry("/3/0/302/0", 2)];
    expect(cbor.encode("/3", entries)).toBe(
      `83a321${name("/3/0/")}00${name("301/0")}0201a200${name("301/1")}0205a200${name("302/0")}0202`,
    );
  });

  it("changes the base name where that is shorter", () => {
    const entries = ["/3311/0/1", "/3311/0/2", "/26242/1/1", "/26242/1/2"].map((at) =>
      entry(at, 1),
    );
    expect(cbor.encode("/", entries)).toBe(
      `84a321${name("/3311/0/")}0061310201a20061320201a321${name("/26242/1/")}0061310201a20061320201`,
    );
  });

  it("reads arrays and maps of indefinite length", () => {
    expect(cbor.decode("/9", `9f bf 00${name("/9/0/1")} 0205 ff ff`)).toEqual([entry("/9/0/1", 5)]);
  });

  it("lists paths", () => {
    expect(cbor.decodePaths(`82 a100${name("/9")} a100${name("/8/0")}`)).toEqual([[9], [8, 0]]);
  });

  it.each([
    [`81 a3 00${name("/9/0/1")} 0201 180202`, "a key is given twice"],
    [`81 a2 00${name("/9/0/1")} 02f93e00`, "/9/0/1: expected an integer"],
    [`81 a2 00${name("/9/0/1")} ${name("v")}01`, "/9/0/1: expected a value"],
    [`81 a2 00${name("/9/0/5")} 08${name("AQ")}`, "/9/0/5: expected a byte string"],
    ["81 a1 f9400001", "a key must be"],
    ["81 baffffffff", "cut short"],
    ["81 bf 00 ff", "malformed"],
    ["d90102 80", "tag 258"],
  ])("refuses %s", (payload, cause) => {
    expect(refusal(() => cbor.decode("/9", payload))).toMatch(new RegExp(`^4.00 .*${cause}`));
  });
});

it.each([
  [json, "[".repeat(60000), "nested more than 8 deep"],
  [json, `[${"{},".repeat(2048)}{}]`, "more than 2048 records"],
  [cbor, "81".repeat(60000), "nested more than 8 deep"],
  [cbor, "9bffffffffffffffff", "more than 2048 records"],
  [cbor, `9f${"a0".repeat(2049)}ff`, "more than 2048 records"],
])("refuses a pack past a limit, case %#", (codec, payload, cause) => {
  expect(refusal(() => codec.decode("/", payload))).toBe(`4.13 ${cause}`);
  expect(refusal(() => codec.decodePaths(payload))).toBe(`4.13 ${cause}`);
});

it.each([json, cbor])("takes a pack right at the limits, case %#", (codec) => {
  const entries = Array.from({ length: LIMITS.maxRecords }, (_, id) => entry(`/9/${id}/1`, id));
  expect(codec.decode("/9", codec.bytes("/9", entries), { ...LIMITS, maxNesting: 2 })).toEqual(
    entries,
  );
});
