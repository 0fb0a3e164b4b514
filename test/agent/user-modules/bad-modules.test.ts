import { writeFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { virtualAgent } from "../../support/virtual-agent.js";
import { errorCodesOf, faultsOf, never, Probe, throwing, withModule } from "./support.js";

async function expectLeftOut(rig, cause: RegExp) {
  const named = new RegExp(`module x is left out: .*${cause.source}`);
  expect(rig.logged(named)).toHaveLength(1);
  expect(await faultsOf(rig)).toMatch(named);
  expect(Object.values(await rig.read("/26241/0")).join()).toMatch(named);
  expect(await errorCodesOf(rig)).toEqual([19]);
  expect(await rig.read("/3303")).toBe("4.04");
  await rig.wind(20);
  expect(rig.driver.frame.some(Boolean)).toBe(true);
  expect([rig.giveUps, rig.agent.client.status]).toEqual([0, "registered"]);
}

const read = { value: () => 1 };
const listing = (instances) => (c) => c.addObject({ ...Probe, id: 3304 }, { read, instances });

test.each([
  ["throws at its start", throwing(), /boom/],
  ["throws what has no text", throwing(Object.create(null)), /an object/],
  ["rejects", () => Promise.reject(new Error("boom")), /boom/],
  ["never finishes starting", never, /has not ended after 30 s/],
  ["throws from a timer", (c) => c.after(5, throwing()), /boom/],
  ["rejects from a timer", (c) => c.every(5, async () => throwing()()), /boom/],
  ["throws at the wind", (c) => c.onWind(throwing()), /boom/],
  ["gives no sign of life", (c) => c.watch(10), /no sign of life for 10 s/],
  ["misuses a timer", (c) => c.every(() => 1, 5), /every takes a number of seconds first/],
  ["cannot list its instances", listing(throwing()), /boom/],
  [
    "lists instances without end",
    listing(function* () {
      for (let id = 0; ;) yield id++;
    }),
    /at most 128/,
  ],
])("a module that %s costs only itself", async (_, start, cause) => {
  const { rig } = await withModule({ start: (c) => (c.addObject(Probe, { read }), start(c)) });
  await rig.wind(5);
  await rig.advance(31_000);
  await expectLeftOut(rig, cause);
});

test.each([
  [undefined, /x\.mjs does not exist/],
  ["export default {", /x\.mjs: /],
  ["throw new Error('boom')", /boom/],
  ["export const start = 1", /default export must be an object/],
  ["export default { strat() {} }", /did you mean "start"/],
  ["export default { config: { a: { type: 'strin' } } }", /did you mean "string"/],
  ["export default { config: { a: { type: 'string', choices: 'b' } } }", /array of strings/],
  ["export default { config: { a: { type: 'file', remote: 'live' } } }", /no server may/],
  ["export default { sources: [{ name: 'uuapp', read() {} }] }", /built in/],
])("a file of %s is left out", async (text, cause) => {
  const rig = await virtualAgent({ modules: { x: { path: "x.mjs" } } }, ({ folder }) => {
    if (text) writeFileSync(path.join(folder, "x.mjs"), text);
  });
  await expectLeftOut(rig, cause);
});

test("a module that has failed is tried again later, and others run meanwhile", async () => {
  let starts = 0;
  const rig = await virtualAgent({}, (each) => {
    each.modules = {
      x: { start: () => starts++ < 2 && throwing()() },
      y: { start: (c) => c.addObject(Probe, { read }) },
    };
  });
  expect(await rig.read("/3303/0/5700")).toBe(1);
  await rig.advance(29 * 60_000);
  expect([starts, await errorCodesOf(rig)]).toEqual([2, [19]]);
  await rig.advance(2 * 60_000);
  expect([starts, await errorCodesOf(rig)]).toEqual([3, [0]]);
});

test("a module cannot add to any object of the unit's, even one that is yet to come", async () => {
  const { rig, context } = await withModule({});
  const add = (id) => () => context.addObject({ ...Probe, id }, { read, instances: () => [0, 9] });
  expect(add(3332)).toThrow("the unit's own");
  await rig.wind({ knots: 5, directionDegrees: 90 });
  const ids = rig.agent.client.context.model.objectIds();
  expect(ids).toContain(3332);
  for (const id of ids) expect(add(id), `object ${id}`).toThrow("the unit's own");
});

test("a handler that throws or hangs fails only its request", async () => {
  const { rig } = await withModule({
    start: (c) =>
      c.addObject(Probe, { read: { value: throwing(), label: () => "" }, write: { label: never } }),
  });
  expect(await rig.read("/3303/0/5700")).toBe("5.00");
  expect((await rig.write("/3303/0/5750", "a")).code).toMatch(/^5/);
  expect((await rig.write("/3311/0/5851", 40)).code).toBe("2.04");
  await rig.advance(300_000);
  expect([rig.giveUps, await errorCodesOf(rig)]).toEqual([0, [0]]);
});
