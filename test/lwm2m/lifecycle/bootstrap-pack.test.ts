import { Encoder } from "cbor-x";
import { expect, test, vi } from "vitest";
import { BOOTSTRAP, ONE, senml, Site, TWO, writeAccount } from "../security/support.js";

const ACCOUNT = {
  ...{ "/0/5/0": TWO.uri, "/0/5/1": false, "/0/5/2": 3, "/0/5/10": 7 },
  ...{ "/1/3/0": 7, "/1/3/1": 60, "/1/3/6": false, "/1/3/7": "U" },
};
const isPackRequest = ({ path }) => path === "/bspack";

/** A client of server one, whose bootstrap server has this answer. */
async function offered(code, fields = {}) {
  const site = await new Site({ version: "1.2", bootstrap: BOOTSTRAP, servers: [ONE] }).start();
  site.bs.refuse(isPackRequest, code, 1, fields);
  await site.beginBootstrap();
  // The pack's code is loaded on real time.
  await vi.waitFor(
    () => expect(site.phases[1] ?? site.bs.of("bootstrap")[0]).toBeDefined(),
    30_000,
  );
  await site.clock.advance();
  return site;
}

const encode = (value) => new Encoder({ mapsAsObjects: false }).encode(value);
const labelled = ([n, v]) =>
  new Map([
    [0, n],
    [{ number: 2, string: 3, boolean: 4 }[typeof v], v],
  ]);
const tree = new Map([
  [
    [0, 5],
    new Map<number, unknown>([
      [0, TWO.uri],
      [1, false],
      [2, 3],
      [10, 7],
    ]),
  ],
  [
    [1, 3],
    new Map<number, unknown>([
      [0, 7],
      [1, 60],
      [6, false],
      [7, "U"],
    ]),
  ],
]);

test.each([
  ["SenML JSON", senml(ACCOUNT)],
  ["SenML CBOR", { contentFormat: 112, payload: encode(Object.entries(ACCOUNT).map(labelled)) }],
  ["LwM2M CBOR", { contentFormat: 11544, payload: encode(tree) }],
])("a pack in %s replaces the accounts, with no further request", async (_, pack) => {
  const site = await offered("2.05", pack);
  expect(site.bs.received).toMatchObject([
    { code: "0.01", accept: 112, query: { ep: "pier", acc: "</0/0>" } },
  ]);
  expect(site.phases).toEqual(["started", "finished"]);
  await site.powerCut();
  expect(site.client.servers).toMatchObject([{ shortServerId: 7, status: "registered" }]);
  await site.beginBootstrap();
  expect(site.phases).toEqual(["started"]);
});

test("each object in it is replaced, and no other", async () => {
  const site = await offered(
    "2.05",
    senml({ "/3311/1/5850": true, "/3311/4/5850": true, "/9/0/0": "x" }),
  );
  expect([...site.unit.lamps.keys()]).toEqual([1, 4]);
  expect(site.unit.lamps.get(1).onOff).toBe(true);
  expect(site.client.servers).toMatchObject([{ uri: ONE.uri, status: "registered" }]);
});

test.each([
  ["4.04", "4.04", {}, undefined],
  ["5.01", "5.01", {}, undefined],
  ["an empty pack", "2.05", senml({}), /empty/],
  ["junk", "2.05", { contentFormat: 112, payload: "junk" }, /of no use/],
  ["an unknown format", "2.05", { contentFormat: 50, payload: "{}" }, /format 50/],
  [
    "an inconsistent pack",
    "2.05",
    senml({ ...ACCOUNT, "/1/3/0": 8, "/3311/4/5850": true }),
    /inconsistent/,
  ],
  ["a bad value", "2.05", senml({ ...ACCOUNT, "/3311/0/5851": 101 }), /5851/],
  [
    "a pack that overwrites the bootstrap account",
    "2.05",
    senml({ "/0/0/1": false }),
    /overwrites/,
  ],
])(
  "after %s nothing has changed, and Bootstrap-Request follows",
  async (_, code, fields, warning) => {
    const site = await offered(code, fields);
    expect(site.events.warning.filter((each) => each.code === "bootstrap-pack")).toMatchObject(
      warning ? [{ message: expect.stringMatching(warning) }] : [],
    );
    expect([...site.unit.lamps.keys()]).toEqual([0, 1]);
    expect(site.storage.history).toEqual([]);
    expect(await site.bs.discover("/0")).toBe(
      `</>;lwm2m=1.2,</0>;ver=1.2,</0/0>,</0/1>;ssid=1;uri="${ONE.uri}"`,
    );
    await writeAccount(site.bs, 2, TWO.uri);
    expect((await site.finish()).code).toBe("2.04");
  },
);
