import { describe, expect, it } from "vitest";
import { image, rig } from "./rig.js";

const IMAGE = image(5000);
const never = () => new Promise(() => undefined);
const once = (handler) => {
  let calls = 0;
  return () => (calls++ === 0 ? handler() : undefined);
};

describe("a handler may await client.write", () => {
  it.each([
    ["reset", "an empty URI", (unit) => unit.link("")],
    ["reset", "an empty package", (unit) => unit.push(Buffer.alloc(0))],
    ["reset", "Cancel", (unit) => unit.server.execute("/5/0/10")],
    ["remember", "a URI", (unit) => unit.link("coap://files.test/fw")],
  ])("in %s, after %s", async (handler, _, act) => {
    const unit = await rig({
      from: { state: "downloaded" },
      options: { objectVersion: "1.1" },
      handlers: { [handler]: () => unit.client.write({ "/1/0/1": 777 }) },
    });
    expect((await unit.network.until(act(unit), 1000)).code).toBe("2.04");
    expect(await unit.read("/1/0/1")).toBe("777");
    expect((await unit.server.write("/1/0/1", "888")).code).toBe("2.04");
    expect(unit.events.fault).toEqual([]);
  });
});

describe("a handler that never returns", () => {
  it.each([
    ["remember", 2],
    ["open", 2],
    ["write", 2],
    ["finish", 5],
    ["coapParameters", 4],
  ])("in %s ends the pull with result %i, and the next one works", async (handler, result) => {
    const unit = await rig({ handlers: { [handler]: once(never) } });
    unit.link("coap://files.test/fw").catch(String);
    await unit.clock.advance(599_000);
    expect(await unit.outcome()).toEqual([1, 0]);
    await unit.clock.advance(2000);
    expect(await unit.outcome()).toEqual([0, result]);
    expect(unit.events.failure[0].error.message).toContain(
      `"${handler}" has not ended after 600 s`,
    );
    await unit.push(IMAGE);
    expect(await unit.outcome()).toEqual([2, 0]);
  });

  it("in reset holds up no other Write, and is reported", async () => {
    const options = { handlerTimeoutSeconds: 20 };
    const unit = await rig({ from: { state: "downloaded" }, options, handlers: { reset: never } });
    unit.link("").catch(String);
    await unit.clock.advance();
    await unit.client.write({ "/1/0/1": 777 });
    await unit.clock.advance(20_000);
    expect(await unit.outcome()).toEqual([0, 0]);
    expect(unit.events.fault[0].error.message).toContain('"reset" has not ended');
  });

  it("in performUpgrade gives result 8 after two hours", async () => {
    const unit = await rig({ from: { state: "downloaded" }, handlers: { performUpgrade: never } });
    await unit.update();
    await unit.clock.advance(7_199_000);
    expect(await unit.outcome()).toEqual([3, 0]);
    await unit.clock.advance(1000);
    expect(await unit.outcome()).toEqual([2, 8]);
  });

  it("holds up a stop for seconds only", async () => {
    const unit = await rig({ handlers: { write: never, reset: never } });
    await unit.link("coap://files.test/fw");
    await unit.clock.advance();
    await unit.network.until(unit.updater.stop(), 10_000);
    expect(unit.events.fault).toHaveLength(1);
  });
});
