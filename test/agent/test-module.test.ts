import { readFile } from "node:fs/promises";
import { describe, expect, it, onTestFinished } from "vitest";
import { Rate } from "../../generated/index.js";
import { defineModule } from "../../src/agent/module.js";
// The runner loads source without the disk, so virtual time would not wait for it.
import "../../src/agent/modules/history/delivery.js";
import { testModule } from "../../src/agent/testing/index.js";

const Temperature = { ...Rate, id: 3303 };
const VALUE = "/3303/0/5700";

async function started(module, options = undefined) {
  const unit = await testModule(module, options);
  onTestFinished(() => unit.stop());
  return unit;
}

/** Counts the minutes, each after a read of the real disk. */
const counter = defineModule({
  config: { step: { type: "integer", min: 1, default: 1, remote: "live" } },
  async start(context) {
    await new Promise((resolve) => setTimeout(resolve, 20));
    const count = () => Number(context.state.get("count") ?? 0);
    const object = context.addObject(Temperature, { read: { sensorValue: count } });
    context.every(60, async () => {
      await readFile(import.meta.filename);
      await context.state.set("count", count() + context.settings.step);
      object.changed();
      context.send({ [VALUE]: count() });
    });
  },
});

describe("testModule", () => {
  it("runs a module on virtual time, which waits for the real disk", async () => {
    const unit = await started(counter, { name: "counter", settings: { step: 2 } });
    const observed = await unit.observe(VALUE);
    await unit.advanceSeconds(120);
    await unit.write("/26244/0/0", JSON.stringify({ modules: { counter: { step: 5 } } }));
    await unit.advanceSeconds(70);
    expect(observed.values).toEqual([0, 2, 4, 9]);
    expect(unit.faults).toEqual([]);
  });

  it("keeps state and unsent values across a restart without a link", async () => {
    const unit = await started(counter);
    unit.server.dropLink();
    await unit.advanceSeconds(120);
    await unit.restart();
    unit.server.restoreLink();
    await unit.advanceSeconds(900);
    expect(await unit.read(VALUE)).toBe(17);
    expect(unit.sent.slice(0, 3).map(({ value }) => value)).toEqual([1, 2, 3]);
  });

  it("starts anew when a server reboots the unit", async () => {
    let starts = 0;
    const unit = await started({ start: () => starts++ });
    await unit.execute("/3/0/4");
    await unit.advanceSeconds(10);
    expect([starts, unit.server.registered]).toEqual([2, true]);
  });

  it("gives wind to the module and the strip", async () => {
    const heard = [];
    const unit = await started({ start: ({ onWind }) => onWind((wind) => heard.push(wind)) });
    await unit.giveWind({ knots: 12, gustKnots: 15 });
    expect(heard).toEqual([{ knots: 12, gustKnots: 15, nature: "measured" }]);
    expect([unit.pixels[0], unit.pixels.at(-1)]).toEqual(["#0000ff", "#000000"]);
    await expect(unit.giveWind(12 as never)).rejects.toThrow("such as { knots: 12 }");
  });

  it("runs a module's source and driver where config names them", async () => {
    const firstLed = [];
    const create = () => ({
      open() {},
      write: (frame) => void firstLed.push(frame[0]),
      close() {},
    });
    const unit = await started(
      {
        sources: [{ name: "mast", read: () => ({ knots: 12 }) }],
        drivers: [{ name: "lamp", create }],
      },
      { config: { wind: { source: "mast" }, strip: { driver: "lamp", pixels: 16 } } },
    );
    await unit.advanceSeconds(1);
    expect(firstLed).toContain(0x0000ff);
    await expect(unit.giveWind({ knots: 1 })).rejects.toThrow("config names a wind source");
  });

  it("shows a fault that the module reports, and stops one whose onStop never ends", async () => {
    const unit = await started({
      start({ setFault, onStop }) {
        setFault("no probe");
        onStop(() => new Promise(() => undefined));
      },
    });
    expect(unit.faults).toEqual(["module test: no probe"]);
    await unit.stop();
    await expect(unit.read("/3/0/0")).rejects.toThrow("has been stopped");
  });

  it.each([
    [{ strat() {} }, {}, /strat is not known.*start/],
    [{ start: () => Promise.reject(new Error("no bus")) }, {}, /test is left out: no bus/],
    [{ start: ({ every }) => every(() => 1) }, {}, /every takes a number of seconds/],
    [counter, { settings: { step: 0 } }, /modules\.test\.step/],
    [counter, { settings: { stpe: 1 } }, /stpe/],
    [counter, { setings: {} }, /setings is not known.*settings/],
    [counter, { config: { wind: { source: "mats" } } }, /wind\.source/],
  ])("rejects with a slip's message: %#", async (module, options, message) => {
    await expect(testModule(module as never, options as never)).rejects.toThrow(message);
  });

  it("tells of a later failure once, at the next call or at the stop", async () => {
    const failing = { start: ({ after }) => after(60, () => Promise.reject(new Error("worn"))) };
    const unit = await started(failing);
    await expect(unit.advanceSeconds(61)).rejects.toThrow("module test is left out: worn");
    expect(unit.faults).toEqual(["module test is left out: worn"]);
    await unit.restart();
    await unit.server.advanceSeconds(61);
    await expect(unit.stop()).rejects.toThrow("worn");
  });
});
