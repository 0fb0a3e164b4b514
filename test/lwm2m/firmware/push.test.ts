import { describe, expect, it } from "vitest";
import { image, OPAQUE, rig } from "./rig.js";

const IMAGE = image(5000);
const SIZE = 1024;

function block({ server }, number, body = IMAGE, fields = {}) {
  return server.exchange({
    ...{ code: "PUT", path: "/5/0/0", ...OPAQUE, ...fields },
    block1: { number, more: (number + 1) * SIZE < body.length, size: SIZE },
    payload: body.subarray(number * SIZE, (number + 1) * SIZE),
  });
}

async function blocks(unit, numbers, body = IMAGE) {
  const codes = [];
  for (const number of numbers) codes.push((await block(unit, number, body)).code);
  return codes;
}

describe("a push", () => {
  it("ends Downloaded, with progress", async () => {
    const unit = await rig();
    expect((await unit.push(IMAGE)).code).toBe("2.04");
    expect(await unit.outcome()).toEqual([2, 0]);
    expect(unit.disk.bytes()).toEqual(IMAGE);
    expect(unit.disk.calls).toEqual(["open", "write", "finish"]);
    expect(unit.disk.opened).toEqual([{ offset: 0, totalBytes: 5000, shortServerId: 1 }]);
    expect(unit.events.progress.map((each) => each.receivedBytes)).toEqual([1024, 5000]);
    expect(unit.events.status.map((each) => each.state)).toEqual(["downloading", "downloaded"]);
  });

  it("is acknowledged only as it is written, while Reads are answered", async () => {
    const gate = [];
    const unit = await rig({ handlers: { write: () => new Promise((go) => gate.push(go)) } });
    let reply;
    void block(unit, 0).then((message) => (reply = message));
    await unit.clock.advance(500);
    expect(await unit.outcome()).toEqual([1, 0]);
    expect(reply).toBeUndefined();
    gate[0]();
    await unit.clock.advance();
    await unit.outcome();
    expect(reply.code).toBe("2.31");
  });

  it("replaces a package that is already there", async () => {
    const unit = await rig({ from: { state: "downloaded", result: "updateFailed" } });
    await unit.push(IMAGE);
    expect(await unit.outcome()).toEqual([2, 0]);
    expect(unit.disk.calls).toEqual(["reset", "open", "write", "finish"]);
  });

  it.each([
    ["falls silent", (unit) => unit.clock.advance(250_000)],
    ["skips a block", (unit) => block(unit, 3)],
    ["loses its link", (unit) => unit.server.loseLink()],
    ["meets a stop", (unit) => unit.updater.stop()],
  ])("that %s gives result 4 after a reset", async (_, act) => {
    const unit = await rig();
    await blocks(unit, [0, 1]);
    await act(unit);
    await unit.clock.advance(10_000);
    expect(await unit.outcome()).toEqual([0, 4]);
    expect(unit.disk.calls).toEqual(["open", "write", "reset"]);
  });

  it("past the limit is refused at its first block if it states its size", async () => {
    const unit = await rig({ options: { maxPackageBytes: 4999 } });
    const reply = await block(unit, 0, IMAGE, { size1: 5000 });
    expect(reply).toMatchObject({ code: "4.13", size1: 4999 });
    expect(await unit.outcome()).toEqual([0, 2]);
    expect(unit.disk.calls).toEqual([]);
  });

  it("past the limit is refused as it gets there if it does not", async () => {
    const unit = await rig({ options: { maxPackageBytes: 2048 } });
    expect(await blocks(unit, [0, 1, 2])).toEqual(["2.31", "2.31", "4.13"]);
    expect(await unit.outcome()).toEqual([0, 2]);
    expect(unit.disk.calls).toEqual(["open", "write", "reset"]);
  });

  it("gives way to a Package URI", async () => {
    const unit = await rig();
    await blocks(unit, [0, 1], image(5000, 2));
    await unit.link("coap://files.test/fw");
    expect(await blocks(unit, [2])).toEqual(["4.08"]);
    expect(await unit.settled()).toEqual([2, 0]);
    expect(unit.disk.bytes()).toEqual(unit.files.body);
  });

  it("that is being checked holds up a new Package URI, but no Read", async () => {
    const gate = [];
    const finish = () => gate.length === 0 && new Promise((go) => gate.push(go));
    const unit = await rig({ handlers: { finish } });
    void block(unit, 0, image(100));
    await unit.clock.advance();
    let reply;
    const linked = unit.link("coap://files.test/fw").then((message) => (reply = message));
    await unit.clock.advance();
    expect((await unit.network.until(unit.server.read("/1/0"))).code).toBe("2.05");
    expect(reply).toBeUndefined();
    gate[0]();
    expect((await linked).code).toBe("2.04");
    expect(await unit.settled()).toEqual([2, 0]);
    expect(unit.disk.bytes()).toEqual(unit.files.body);
  });

  it("of bytes that only begin with a NUL is a package", async () => {
    const unit = await rig();
    await unit.push(Buffer.from([0, 0]));
    expect(await unit.outcome()).toEqual([2, 0]);
  });
});

// zephyrproject-rtos/zephyr#71351
describe("a repeated block 0", () => {
  it("gets 2.31 again if it is a duplicate, and is written once", async () => {
    const unit = await rig();
    const same = { id: 7000, token: "same" };
    expect((await block(unit, 0, IMAGE, same)).code).toBe("2.31");
    expect((await block(unit, 0, IMAGE, same)).code).toBe("2.31");
    expect(await blocks(unit, [1, 2, 3, 4])).toEqual(["2.31", "2.31", "2.31", "2.04"]);
    expect(unit.disk.bytes()).toEqual(IMAGE);
    expect(unit.disk.opened).toHaveLength(1);
  });

  it("restarts the transfer if it is new, and shows no failure", async () => {
    const unit = await rig();
    await blocks(unit, [0, 1], image(5000, 2));
    expect((await blocks(unit, [0, 1, 2, 3, 4])).at(-1)).toBe("2.04");
    await unit.clock.advance(300_000);
    expect(unit.disk.bytes()).toEqual(IMAGE);
    expect(unit.disk.calls).toEqual(["open", "write", "reset", "open", "write", "finish"]);
    expect(unit.events.status.map((each) => each.state)).toEqual(["downloading", "downloaded"]);
  });
});

// zephyrproject-rtos/zephyr#28005 and #45864
describe.each([
  ["an empty URI", (unit) => unit.link("")],
  ["a single NUL", (unit) => unit.push(Buffer.from([0]))],
  ["a single NUL in TLV", (unit) => unit.push(Buffer.from([0xc1, 0, 0]), { contentFormat: 11542 })],
  ["an empty package", (unit) => unit.push(Buffer.alloc(0))],
])("%s", (_, cancel) => {
  async function stalledPull(unit) {
    unit.files.answer = ({ block2 }) => block2.number < 2 && "2.05";
    await unit.link("coap://files.test/fw");
  }

  it.each([
    ["a failure", (unit) => unit.link("nonsense"), [0, 7]],
    ["a package", (unit) => unit.push(IMAGE), [2, 0]],
    ["a push", (unit) => blocks(unit, [0, 1]), [1, 0]],
    ["a pull", stalledPull, [1, 0]],
  ])("resets %s", async (_, prepare, before) => {
    const unit = await rig();
    await prepare(unit);
    expect(await unit.outcome()).toEqual(before);
    const [calls, requests] = [unit.disk.calls.length, unit.files.requests.length];
    const failures = unit.events.failure.length;
    expect((await cancel(unit)).code).toBe("2.04");
    expect(await unit.outcome()).toEqual([0, 0]);
    await unit.clock.advance(600_000);
    expect(await unit.outcome()).toEqual([0, 0]);
    expect(await unit.read("/5/0/1")).toBe("");
    expect(unit.disk.calls.slice(calls)).toEqual(["reset"]);
    expect(unit.files.requests).toHaveLength(requests);
    expect(unit.events.failure).toHaveLength(failures);
  });
});
