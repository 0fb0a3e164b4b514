import { expect, test } from "vitest";
import { errorCodesOf, faultsOf, never, Probe, throwing, withModule } from "./support.js";

const labelled = {
  start: ({ addObject, state, refuse }) =>
    addObject(Probe, {
      read: { value: () => 1, label: () => state.get("label") ?? "" },
      write: {
        async label(text) {
          await state.set("label", text);
          if (text === "busy") throw refuse("not now", "5.03");
          if (text === "bad") throw refuse("no such label");
        },
      },
    }),
};

test("timers run on the agent's clock, never overlap, and end with the run", async () => {
  const { rig, context } = await withModule({});
  const calls = [];
  context.after(5, () => calls.push("once"));
  context.after(5, () => calls.push("cancelled"))();
  context.every(4, () => (calls.push("slow"), never()));
  const cancel = context.every(3, () => calls.push("each"));
  await rig.advance(7000);
  cancel();
  context.after(60, () => calls.push("late"));
  await rig.advance(30_000);
  await rig.restart();
  await rig.advance(120_000);
  expect(calls).toEqual(["each", "slow", "once", "each"]);
});

test("onWind gets the current wind, each reading and the lapse", async () => {
  const { rig, context } = await withModule({});
  const winds = [];
  await rig.wind(5);
  context.onWind((wind) => winds.push(wind));
  await rig.wind({ knots: 7, gustKnots: 9 });
  await rig.advance(3600_000);
  const nature = "measured";
  expect(winds).toEqual([{ knots: 5, nature }, { knots: 7, gustKnots: 9, nature }, undefined]);
});

test("now is absent while the clock is not set", async () => {
  const { rig, runs } = await withModule({});
  expect(runs[0].now()).toEqual(new Date(rig.clock.wallMs()));
  await rig.powerCut({ clockState: "unset" });
  expect(runs[1].now()).toBeUndefined();
});

test("a fault that a module reports shows until it is over, and a fed watch is quiet", async () => {
  const { rig, context } = await withModule({ start: (c) => c.every(5, c.watch(10)) });
  context.setFault("no probe");
  await rig.advance(60_000);
  expect([await faultsOf(rig), await errorCodesOf(rig)]).toEqual(["module x: no probe", [0]]);
  context.setFault();
  expect(await faultsOf(rig)).toBe("");
});

test("every stop step runs, the last one first, whichever hangs, throws or comes late", async () => {
  const { rig, context, runs } = await withModule({});
  const steps = [];
  context.onStop(() => steps.push("first"));
  context.onStop(never);
  context.onStop(throwing());
  context.onStop(() => (steps.push(context.signal.aborted), context.state.set("last", 1)));
  await rig.restart();
  context.onStop(() => steps.push("late"));
  expect(steps).toEqual([true, "first", "late"]);
  await expect(context.state.set("last", 2)).rejects.toThrow("has stopped");
  expect(runs[1].state.get("last")).toBe(1);
});

test("handlers may be the methods of a class", async () => {
  class Readers {
    #value = 4;
    value() {
      return this.#value;
    }
  }
  const { rig } = await withModule({ start: (c) => c.addObject(Probe, { read: new Readers() }) });
  expect(await rig.read("/3303/0/5700")).toBe(4);
});

test("state is stored with the whole request or not at all, and outlasts a power cut", async () => {
  const { rig } = await withModule(labelled);
  expect((await rig.write("/3303/0/5750", "pier")).code).toBe("2.04");
  expect(await rig.write("/3303/0/5750", "bad")).toMatchObject({ code: "4.00", text: /no such/ });
  expect((await rig.write("/3303/0/5750", "busy")).code).toBe("5.03");
  expect((await rig.write("/3303/0/5750", "a".repeat(17_000))).code).toMatch(/^4/);
  const both = { "/3303/0/5750": "other", "/26244/0/0": '{"nonsense":1}' };
  expect((await rig.writeComposite(both)).code).toBe("4.00");
  rig.disk.failWith = "ENOSPC";
  const beforeMs = rig.clock.monotonicMs();
  expect((await rig.write("/3303/0/5750", "full")).code).toMatch(/^5/);
  expect(rig.clock.monotonicMs() - beforeMs).toBeLessThan(2000);
  rig.disk.failWith = undefined;
  expect(await rig.read("/3303/0/5750")).toBe("pier");
  await rig.powerCut();
  expect(await rig.read("/3303/0/5750")).toBe("pier");
});

test("state keeps a value as it was when it was set, from a timer of a handler too", async () => {
  const { rig, context } = await withModule({
    start: ({ addObject, after, state }) =>
      addObject(Probe, {
        read: { label: () => "" },
        write: { label: (text) => void after(0, () => state.set("label", text)) },
      }),
  });
  const list = [1];
  const setting = context.state.set("list", list);
  list.push(2);
  await rig.until(setting);
  await rig.write("/3303/0/5750", "pier");
  await rig.advance(1000);
  expect(["list", "label", "constructor"].map(context.state.get)).toEqual([[1], "pier", undefined]);
  await rig.until(context.state.set("list", undefined));
  expect(context.state.get("list")).toBeUndefined();
});

test("a Factory Reset drops keys and state, even what the module stores as it stops", async () => {
  const { rig, runs, context } = await withModule({
    config: { bus: { type: "integer", default: 1, remote: "live" } },
  });
  await rig.patch({ modules: { x: { bus: 2 } } });
  await rig.until(context.state.set("count", 1));
  context.onStop(() => context.state.set("count", 2));
  await rig.execute("/3/0/5");
  await rig.advance(10_000);
  expect(runs.length).toBeGreaterThan(1);
  await rig.restart();
  expect([runs.at(-1).state.get("count"), runs.at(-1).settings]).toEqual([undefined, { bus: 1 }]);
});

test("sent values keep their times across an outage and a power cut", async () => {
  const { rig, context } = await withModule(labelled);
  const expected = [];
  const send = async (value) => {
    const timeMs = Math.floor(rig.clock.wallMs() / 1000) * 1000;
    expected.push({ path: "/3303/0/5700", value, timeMs });
    context.send({ "/3303/0/5700": value });
    await import("../../../src/agent/modules/history/delivery.js");
    await rig.advance(900_000);
  };
  await send(1.5);
  expect(rig.sent).toEqual(expected);
  rig.server.offline = true;
  await send(2.5);
  await send(3.5);
  await rig.powerCut({ offMs: 60_000 });
  rig.server.offline = false;
  await rig.advance(1800_000);
  expect(rig.sent).toEqual(expected);
});

test("a stored value whose object has gone does not hold up the rest", async () => {
  let ids = [3303, 3304];
  const { rig, context } = await withModule({
    start: (c) => ids.map((id) => c.addObject({ ...Probe, id }, { read: { value: () => 1 } })),
  });
  context.send({ "/3304/0/5700": 1 });
  context.send({ "/3303/0/5700": 2 });
  await import("../../../src/agent/modules/history/delivery.js");
  ids = [3303];
  await rig.restart();
  await rig.advance(1800_000);
  expect(rig.sent.map(({ value }) => value)).toEqual([2]);
});

test.each([
  [{}, /values by path/],
  [{ "/3346/0/5700": 1 }, /not the path of a value in this module/],
  [{ "/3303/0/5700": NaN }, /does not fit/],
  [{ "/3303/0/5750": "a".repeat(2000) }, /at most 1024 bytes/],
])("send refuses case %#", async (values, cause) => {
  const { context } = await withModule(labelled);
  expect(() => context.send(values)).toThrow(cause);
});
