import { decode } from "cbor-x";
import { describe, expect, test } from "vitest";
import {
  CBOR,
  codeOf,
  hex,
  LWM2M_JSON,
  OPAQUE,
  registered,
  senml,
  SENML_CBOR,
  SENML_JSON,
  TEXT,
  TLV,
  valuesOf,
} from "./rig.js";
import { initialRow } from "./sample.js";

describe("encoding", () => {
  test("a TLV integer is signed, so 129 takes two bytes", async () => {
    const { server } = await registered();
    expect((await server.read("/33000/0/1", { accept: TLV })).payload).toEqual(hex("c2 01 0081"));
  });

  test("goes by the declared type, not by the look of the value", async () => {
    const { server } = await registered();
    const values = JSON.parse((await server.read("/33000/0", { accept: SENML_JSON })).text);
    expect(values).toContainEqual({ n: "4", vb: true });
    expect((await server.read("/33000/0/4", { accept: CBOR })).payload).toEqual(hex("f5"));
    const wholeFloat = (await server.read("/33000/0/3", { accept: CBOR })).payload;
    expect([0xf9, 0xfa, 0xfb]).toContain(wholeFloat[0]);
    expect(decode(wholeFloat)).toBe(5);
  });

  test("SenML JSON has opaque values in base64url without padding", async () => {
    const { server } = await registered();
    const response = await server.read("/33000/0/5", { accept: SENML_JSON });
    expect(valuesOf(response)).toEqual({ "/33000/0/5": "-__-AQ" });
  });

  test("each SenML CBOR record resolves to its own path", async () => {
    const { server, object } = await registered();
    object.rows.set(1, { list: new Map([0, 1, 2].map((id) => [id, id])), percent: 3 });
    object.implementation.instancesChanged();
    const values = Object.entries(valuesOf(await server.read("/33000", { accept: SENML_CBOR })));
    expect(values.slice(-5)).toEqual([
      ["/33000/0/11", "S1"],
      ["/33000/1/9/0", 0],
      ["/33000/1/9/1", 1],
      ["/33000/1/9/2", 2],
      ["/33000/1/10", 3],
    ]);
  });

  test("SenML CBOR data is a byte string, perhaps empty, in several instances at once", async () => {
    const { server, object } = await registered();
    const name = (path) => `6a ${Buffer.from(path).toString("hex")}`;
    const records = [1, 2].map(
      (id) =>
        `a2 00 ${name(`/33000/${id}/0`)} 03 60 a2 00 ${name(`/33000/${id}/5`)} 08 ${id === 1 ? "40" : "42 00ff"}`,
    );
    const payload = hex(`84 ${records.join("")}`);
    const response = server.request("POST", "/33000", { contentFormat: SENML_CBOR, payload });
    expect(await codeOf(response)).toBe("2.01");
    expect([1, 2].map((id) => [...object.rows.get(id).opaque])).toEqual([[], [0, 255]]);
  });

  test.each([TEXT, CBOR, SENML_JSON, SENML_CBOR, TLV, LWM2M_JSON])(
    "format %i keeps every digit of 64-bit integers",
    async (format) => {
      const { server, object } = await registered();
      for (const [key, id, value] of [
        ["integer", 1, -(2n ** 63n)],
        ["integer", 1, 2n ** 53n + 1n],
        ["unsigned", 2, 2n ** 64n - 1n],
      ]) {
        object.set(key, value);
        const { payload, text } = await server.read(`/33000/0/${id}`, { accept: format });
        if ([TEXT, SENML_JSON, LWM2M_JSON].includes(format)) expect(text).toContain(`${value}`);
        object.set(key, 0);
        await server.write(`/33000/0/${id}`, payload, { contentFormat: format });
        expect(object.row[key]).toBe(value);
      }
    },
  );
});

describe("the format of a reply", () => {
  test("is the one that Accept names, or the answer is 4.06", async () => {
    const { server } = await registered();
    const many = [SENML_JSON, SENML_CBOR, TLV, LWM2M_JSON];
    for (const [path, possible] of [
      ["/33000/0/1", [TEXT, CBOR, ...many]],
      ["/33000/0/5", [TEXT, OPAQUE, CBOR, ...many]],
      ["/33000/0/9/5", [TEXT, CBOR, ...many]],
      ["/33000/0/9", many],
      ["/33000/0", many],
    ]) {
      for (const accept of [TEXT, OPAQUE, CBOR, ...many, 50, 1544, 11544, 320]) {
        const expected = possible.includes(accept)
          ? { code: "2.05", contentFormat: accept }
          : { code: "4.06" };
        expect(await server.read(path, { accept }), `${path} ${accept}`).toMatchObject(expected);
      }
    }
  });

  test.each([
    ["1.1", "/33000/0/0", TEXT],
    ["1.1", "/33000/0/1", TEXT],
    ["1.1", "/33000/0/3", TLV],
    ["1.0", "/33000/0/3", TLV],
    ["1.1", "/33000/0/5", OPAQUE],
    ["1.1", "/33000/0/6", TLV],
    ["1.1", "/33000/0/9", TLV],
    ["1.1", "/33000", TLV],
  ])(
    "without Accept in %s is the smallest of text, opaque and TLV for %s: %i",
    async (version, path, format) => {
      const { server, object } = await registered({ version });
      object.set("float", Math.PI);
      const chosen = await server.read(path);
      expect(chosen.contentFormat).toBe(format);
      for (const accept of [TEXT, OPAQUE, TLV]) {
        const other = await server.read(path, { accept });
        if (other.code === "2.05") expect(other.bytes).toBeGreaterThanOrEqual(chosen.bytes - 1);
      }
    },
  );
});

const dated = '[{"n":"/33000/0/1","v":1,"t":1e9},{"n":"/33000/0/1","v":2,"t":2e9}]';

test.each([
  ...["12abc", "1.5", "0x10", "", "1 2", "1e3", "9223372036854775808"].map((text) => [
    `"${text}" for an integer`,
    ["/1", TEXT, text, "4.00"],
  ]),
  ["a negative unsigned integer", ["/2", TEXT, "-1", "4.00"]],
  ["NaN for a float", ["/3", TEXT, "NaN", "4.00"]],
  ["a word for a Boolean", ["/4", TEXT, "yes", "4.00"]],
  ["a value out of range", ["/10", TEXT, "101", "4.00"]],
  ["invalid UTF-8", ["/0", TEXT, hex("c3 28"), "4.00"]],
  ["a cut TLV", ["", TLV, hex("c1 00 61 c4 01 00"), "4.00"]],
  ["a TLV integer of three bytes", ["/1", TLV, hex("c3 01 000001"), "4.00"]],
  ["a TLV of another resource", ["/1", TLV, hex("c1 0a 01"), "4.00"]],
  ["a path outside the target", ["", SENML_JSON, senml({ "/1/0/1": 60 }).payload, "4.00"]],
  ["a string for a number", ["/1", SENML_JSON, senml({ "/33000/0/1": "1" }).payload, "4.00"]],
  ["two dated values for one resource", ["/1", SENML_JSON, dated, "4.00"]],
  ["a SenML base value", ["/1", SENML_JSON, '[{"n":"/33000/0/1","bv":1,"v":1}]', "4.00"]],
  ["an indefinite-length CBOR string", ["/0", CBOR, hex("7f 61 61 ff"), "4.00"]],
  ["neither format nor payload", ["/0", undefined, "", "4.00"]],
  ["no format for an instance", ["", undefined, "1", "4.00"]],
  ["an unknown format", ["/1", 50, "1", "4.15"]],
  ["text for an instance", ["", TEXT, "1", "4.15"]],
  ["opaque for an integer", ["/1", OPAQUE, "1", "4.15"]],
])("a Write with %s is refused and changes nothing", async (_, [path, format, payload, code]) => {
  const { server, object } = await registered();
  const response = await server.write(`/33000/0${path}`, payload, { contentFormat: format });
  expect(response.code).toBe(code);
  expect(response.text).not.toBe("");
  expect(object.row).toEqual(initialRow());
});

describe("limits", () => {
  const refusal = { code: "4.13", size1: 65_536 };

  test("a body that is announced too large is refused at its first block", async () => {
    const { server } = await registered();
    const response = await server.write("/33000/0/0", "x".repeat(2000), { size1: 2 ** 32 - 1 });
    expect(response).toMatchObject(refusal);
    expect(server.traffic.datagramsIn).toBe(2);
  });

  test("a body is taken up to the limit, whatever was announced", async () => {
    const { server } = await registered();
    const write = (bytes) => server.write("/33000/0/0", "x".repeat(bytes), { size1: 1 });
    expect(await codeOf(write(65_536))).toBe("2.04");
    expect(await write(65_537)).toMatchObject(refusal);
  });

  test("records and paths", async () => {
    const { server } = await registered({ limits: { maxRecords: 20 } });
    const paths = (length) => Array.from({ length }, (_, id) => `/33000/0/9/${id}`);
    const values = (count) => senml(Object.fromEntries(paths(count).map((path) => [path, 1])));
    expect(await codeOf(server.request("iPATCH", "/", values(20)))).toBe("2.04");
    expect(await server.request("iPATCH", "/", values(21))).toMatchObject(refusal);
    expect(await server.request("FETCH", "/", senml(paths(21)))).toMatchObject(refusal);
  });

  test("nesting", async () => {
    const { server } = await registered();
    for (const [contentFormat, payload] of [
      [SENML_JSON, "[".repeat(20_000) + "]".repeat(20_000)],
      [SENML_CBOR, Buffer.alloc(20_000, 0x81)],
    ]) {
      expect(await server.write("/33000/0", payload, { contentFormat })).toMatchObject(refusal);
    }
  });

  test("observations, of which a renewed one counts once", async () => {
    const { server } = await registered({ limits: { maxObservations: 2 } });
    const observe = (token) => codeOf(server.observe("/33000/0/1", { token }));
    const codes = [await observe("a"), await observe("b"), await observe("c"), await observe("a")];
    expect(codes).toEqual(["2.05", "2.05", "5.03", "2.05"]);
  });

  test("paths with attributes", async () => {
    const { server } = await registered({ limits: { maxAttributePaths: 1 } });
    const set = (path) => codeOf(server.request("PUT", path));
    expect(await set("/33000?pmin=1")).toBe("2.04");
    expect(await set("/1?pmin=1")).toBe("5.03");
    expect(await set("/33000?pmin")).toBe("2.04");
    expect(await set("/1?pmin=1")).toBe("2.04");
  });

  test("open transfers, which end by themselves", async () => {
    const { server, clock } = await registered({ limits: { maxOpenTransfers: 1 } });
    const block1 = { number: 0, more: true, size: 16 };
    const begin = (path) =>
      codeOf(server.exchange({ code: "PUT", path, block1, payload: "x".repeat(16) }));
    expect(await begin("/33000/0/0")).toBe("2.31");
    expect(await begin("/33000/0/8")).toBe("5.03");
    await clock.advance(247_000);
    expect(await begin("/33000/0/8")).toBe("2.31");
  });
});
