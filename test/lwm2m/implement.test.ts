import { describe, expect, test, vi } from "vitest";
import { badRequest, implement } from "../../src/lwm2m/index.js";
import { codeOf, registered, SECOND, secondsOf, senml, TEXT, textsOf } from "./rig.js";
import { Sample, sample } from "./sample.js";
import { warningsOf } from "./warnings.js";

const nothing = () => undefined;

describe("a writer for each resource", () => {
  async function writing(more = {}) {
    const row = { text: "hello", integer: 1, percent: 50, float: 5 };
    const log = [];
    const writer =
      (key) =>
      async (value, { instanceId, shortServerId }) => {
        if (value === 13) return badRequest(key, "unlucky");
        log.push(`${key}=${value} ${instanceId} ${shortServerId}`);
        row[key] = value;
      };
    const implementation = implement(Sample, {
      read: Object.fromEntries(Object.keys(row).map((key) => [key, () => row[key]])),
      write: {
        ...Object.fromEntries(
          ["text", "integer", "percent", "password"].map((key) => [key, writer(key)]),
        ),
        ...more,
      },
    });
    const parts = await registered({ object: { implementation } });
    const patch = (values) => codeOf(parts.server.request("iPATCH", "/", senml(values)));
    return { ...parts, row, log, patch };
  }

  test("is called for what is written, and only for that", async () => {
    const { patch, log } = await writing();
    expect(await patch({ "/33000/0/12": "secret", "/33000/0/1": 2 })).toBe("2.04");
    expect(log).toEqual(["integer=2 0 1", "password=secret 0 1"]);
  });

  test("is undone when a later one refuses, before what cannot be undone has run", async () => {
    const { patch, log, row } = await writing();
    expect(await patch({ "/33000/0/12": "secret", "/33000/0/1": 2, "/33000/0/10": 13 })).toBe(
      "4.00",
    );
    expect([log, row.integer]).toEqual([["integer=2 0 1", "integer=1 0 1"], 1]);
  });

  test("is undone when the disk fails", async () => {
    const { patch, row, storage, takeFaults } = await writing();
    storage.full = true;
    expect(await patch({ "/33000/0/1": 2, "/1/0/1": 60 })).toBe("5.00");
    expect([row.integer, takeFaults().length]).toEqual([1, 1]);
  });

  test("waits for validate", async () => {
    const { patch, log } = await writing({ validate: () => badRequest("no") });
    expect([await patch({ "/33000/0/1": 2 }), log]).toEqual(["4.00", []]);
  });

  test("leaves a resource that has none to commit, or else unwritable", async () => {
    expect(await (await writing()).patch({ "/33000/0/3": 2 })).toBe("4.05");
    const commit = vi.fn();
    expect(await (await writing({ commit })).patch({ "/33000/0/3": 2 })).toBe("2.04");
    expect(commit.mock.calls[0][0]).toMatchObject({ float: 2 });
  });
});

const withResource = (fields) => ({
  ...Sample,
  resources: { ...Sample.resources, level: { ...Sample.resources.integer, id: 99, ...fields } },
});

test.each([
  [
    Sample,
    { write: nothing },
    "write must be an object such as { text: (value) => ... }, not a function",
  ],
  [Sample, { write: { comit: nothing } }, 'did you mean "commit"?'],
  [Sample, { write: { serial: nothing } }, "write.serial is no writable resource"],
  [Sample, { write: { text: "a" } }, "write.text must be a function, not a string"],
  [Sample, { create: nothing }, "create must be an object"],
  [Sample, { read: { text: "a" } }, "read.text must be a function, not a string"],
  [Sample, { read: { txet: nothing } }, 'read.txet is no resource; did you mean "text"?'],
  [Sample, { read: { 0: nothing } }, 'read.0 is no resource; did you mean "text"?'],
  [Sample, { write: { 0: nothing } }, 'did you mean "text"?'],
  [Sample, { execute: nothing }, "execute must be an object such as { run: () => ... }"],
  [Sample, { instances: [0, 1] }, "instances must be a function, not an array"],
  [Sample, { participant: { save: {} } }, "participant.save must be a function"],
  [Sample, { attributes: { pmin: 9, pmax: 3 } }, "pmax must not be below pmin"],
  [Sample, { attributes: { resources: { text: { st: 1 } } } }, "only to a numeric resource"],
  [Sample, { attributes: { resources: { flot: { st: 1 } } } }, 'did you mean "float"?'],
  [Sample, undefined, "the second argument must be an object"],
  [undefined, {}, "the first argument must be a definition"],
  [{ ...Sample, id: "33000" }, {}, "id must be a whole number"],
  [{ ...Sample, version: 1 }, {}, 'version must be a string such as "1.0"'],
  [withResource({ id: 0 }), {}, "resources.level has the same id as text"],
  [
    withResource({ type: "Float" }),
    {},
    'resources.level.type is no data type; did you mean "float"?',
  ],
  [withResource({ operations: "rw" }), {}, "resources.level.operations must be"],
  [withResource({ range: { min: 9, max: 0 } }), {}, "min above its max"],
])("what could never work throws USAGE, case %#", (definition, handlers, words) => {
  expect(() => implement(definition, handlers)).toThrow(
    expect.objectContaining({ code: "USAGE", message: expect.stringContaining(words) }),
  );
});

test.each([
  [Sample, { write: {} }, "write would change nothing, so servers are refused"],
  [Sample, { write: { validate: nothing } }, "write would change nothing"],
  [
    Sample,
    { write: { text: nothing, resources: ["text", "float"] } },
    "a Write of float would change nothing",
  ],
  [Sample, { delete: {} }, "delete would change nothing"],
  [Sample, { reads: {} }, 'reads has no effect; did you mean "read"?'],
  [Sample, { read: { flaot: nothing } }, 'read.flaot is no resource; did you mean "float"?'],
  [Sample, { read: { run: nothing } }, "read.run is not readable"],
  [Sample, { read: Object.create({ text: nothing }) }, "read.text is inherited"],
  [Sample, { write: { commit: nothing, validat: nothing } }, 'did you mean "validate"?'],
  [Sample, { participant: { finnish: nothing, state: 1 } }, 'did you mean "finish"?'],
  [withResource({ range: [0, 9] }), {}, "range should be { min, max }"],
  [withResource({ unit: "m" }), {}, 'did you mean "units"?'],
])("what has no effect gets a warning, case %#", (definition, handlers, words) => {
  expect(warningsOf(() => implement(definition, handlers))).toEqual([
    expect.stringContaining(words),
  ]);
});

test("a group that would change nothing acknowledges nothing", async () => {
  let object;
  const inert = { write: { commit: undefined }, create: {}, delete: {} };
  expect(warningsOf(() => (object = sample(inert)))).toHaveLength(3);
  const { server } = await registered({ object });
  const codes = [
    await server.write("/33000/0/0", "a"),
    await server.request("POST", "/33000/0", senml({ "/33000/0/0": "a" })),
    await server.request("POST", "/33000", senml({ "/33000/1/0": "a" })),
    await server.request("DELETE", "/33000/0"),
  ].map(({ code }) => code);
  expect(codes).toEqual(["4.05", "4.05", "4.05", "4.05"]);
});

test("a misspelt change signal gets one warning, and a sound object none", () => {
  const signal = ({ implementation }) =>
    ["float", "flaot", "flaot"].forEach((key) => implementation.changed(key));
  expect(warningsOf(() => signal(sample()))).toEqual([
    expect.stringContaining('did you mean "float"?'),
  ]);
});

test("a signal for an instance that is no number gets a warning", () => {
  expect(warningsOf(() => sample().implementation.changed("float", "0"))).toEqual([
    expect.stringContaining("as a number, not a string"),
  ]);
});

test.each([
  [async () => [0], "it must give the IDs at once"],
  [() => Object.keys({ 0: true }), "an ID is a whole number"],
])(
  "an instances handler that gives no IDs is told what to give, case %#",
  async (instances, words) => {
    const { takeFaults } = await registered({ object: sample({ instances }) });
    expect(takeFaults()).toEqual([expect.stringContaining(words)]);
  },
);

describe("default attributes", () => {
  const FLOAT = "/33000/0/3";
  const object = () =>
    sample({ attributes: { pmin: 2, pmax: 100, resources: { float: { st: 3 } } } });

  test("count before the Server object's, and show in Discover", async () => {
    const parts = await registered({ object: object(), account: { defaultMaxPeriodSeconds: 10 } });
    const { server, clock } = parts;
    const { notifications } = await server.observe(FLOAT, { accept: TEXT });
    for (const value of [6, 9]) {
      parts.object.set("float", value);
      await clock.advance(5 * SECOND);
    }
    await clock.advance(100 * SECOND);
    expect([textsOf(notifications), secondsOf(notifications)]).toEqual([
      ["9", "9"],
      [5, 105],
    ]);
    expect(await server.discover(FLOAT)).toBe(`<${FLOAT}>;pmin=2;pmax=100;st=3`);
    expect(await server.discover("/33000")).toMatch(
      /^<\/33000>;pmin=2;pmax=100,<\/33000\/0>,.*<\/33000\/0\/3>;st=3,/,
    );
    expect(parts.storage.writes).toBe(0);
  });

  test("give way to a server's at any level, until it unsets them", async () => {
    const { server } = await registered({ object: object() });
    await server.request("PUT", "/33000?pmax=1");
    expect(await server.discover(FLOAT)).toBe(`<${FLOAT}>;pmin=1;pmax=1;st=3`);
    await server.request("PUT", "/33000?pmax");
    expect(await server.discover(FLOAT)).toBe(`<${FLOAT}>;pmin=2;pmax=100;st=3`);
  });
});
