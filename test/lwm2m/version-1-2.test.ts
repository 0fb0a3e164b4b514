import { decode } from "cbor-x";
import { describe, expect, test } from "vitest";
import {
  codeOf,
  hex,
  LINK,
  rig,
  SECOND,
  secondsOf,
  senml,
  SENML_CBOR,
  SENML_JSON,
  TEXT,
  textsOf,
  recordsOf,
} from "./rig.js";
import { initialRow } from "./sample.js";

const [ETCH_JSON, ETCH_CBOR, LWM2M_CBOR] = [320, 322, 11544];
const [INTEGER, FLOAT, BOOLEAN, LIST] = [1, 3, 4, 9].map((id) => `/33000/0/${id}`);
/** 33000 in CBOR. */
const OBJECT = "1980e8";

async function registered(options = {}, versions = ["1.2"]) {
  const parts = rig({ version: "1.2", ...options });
  parts.server.versions = versions;
  await parts.start();
  const set = async (key, ...values) => {
    for (const value of values) {
      await parts.clock.advance(SECOND);
      parts.object.set(key, value);
    }
    await parts.clock.advance();
  };
  return { ...parts, set };
}

const cbor = (text) => ({ contentFormat: LWM2M_CBOR, payload: hex(text) });
const etch = (...records) => ({ contentFormat: ETCH_JSON, payload: JSON.stringify(records) });

describe("LwM2M CBOR", () => {
  test.each([
    [INTEGER, `a1 83 ${OBJECT} 00 01 1881`],
    [FLOAT, `a1 83 ${OBJECT} 00 03 fa40a00000`],
    [LIST, `a1 83 ${OBJECT} 00 09 a2 00 0a 05 1832`],
    ["/33000/0/7", `a1 83 ${OBJECT} 00 07 63 333a30`],
    ["/33000/0/300", "a0"],
  ])("answers a Read of %s", async (path, bytes) => {
    const { server } = await registered();
    expect((await server.read(path, { accept: LWM2M_CBOR })).payload).toEqual(hex(bytes));
  });

  test.each([
    ["a key of three IDs", INTEGER, `a1 83 ${OBJECT} 00 01 07`, { integer: 7 }],
    [
      "nested maps of no stated length",
      INTEGER,
      `bf ${OBJECT} bf 00 bf 01 07 ff ff ff`,
      { integer: 7 },
    ],
    [
      "keys below the target",
      "/33000/0",
      "a2 01 07 82 09 05 08",
      {
        integer: 7,
        list: new Map([
          [0, 10],
          [5, 8],
        ]),
      },
    ],
    ["a string in pieces", "/33000/0", `a1 83 ${OBJECT} 00 00 7f 6161 6162 ff`, { text: "ab" }],
    ["a time with tag 1", "/33000/0", `a1 83 ${OBJECT} 00 06 c1 183c`, { time: new Date(60_000) }],
  ])("is written with %s", async (_, path, bytes, values) => {
    const { server, object } = await registered();
    expect(await codeOf(server.request("POST", path, cbor(bytes)))).toBe("2.04");
    expect(object.row).toMatchObject(values);
  });

  test.each([
    [`a1 83 ${OBJECT} 00 01 f6`, "4.00", "expected an integer"],
    [`a1 83 ${OBJECT} 00 01 f94500`, "4.00", "not float"],
    [`a2 83 ${OBJECT} 00 01 01 ${OBJECT} a1 82 00 01 02`, "4.00", "given twice"],
    [`a1 85 ${OBJECT} 00 09 00 00 01`, "4.00", "more than four IDs"],
    [`a1 83 ${OBJECT} 19ffff 01 01`, "4.00", "reserved"],
    ["a1 80 01", "4.00", "a key is empty"],
    ["a1 6161 01", "4.00", "a key must be an ID"],
    ["80", "4.00", "expected a map"],
    [`a1 83 ${OBJECT} 00 01 ${"81".repeat(900)}`, "4.13", "nested more than 8"],
    [`a1 83 ${OBJECT} 00 09 bf ${"0000".repeat(2049)} ff`, "4.13", "more than 2048 records"],
  ])("is refused whole, case %#", async (bytes, code, cause) => {
    const { server, object } = await registered();
    expect(await server.request("iPATCH", "/", cbor(bytes))).toMatchObject({
      code,
      text: expect.stringContaining(cause),
    });
    expect(object.row).toEqual(initialRow());
  });

  test("creates an instance of the client's choice", async () => {
    const { server, object } = await registered();
    const reply = await server.request("POST", "/33000", cbor(`a1 82 ${OBJECT} 19ffff a1 00 6161`));
    expect(reply).toMatchObject({ code: "2.01", locationPath: "/33000/1" });
    expect(object.rows.get(1)).toEqual({ text: "a" });
  });

  test("answers a composite, but cannot list its paths", async () => {
    const { server } = await registered();
    const asked = { ...etch({ n: INTEGER }, { n: "/1/0/1" }, { n: BOOLEAN }), accept: LWM2M_CBOR };
    expect((await server.request("FETCH", "/", asked)).payload).toEqual(
      hex(`a2 82 ${OBJECT} 00 a2 01 1881 04 f5 83 010001 19012c`),
    );
    expect(await codeOf(server.request("FETCH", "/", cbor("a0")))).toBe("4.15");
  });

  test("carries a Send, unless that has times", async () => {
    const { server, client } = await registered();
    await client.send([INTEGER]);
    await client.send([{ path: INTEGER, value: 1, time: new Date(1e12) }]);
    const [plain, dated] = server.of("send");
    expect(plain).toMatchObject(cbor(`a1 83 ${OBJECT} 00 01 1881`));
    expect(recordsOf(dated)).toEqual([[INTEGER, 1, 1e9]]);
  });
});

describe("a resource instance is deleted", () => {
  test.each([
    ["by Delete", "DELETE", `${LIST}/5`, {}, "2.02"],
    [
      "by null",
      "iPATCH",
      "/",
      etch({ n: `${LIST}/5`, v: 1 }, { n: `${LIST}/5`, v: null }, { n: `${LIST}/7`, v: null }),
      "2.04",
    ],
    [
      "by null in CBOR",
      "iPATCH",
      "/",
      {
        contentFormat: ETCH_CBOR,
        payload: hex(`81 a2 00 6c ${Buffer.from(`${LIST}/5`).toString("hex")} 02 f6`),
      },
      "2.04",
    ],
  ])("%s", async (_, method, path, fields, code) => {
    const { server, object } = await registered();
    expect(await codeOf(server.request(method, path, fields))).toBe(code);
    expect([...object.row.list]).toEqual([[0, 10]]);
  });

  test.each([
    ["DELETE", `${LIST}/7`, {}, "4.04"],
    ["DELETE", LIST, {}, "4.05"],
    ["DELETE", `${INTEGER}/0`, {}, "4.05"],
    ["iPATCH", "/", etch({ n: `${LIST}/5`, v: null }, { n: INTEGER, v: null }), "4.00"],
    ["iPATCH", "/", { ...etch({ n: `${LIST}/5`, v: null }), contentFormat: SENML_JSON }, "4.00"],
    ["PUT", `${LIST}/5`, etch({ n: `${LIST}/5`, v: null }), "4.15"],
  ])("by nothing else: %s %s, case %#", async (method, path, fields, code) => {
    const { server, object } = await registered();
    expect(await codeOf(server.request(method, path, fields))).toBe(code);
    expect(object.row).toEqual(initialRow());
  });
});

describe("attributes", () => {
  test.each([
    [1, [2, 4]],
    [0, [1, 3]],
  ])("edge=%i notifies of each such edge", async (edge, seconds) => {
    const { server, set } = await registered();
    await server.request("PUT", `${BOOLEAN}?edge=${edge}`);
    const { notifications } = await server.observe(BOOLEAN, { accept: TEXT });
    await set("boolean", false, true, false, true);
    expect([secondsOf(notifications), textsOf(notifications)]).toEqual([
      seconds,
      [`${edge}`, `${edge}`],
    ]);
  });

  test("con on any part makes a notification confirmable, and con=0 overrides the default", async () => {
    const { server, set } = await registered({ confirmableNotifications: true });
    await server.request("PUT", "/33000?con=0");
    await server.request("PUT", `${INTEGER}?con=1`);
    const observed = [
      await server.observe(FLOAT),
      await server.observe("/", senml([FLOAT, INTEGER])),
    ];
    await set("float", 6);
    expect(observed.map(({ notifications }) => notifications[0].type)).toEqual(["NON", "CON"]);
  });

  test.each([
    [2, [3, 4]],
    [0, [4]],
  ])("hqmax=%i keeps only the newest of an outage", async (hqmax, values) => {
    const account = { storeNotifications: true, lifetimeSeconds: 3600 };
    const { server, clock, set, events } = await registered({ account });
    const { notifications } = await server.observe(`${INTEGER}?hqmax=${hqmax}&con=1`, {
      accept: SENML_CBOR,
    });
    server.offline = true;
    await set("integer", 1);
    await clock.advance(100 * SECOND);
    await set("integer", 2, 3, 4);
    server.offline = false;
    await clock.advance(300 * SECOND);
    expect(notifications.flatMap(recordsOf).map(([, value]) => value)).toEqual(values);
    expect(events.warning.filter(({ code }) => code === "notifications-dropped")).toEqual([]);
  });

  test("in an Observe replace all others, for it alone", async () => {
    const { server, set } = await registered();
    await server.request("PUT", "/33000/0?pmin=60");
    const own = await server.observe(`${FLOAT}?st=2`, { accept: TEXT });
    const other = await server.observe(FLOAT);
    await set("float", 6, 7);
    expect([textsOf(own.notifications), other.notifications]).toEqual([["7"], []]);
    expect(await server.discover(FLOAT)).toBe(`<${FLOAT}>;pmin=60`);
    expect(await codeOf(own.cancel())).toBe("2.05");
  });

  test.each([
    ["PUT", `${INTEGER}?edge=1`, {}],
    ["PUT", "/33000/0?edge=1", {}],
    ["PUT", `${BOOLEAN}?con=2`, {}],
    ["PUT", `${BOOLEAN}?hqmax=-1`, {}],
    ["GET", `${FLOAT}?gt=1&lt=2`, { observe: 0 }],
    ["GET", `${FLOAT}?pmin=1`, {}],
    ["FETCH", "/?st=1", { ...senml([FLOAT]), observe: 0 }],
    ["FETCH", "/?hqmax=1", { ...senml([FLOAT]), observe: 0 }],
    ["GET", "/33000?depth=4", { accept: LINK }],
    ["GET", "/33000?depth", { accept: LINK }],
  ])("%s %s is refused", async (method, path, fields) => {
    const { server, client } = await registered();
    expect(await codeOf(server.request(method, path, fields))).toBe("4.00");
    expect(client.servers[0].observations).toBe(0);
  });
});

test("Discover goes as deep as it is asked, and only its target inherits", async () => {
  const { server } = await registered();
  for (const path of ["/33000?pmax=200", "/33000/0?con=1", `${LIST}/5?gt=8`])
    await server.request("PUT", path);
  expect(await server.discover("/33000?depth=0")).toBe("</33000>;pmax=200");
  expect(await server.discover("/33000?depth=1")).toBe("</33000>;pmax=200,</33000/0>;con=1");
  expect(await server.discover("/33000/0?depth=0")).toBe("</33000/0>;pmax=200;con=1");
  expect(await server.discover(`${LIST}?depth=0`)).toBe(`<${LIST}>;dim=2;pmax=200;con=1`);
  expect(await server.discover("/33000")).toContain(`<${LIST}>;dim=2,</33000/0/10>`);
  expect(await server.discover("/33000?depth=3")).toContain(
    `<${LIST}>;dim=2,<${LIST}/0>,<${LIST}/5>;gt=8,`,
  );
});

test("a server that falls back to 1.1 is offered none of this", async () => {
  const { server, client } = await registered({}, ["1.1"]);
  const codes = [
    await server.read(INTEGER, { accept: LWM2M_CBOR }),
    await server.request("PUT", INTEGER, cbor(`a1 83 ${OBJECT} 00 01 07`)),
    await server.request("iPATCH", "/", etch({ n: INTEGER, v: 1 })),
    await server.request("DELETE", `${LIST}/5`),
    await server.request("PUT", `${INTEGER}?con=1`),
    await server.observe(`${INTEGER}?pmin=1`),
    await server.read("/33000?depth=1", { accept: LINK }),
  ].map(({ code }) => code);
  expect(codes).toEqual(["4.06", "4.15", "4.15", "4.05", "4.00", "4.00", "4.00"]);
  await client.send([INTEGER]);
  expect(decode(server.of("send")[0].payload)).toHaveLength(1);
});
