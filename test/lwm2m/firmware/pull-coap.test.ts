import { inspect } from "node:util";
import { describe, expect, it } from "vitest";
import { image, rig } from "./rig.js";

const URI = "coap://files.test/fw";
const V1 = Buffer.from("v1").toString("hex");
const numbers = ({ files }) => files.requests.map(({ block2 }) => block2.number);

/** A pull that has two blocks, and gets no third. */
async function stalled(setup, etag = "v1") {
  const unit = await rig(setup);
  unit.files.etag = etag;
  unit.files.answer = ({ block2 }) => block2.number < 2 && "2.05";
  await unit.link(URI);
  return unit;
}

async function recover(unit) {
  await unit.clock.advance(200_000);
  Object.assign(unit.files, { answer: () => "2.05", requests: [] });
  await unit.clock.advance(300_000);
}

describe("a Package URI", () => {
  it.each([
    ["nonsense", 7],
    ["files.test:5683/fw", 7],
    ["coap://", 7],
    ["coap:///fw", 7],
    ["coap://files.test:0/fw", 7],
    ["coap://files.test:99999/fw", 7],
    ["coap://files.test/%zz", 7],
    ["ftp://files.test/fw", 9],
    ["coap+ws://files.test/fw", 9],
    ["coaps://files.test/fw", 9],
  ])("of %s gives result %i", async (uri, result) => {
    const unit = await rig();
    expect((await unit.link(uri)).code).toBe("2.04");
    expect(await unit.settled()).toEqual([0, result]);
    expect(unit.files.requests).toEqual([]);
  });

  it.each([
    "coap://files.test/fw?token=SECRET",
    "coap://user:SECRET@files.test/fw",
    "coap://user:SE/CRET@files.test/fw",
    "coap://user:SECRET?@files.test/fw",
    "coap://files.test:x/fw?to=a@SECRET",
    "user:SECRET@files.test/fw#SECRET",
  ])("of %s shows its secret in no event and no Read", async (uri) => {
    const unit = await rig();
    unit.files.answer = () => "5.03";
    await unit.link(uri);
    await unit.settled();
    expect(unit.events.failure).toHaveLength(1);
    expect(inspect([unit.events, await unit.read("/5/0/1")], { depth: 9 })).not.toContain("CRET");
  });

  it("written again while it is fetched costs nothing", async () => {
    const unit = await stalled();
    await unit.link(URI);
    await recover(unit);
    expect(numbers(unit)).toEqual([2, 3, 4]);
  });
});

describe("a pull by CoAP", () => {
  it("uses the URI's path and query, and the handler's parameters", async () => {
    const unit = await rig({ handlers: { coapParameters: () => ({ blockSize: 256 }) } });
    const uri = "coap://files.test/a%20b/fw?k=v%26";
    await unit.link(uri);
    expect(await unit.settled()).toEqual([2, 0]);
    expect(unit.disk.bytes()).toEqual(unit.files.body);
    const [first] = unit.files.requests;
    expect(first).toMatchObject({ path: "/a b/fw", query: { k: "v&" }, block2: { size: 256 } });
    expect(unit.disk.opened).toEqual([
      { uri, shortServerId: 1, etag: V1, offset: 0, totalBytes: 5000 },
    ]);
    expect(unit.disk.calls).toEqual(["remember", "open", "write", "finish"]);
    expect([unit.files.links, unit.clock.pendingTimers]).toEqual([0, unit.idleTimers]);
  });

  it("asks for a block only when the last is written", async () => {
    let release;
    const gate = new Promise((resolve) => (release = resolve));
    const unit = await rig({ handlers: { write: () => gate } });
    await unit.link(URI);
    await unit.clock.advance(10_000);
    expect(await unit.outcome()).toEqual([1, 0]);
    expect(numbers(unit)).toEqual([0]);
    release();
    expect(await unit.settled()).toEqual([2, 0]);
  });

  it("resumes after an outage", async () => {
    const unit = await stalled();
    await recover(unit);
    expect(numbers(unit)).toEqual([2, 3, 4]);
    expect(unit.disk.bytes()).toEqual(unit.files.body);
    expect(unit.disk.calls).toEqual(["remember", "open", "write", "finish"]);
  });

  it.each([
    ["has changed", "v1", { etag: "v2", body: image(4000, 2) }],
    ["has shrunk", "v1", { etag: "v2", body: image(1000, 2) }],
    ["has lost its ETag", "v1", { etag: "", body: image(4000, 2) }],
    ["never had an ETag", "", { body: image(4000, 2) }],
  ])("starts again if the package %s", async (_, etag, change) => {
    const unit = await stalled({}, etag);
    Object.assign(unit.files, change);
    await recover(unit);
    expect(await unit.outcome()).toEqual([2, 0]);
    expect(unit.disk.bytes()).toEqual(change.body);
    expect(unit.disk.calls.slice(-4)).toEqual(["reset", "open", "write", "finish"]);
  });

  it.each([
    [2500, [2, 3, 4]],
    [5000, []],
  ])("goes on from byte %i after a restart", async (offset, asked) => {
    const download = { uri: URI, etag: V1, offset, totalBytes: 5000 };
    const kept = image(5000).subarray(0, offset);
    const options = { autoDownload: false };
    const unit = await rig({ from: { state: "downloading", ...download }, kept, options });
    expect(await unit.settled()).toEqual([2, 0]);
    expect(numbers(unit)).toEqual(asked);
    expect(unit.disk.opened).toEqual([download]);
    expect(unit.disk.bytes()).toEqual(unit.files.body);
  });

  it.each([
    ["a request", 0],
    ["a wait to retry", undefined],
  ])("stops in %s, leaves nothing running, and resumes", async (_, waitMs) => {
    const unit = await stalled();
    while (waitMs === undefined && unit.events.retry.length === 0) await unit.clock.advance(500);
    await unit.updater.stop();
    expect([unit.files.links, unit.clock.pendingTimers]).toEqual([0, unit.idleTimers]);
    expect(await unit.outcome()).toEqual([1, 0]);
    expect((await unit.link("")).code).toBe("5.03");
    await recover(unit);
    expect(numbers(unit)).toEqual([]);
    await unit.updater.start();
    expect(await unit.settled()).toEqual([2, 0]);
    expect(unit.disk.calls.slice(3)).toEqual(["close", "open", "write", "finish"]);
    expect(unit.disk.opened[1].offset).toBe(2048);
    expect(unit.disk.bytes()).toEqual(unit.files.body);
  });
});

describe("a pull ends", () => {
  it("after an hour without progress, having backed off to a cap", async () => {
    const unit = await rig();
    unit.files.answer = ({ block2 }) => (block2.number < 2 ? "2.05" : "5.03");
    await unit.link(URI);
    await unit.clock.advance(3_599_000);
    expect(await unit.outcome()).toEqual([1, 0]);
    await unit.clock.advance(1000);
    expect(await unit.outcome()).toEqual([0, 4]);
    expect(unit.disk.calls.at(-1)).toBe("reset");
    unit.events.retry.slice(0, -1).forEach(({ retryInSeconds }, index) => {
      const full = Math.min(2 * 2 ** index, 120);
      expect(retryInSeconds).toBeGreaterThanOrEqual(full / 2);
      expect(retryInSeconds).toBeLessThanOrEqual(full);
    });
    expect(unit.clock.pendingTimers).toBe(unit.idleTimers);
  });

  it("soon, if no byte ever comes", async () => {
    const unit = await rig();
    unit.files.answer = () => undefined;
    await unit.link(URI);
    await unit.clock.advance(93_000);
    expect(await unit.outcome()).toEqual([0, 4]);
  });

  it("with result 7 for a host that stays unknown, unless the pull is from before a restart", async () => {
    const uri = "coap://nowhere.test/fw";
    const unknown = Object.assign(new Error("unknown"), { code: "ENOTFOUND" });
    const unit = await rig();
    unit.network.server("nowhere.test").connectError = unknown;
    await unit.link(uri);
    await unit.clock.advance(30_000);
    expect(await unit.outcome()).toEqual([0, 7]);
    await unit.updater.stop();
    await unit.updater.start({ state: "downloading", uri });
    await unit.clock.advance(600_000);
    expect(await unit.outcome()).toEqual([1, 0]);
  });

  it("at its time limit, however it progresses", async () => {
    const unit = await rig({ options: { maxPullSeconds: 60 } });
    unit.files.body = image(100_000);
    unit.files.answer = () => unit.files.requests.length % 2 === 0 && "2.05";
    await unit.link(URI);
    await unit.clock.advance(59_000);
    expect(await unit.outcome()).toEqual([1, 0]);
    await unit.clock.advance(1000);
    expect(await unit.outcome()).toEqual([0, 4]);
  });

  it("if the package keeps changing", async () => {
    const unit = await rig();
    unit.files.answer = () => {
      unit.files.etag = `v${unit.files.requests.length}`;
      return "2.05";
    };
    await unit.link(URI);
    expect(await unit.settled()).toEqual([0, 4]);
    expect(unit.disk.opened).toHaveLength(6);
  });

  it.each([
    ["stated", true, [0]],
    ["not stated", false, [0, 1, 2]],
  ])("once it is known to be too large, with its size %s", async (_, statesSize, asked) => {
    const unit = await rig({ options: { maxPackageBytes: 2048 } });
    unit.files.statesSize = statesSize;
    await unit.link(URI);
    expect(await unit.settled()).toEqual([0, 2]);
    expect(numbers(unit)).toEqual(asked);
  });

  it.each([
    ["a missing package", { answer: () => "4.04" }, 7],
    ["an empty package", { body: Buffer.alloc(0) }, 6],
  ])("at once for %s", async (_, change, result) => {
    const unit = await rig();
    Object.assign(unit.files, change);
    await unit.link(URI);
    expect(await unit.settled()).toEqual([0, result]);
    expect(numbers(unit)).toEqual([0]);
  });

  it("with the cause, if a handler's parameters cannot work", async () => {
    const unit = await rig({ handlers: { coapParameters: () => ({ blockSize: 100 }) } });
    await unit.link(URI);
    expect(await unit.settled()).toEqual([0, 4]);
    expect(unit.events.failure[0].error.message).toContain("blockSize");
  });
});
