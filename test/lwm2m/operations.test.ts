import { describe, expect, test } from "vitest";
import { LightControl } from "../../generated/light-control.js";
import {
  implement,
  methodNotAllowed,
  notFound,
  serviceUnavailable,
} from "../../src/lwm2m/index.js";
import { codeOf, hex, LINK, registered, SECOND, senml, SENML_JSON, TLV, valuesOf } from "./rig.js";
import { initialRow, Sample, sample } from "./sample.js";

const json = { accept: SENML_JSON };
const tlv = (text) => ({ contentFormat: TLV, payload: hex(text) });

test.each([
  ["GET", "/", "4.05"],
  ["GET", "/9", "4.04"],
  ["GET", "/2", "4.04"],
  ["GET", "/33000/1", "4.04"],
  ["GET", "/33000/0/15", "4.04"],
  ["GET", "/33000/0/99", "4.04"],
  ["GET", "/33000/0/9/1", "4.04"],
  ["GET", "/33000/0/9/0/0", "4.04"],
  ["GET", "/33000/x", "4.04"],
  ["GET", "/33000/65535", "4.04"],
  ["GET", "/33000/0/1/0", "4.05"],
  ["GET", "/33000/0/12", "4.05"],
  ["GET", "/33000/0/13", "4.05"],
  ["GET", "/33000/0/1?pmin=1", "4.00"],
  ["PUT", "/33000", "4.05"],
  ["PUT", "/33000/0/11", "4.05"],
  ["PUT", "/33000/0/13", "4.05"],
  ["PUT", "/33000/0/15", "4.04"],
  ["PUT", "/33000/0/1/0", "4.05"],
  ["POST", "/33000/0/1", "4.05"],
  ["POST", "/33000/0/13/0", "4.05"],
  ["DELETE", "/", "4.05"],
  ["DELETE", "/33000", "4.05"],
  ["DELETE", "/33000/0/1", "4.05"],
  ["DELETE", "/33000/1", "4.04"],
  ["DELETE", "/1/0", "4.05"],
  ["PATCH", "/33000/0", "4.05"],
  ["FETCH", "/33000/0", "4.05"],
])("%s %s gets %s, with a reason", async (method, path, code) => {
  const { server, object, events } = await registered();
  const body = method === "PUT" || method === "POST" ? { contentFormat: 0, payload: "1" } : {};
  const response = await server.request(method, path, body);
  expect(response.code).toBe(code);
  expect(events.request).toMatchObject([{ code, reason: response.text }]);
  expect(object.row).toEqual(initialRow());
});

test("every operation of a management server on the Security object gets 4.01", async () => {
  const { server } = await registered();
  const responses = [
    await server.request("FETCH", "/", senml(["/33000/0/0", "/0/1/0"])),
    await server.request("iPATCH", "/", senml({ "/0/1/0": "coap://other.test" })),
    await server.observe("/", senml(["/0"])),
  ];
  for (const path of ["/0", "/0/1", "/0/1/0", "/0/7/99"]) {
    responses.push(await server.observe(path), await server.read(path, { accept: LINK }));
    responses.push(await server.request("PUT", `${path}?pmin=1`));
    for (const method of ["GET", "PUT", "POST", "DELETE"]) {
      responses.push(await server.request(method, path));
    }
  }
  expect(new Set(responses.map(({ code }) => code))).toEqual(new Set(["4.01"]));
  const everything = valuesOf(await server.request("FETCH", "/", senml(["/"])));
  expect(new Set(Object.keys(everything).map((path) => path.split("/")[1]))).toEqual(
    new Set(["1", "33000"]),
  );
});

describe("Read", () => {
  test("gives an empty multiple resource no resource instances", async () => {
    const { server } = await registered();
    expect(await server.read("/33000/0/300")).toMatchObject({ payload: hex("a0 012c") });
    expect(await server.read("/33000/0/300", json)).toMatchObject({ code: "2.05", text: "[]" });
  });

  test("takes arrays and promises, and passes over what is absent or unreadable", async () => {
    const read = {
      names: async () => ["a", "b"],
      integer: () => undefined,
      float: () => notFound("no sensor"),
      percent: () => Promise.reject(methodNotAllowed("not now")),
    };
    const { server } = await registered({ object: sample({ read }) });
    const values = valuesOf(await server.read("/33000", json));
    expect(Object.keys(values).map((path) => path.slice("/33000/0/".length))).toEqual(
      "0 2 4 5 6 7 8 9/0 9/5 11 300/0 300/1".split(" "),
    );
    expect((await server.read("/33000/0/300/1")).text).toBe("b");
  });

  test("passes on a handler's refusal, but not what it throws by accident", async () => {
    const read = {
      integer: () => serviceUnavailable("sensor", "warming up"),
      float: () => Promise.reject(new Error("token 123")),
      percent: () => "50",
    };
    const { server, takeFaults } = await registered({ object: sample({ read }) });
    const internal = { code: "5.00", text: "internal error" };
    expect(await server.read("/33000/0/1")).toMatchObject({
      code: "5.03",
      text: "sensor: warming up",
    });
    expect(await server.read("/33000/0/3")).toMatchObject(internal);
    expect(await server.read("/33000/0/10")).toMatchObject(internal);
    expect(takeFaults()).toEqual([
      "Read /33000/0/3 failed: token 123",
      "/33000/0/10: the reader of percent gave no valid integer",
    ]);
  });

  test("answers separately when the handler is slow, and others meanwhile", async () => {
    const slow = () => new Promise((resolve) => clock.after(10 * SECOND, () => resolve(1)));
    const { network, clock, server } = await registered({
      object: sample({ read: { integer: slow } }),
    });
    const pending = server.read("/33000/0/1");
    expect((await server.read("/33000/0/0")).text).toBe("hello");
    expect(await network.until(pending)).toMatchObject({ type: "CON", text: "1" });
  });
});

describe("Write", () => {
  test("by PUT drops resource instances not sent, and by POST merges", async () => {
    const { server, object } = await registered();
    const list = () => Object.fromEntries(object.row.list);
    const send = (method, path, id) =>
      codeOf(server.request(method, path, senml({ [`/33000/0/9/${id}`]: id })));
    expect(await send("POST", "/33000/0/9", 1)).toBe("2.04");
    expect(await send("POST", "/33000/0", 2)).toBe("2.04");
    expect(await send("PUT", "/33000/0/9/5", 5)).toBe("2.04");
    expect(list()).toEqual({ 0: 10, 1: 1, 2: 2, 5: 5 });
    expect(await send("PUT", "/33000/0/9", 3)).toBe("2.04");
    expect(list()).toEqual({ 3: 3 });
    await server.request("PUT", "/33000/0/9", senml({}));
    expect(list()).toEqual({});
  });

  test("that replaces an instance resets what is left out, and needs what is mandatory", async () => {
    const write = { defaults: () => ({ percent: 0, float: undefined }) };
    const { server, object } = await registered({ object: sample({ write }) });
    expect(await server.request("PUT", "/33000/0", senml({ "/33000/0/1": 1 }))).toMatchObject({
      code: "4.00",
      text: "/33000/0: mandatory resources are missing: Resource 0 (0)",
    });
    await server.request("POST", "/33000/0", senml({ "/33000/0/1": 1 }));
    expect(object.row).toMatchObject({ integer: 1, percent: 50, float: 5 });
    await server.request("PUT", "/33000/0", senml({ "/33000/0/0": "new" }));
    expect(object.row).toMatchObject({ text: "new", integer: 1, percent: 0, float: undefined });
  });

  test("to an instance passes over unsupported resources, but not read-only ones", async () => {
    const { server, object } = await registered();
    const post = (values) => codeOf(server.request("POST", "/33000/0", senml(values)));
    expect(await post({ "/33000/0/1": 1, "/33000/0/15": "x", "/33000/0/99": 1 })).toBe("2.04");
    expect(await post({ "/33000/0/1": 2, "/33000/0/11": "x" })).toBe("4.05");
    expect(object.row).toEqual({ ...initialRow(), integer: 1 });
  });

  test("tells the handler who wrote what", async () => {
    const seen = [];
    const write = { commit: (values, change) => seen.push({ values, ...change }) };
    const { server } = await registered({ object: sample({ write }) });
    await server.write("/33000/0/12", "secret");
    expect(seen).toMatchObject([
      {
        values: { password: "secret", text: "hello" },
        previous: { text: "hello" },
        written: new Set(["password"]),
        shortServerId: 1,
        instanceId: 0,
      },
    ]);
  });
});

describe("Execute", () => {
  test("parses its arguments, and refuses bad ones", async () => {
    const { server, object } = await registered();
    expect(await codeOf(server.execute("/33000/0/13", "0,1='on'"))).toBe("2.04");
    expect(await codeOf(server.execute("/33000/0/13", "on"))).toBe("4.00");
    expect(await codeOf(server.request("POST", "/33000/0/13", tlv("30")))).toBe("4.15");
    expect(object.executed.map((call) => [...call.arguments].flat())).toEqual([
      [0, undefined, 1, "on"],
    ]);
  });

  test("runs a deferred action after its 2.04, and reports its failure", async () => {
    const run = (call) =>
      call.afterResponse(() => {
        throw new Error(`after ${server.traffic.datagramsIn - 1} reply`);
      });
    const { server, takeFaults } = await registered({ object: sample({ execute: { run } }) });
    expect(await codeOf(server.execute("/33000/0/13"))).toBe("2.04");
    expect(takeFaults()).toEqual(["executing /33000/0/13 failed: after 1 reply"]);
  });

  test("is carried out once however often it arrives, and the reply is replayed whole", async () => {
    const { network, server, object } = await registered();
    server.duplicate();
    server.drop(2);
    expect(await codeOf(network.until(server.execute("/33000/0/13")))).toBe("2.04");
    expect(object.executed).toHaveLength(1);

    const read = { code: "GET", path: "/33000/0/0", id: 900 };
    const first = await server.exchange(read);
    object.set("text", "later");
    expect((await server.exchange(read)).datagram).toEqual(first.datagram);
  });
});

describe("Create and Delete", () => {
  test("without an ID picks a free one and says where", async () => {
    const { server, clock, object } = await registered();
    expect(await server.request("POST", "/33000", tlv("c1 00 61"))).toMatchObject({
      code: "2.01",
      locationPath: "/33000/1",
    });
    await clock.advance();
    expect(object.rows.get(1)).toEqual({ text: "a" });
    expect(server.registration.links).toContain("</33000/1>");
  });

  test("with an ID takes it once, needs mandatory resources and ignores read-only ones", async () => {
    const { server, object } = await registered();
    const create = (values) => codeOf(server.request("POST", "/33000", senml(values)));
    expect(await create({ "/33000/7/1": 1 })).toBe("4.00");
    expect(await create({ "/33000/7/0": "a", "/33000/7/10": 101 })).toBe("4.00");
    expect(await create({ "/33000/7/0": "a", "/33000/7/11": "x" })).toBe("2.01");
    expect(await create({ "/33000/7/0": "b" })).toBe("4.00");
    expect([...object.rows].slice(1)).toEqual([[7, { text: "a" }]]);
    expect(await codeOf(server.request("POST", "/1", senml({ "/1/1/1": 60 })))).toBe("4.05");
  });

  test("leaves an object without instances in the registration", async () => {
    const { server, clock } = await registered();
    expect(await codeOf(server.request("DELETE", "/33000/0"))).toBe("2.02");
    await clock.advance();
    expect(server.registration.links).toMatch(/,<\/33000>$/);
    expect(await server.read("/33000")).toMatchObject({ code: "2.05", text: "" });
  });
});

describe("Discover", () => {
  test("lists what is present at each level, with dim, ver and attributes", async () => {
    const { server } = await registered({ object: sample({ version: "1.2" }) });
    for (const path of ["?pmin=1", "/0?pmax=60", "/0/9?gt=1e-7", "/0/9/5?pmin=3"]) {
      await server.request("PUT", `/33000${path}`);
    }
    const extras = { 9: ";dim=2;gt=0.0000001", 300: ";dim=0" };
    const resources = [...Array(14).keys(), 300].map((id) => `</33000/0/${id}>${extras[id] ?? ""}`);
    const instance = ["</33000/0>;pmax=60", ...resources].join(",");
    expect(await server.discover("/33000")).toBe(`</33000>;ver=1.2;pmin=1,${instance}`);
    expect(await server.discover("/33000/0")).toBe(instance);
    expect(await server.discover("/33000/0/9")).toBe(
      "</33000/0/9>;dim=2;pmin=1;pmax=60;gt=0.0000001,</33000/0/9/0>,</33000/0/9/5>;pmin=3",
    );
    expect(await server.discover("/33000/0/9/5")).toBe(
      "</33000/0/9/5>;pmin=3;pmax=60;gt=0.0000001",
    );
    expect(await codeOf(server.read("/33000/0/15", { accept: LINK }))).toBe("4.04");
  });
});

describe("composite operations", () => {
  test("read what can be read, each value once", async () => {
    const { server } = await registered();
    const read = (paths, more) => server.request("FETCH", "/", { ...senml(paths), ...more });
    const response = await read(["/1/0/1", "/33000/0/9", "/33000/0/9/5", "/9/0", "/33000/0/13"]);
    expect(valuesOf(response)).toEqual({ "/1/0/1": 300, "/33000/0/9/0": 10, "/33000/0/9/5": 50 });
    expect(await codeOf(read(["/9/0"]))).toBe("4.04");
    expect(await codeOf(read([]))).toBe("4.00");
    expect(await codeOf(read(["/1"], { accept: TLV }))).toBe("4.06");
    expect(await codeOf(read(["/1"], { contentFormat: TLV }))).toBe("4.15");
  });

  test("write across objects, or not at all", async () => {
    const { server, client, object } = await registered();
    const write = (values) => codeOf(server.request("iPATCH", "/", senml(values)));
    expect(await write({ "/1/0/1": 60, "/33000/0/9/1": 1 })).toBe("2.04");
    expect(await write({ "/1/0/1": 70, "/33000/0/10": 101 })).toBe("4.00");
    expect(await write({ "/1/0/1": 70, "/33000/0/15": "x" })).toBe("4.04");
    expect(await write({ "/1/0/1": 70, "/33000/0/11": "x" })).toBe("4.05");
    expect(await write({ "/1/0/1": 70, "/33000/3/0": "x" })).toBe("4.04");
    expect(await client.read("/1/0/1")).toBe(60);
    expect([...object.row.list.keys()].sort()).toEqual([0, 1, 5]);
  });
});

describe("the application", () => {
  test("reads and writes by path, under a server's rules", async () => {
    const { client, object } = await registered();
    await client.write({ "/33000/0/10": 7n, "/33000/0/300": new Map([[2, "b"]]) });
    expect(object.row.percent).toBe(7);
    expect(await client.readAll("/33000/0/300")).toEqual({ "/33000/0/300/2": "b" });
    await expect(client.read("/33000/0/15")).rejects.toMatchObject({ code: "4.04" });
    await expect(client.read("33000")).rejects.toMatchObject({ code: "USAGE" });
    for (const values of [
      { "/33000/0/10": 101 },
      { "/33000/0/1": 1.5 },
      { "/33000/0/9": 1 },
      { "/33000/0/9": new Map([[-1, 1]]) },
    ]) {
      await expect(client.write(values)).rejects.toMatchObject({ code: "4.00" });
    }
  });

  test("serves one object from several implementations", async () => {
    const { client, server } = await registered();
    const lamp = (onOff) => implement(LightControl, { read: { onOff: () => onOff }, write: {} });
    const [first, second] = [lamp(false), lamp(true)];
    client.add(first);
    client.add(second, { instanceId: 4 });
    expect(valuesOf(await server.read("/3311", json))).toEqual({
      "/3311/0/5850": false,
      "/3311/4/5850": true,
    });
    client.remove(first);
    expect(await client.readAll("/3311")).toEqual({ "/3311/4/5850": true });
  });

  test("is told why an object cannot be added", async () => {
    const { client, object } = await registered();
    const add = (more, options) => () => client.add(implement({ ...Sample, ...more }, {}), options);
    expect(add({})).toThrow("instance 0 exists");
    expect(add({ version: "2.0" })).toThrow("already has version 1.0");
    expect(add({}, { instanceId: 65535 })).toThrow("0 to 65534");
    expect(add({ id: 9, multiple: false }, { instanceId: 1 })).toThrow("only instance is 0");
    expect(add({ id: 1 })).toThrow("objects 0, 1 and 2");
    expect(() => client.add(object.implementation)).toThrow("there already");
  });
});
