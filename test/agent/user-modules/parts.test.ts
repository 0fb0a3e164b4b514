import { expect, test } from "vitest";
import { RecordingDriver } from "../../support/virtual-agent.js";
import { errorCodesOf, faultsOf, never, Probe, throwing, withModule } from "./support.js";

test("a module brings an object, a source and a driver", async () => {
  const driver = new RecordingDriver();
  const { rig } = await withModule(
    {
      config: { knots: { type: "number", default: 20 } },
      sources: [{ name: "mine", read: ({ settings }) => ({ knots: settings.knots }) }],
      drivers: [{ name: "lamp", create: () => driver }],
      start: (context) => context.addObject(Probe, { read: { value: () => 18.5 } }),
    },
    { wind: { source: "mine" }, strip: { driver: "lamp", pixels: 8 } },
  );
  await rig.advance(2000);
  expect(rig.logged(/left out/)).toEqual([]);
  expect(await rig.read("/3303/0/5700")).toBe(18.5);
  expect(rig.agent.unit.wind.current.reading.knots).toBe(20);
  expect(driver.frame).toHaveLength(8);
  expect(driver.frame.some(Boolean)).toBe(true);
});

const withSource = (source, more = {}) =>
  withModule({ sources: [{ name: "mine", ...source }], ...more }, { wind: { source: "mine" } });
const reporting = (start) => ({ create: () => ({ start, stop: never }) });

test.each([
  ["throws", { read: throwing() }, /boom/],
  ["throws what has no text", { read: throwing(Object.create(null)) }, /an object/],
  ["hangs", { read: never }, /no (answer|reply)|time/i],
  ["gives nothing", { read: () => undefined }, /expected a reading/],
  ["gives text", { read: () => ({ knots: "12" }) }, /knots must be a number/],
  ["gives NaN", { read: () => ({ knots: 3, gustKnots: NaN }) }, /gustKnots must be a number/],
  ["misspells", { read: () => ({ knot: 3 }) }, /did you mean "knots"/],
  ["gives old wind", { read: () => ({ knots: 3, ageMs: 1e9 }) }, /s old/],
  ["cannot be made", { create: throwing() }, /boom/],
  ["is never made", { create: never }, /create/],
  ["lacks its methods", { create: () => ({}) }, /start of the source must be a function/],
  ["hangs at its start", reporting(never), /start/],
  ["reports junk", reporting((_, report) => report(7)), /expected a reading/],
])("a source that %s is a fault of the source, and no more", async (_, source, fault) => {
  const { rig } = await withSource(source);
  await rig.advance(600_000);
  expect(await faultsOf(rig)).toMatch(fault);
  expect(rig.agent.unit.wind.current).toBeUndefined();
  expect([rig.giveUps, rig.agent.client.status]).toEqual([0, "registered"]);
});

test("a reporting source that fails to start is started again", async () => {
  let starts = 0;
  const { rig } = await withSource(
    reporting((_, report) =>
      starts++ === 0 ? throwing()() : report({ kind: "reading", reading: { knots: 9 } }),
    ),
  );
  await rig.advance(75_000);
  expect(await rig.read("/3346/0/5700")).toBe(9);
});

test("a trial key that breaks the module's source is undone", async () => {
  const { rig } = await withSource(
    { read: ({ settings }) => ({ knots: settings.bus === 1 ? 9 : NaN }) },
    { config: { bus: { type: "integer", default: 1, remote: "trial" } } },
  );
  await rig.advance(2000);
  expect((await rig.patch({ modules: { x: { bus: 2 } } })).code).toBe("2.04");
  await rig.advance(1800_000);
  expect((await rig.settings()).modules.x.bus).toBe(1);
});

const driverWith = (more) => () =>
  Object.defineProperties(new RecordingDriver(), Object.getOwnPropertyDescriptors(more));

test.each([
  ["cannot be made", throwing(), /boom/],
  ["is never made", never, /create/],
  ["is junk", () => 7, /open of the driver must be a function/],
  ["hangs as it opens", driverWith({ open: never }), /open/],
  ["throws as it writes", driverWith({ write: throwing() }), /boom/],
  ["hangs in all", driverWith({ write: never, close: never }), /has not answered/],
  ["would repaint without a pause", driverWith({ repaintMs: 0 }), /repaintMs/],
  [
    "throws from a getter",
    driverWith({
      get trouble() {
        return throwing()();
      },
    }),
    /boom/,
  ],
])("a driver that %s is a fault of the driver, and no more", async (_, create, fault) => {
  const { rig } = await withModule(
    { drivers: [{ name: "lamp", create }] },
    { strip: { driver: "lamp" } },
  );
  await rig.wind(12);
  await rig.advance(300_000);
  expect(await faultsOf(rig)).toMatch(fault);
  expect(await errorCodesOf(rig)).toEqual([8]);
  expect([rig.giveUps, await rig.read("/3346/0/5700")]).toEqual([0, 12]);
});
