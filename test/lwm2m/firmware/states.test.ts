import { describe, expect, it } from "vitest";
import { Client, FirmwareError, FirmwareUpdater } from "../../../src/lwm2m/index.js";
import { image, rig, systemError } from "./rig.js";

const IMAGE = image(5000);
const throwing = (error) => () => Promise.reject(error);
const texts = ({ notifications }) => notifications.map(({ text }) => text);

describe("the resources", () => {
  it("start idle, and offer push and six protocols", async () => {
    const { client } = await rig();
    expect(await client.readAll("/5/0")).toEqual({
      ...{ "/5/0/1": "", "/5/0/3": 0, "/5/0/5": 0, "/5/0/9": 2 },
      ...{ "/5/0/8/0": 0, "/5/0/8/1": 1, "/5/0/8/2": 2, "/5/0/8/3": 3 },
      ...{ "/5/0/8/4": 4, "/5/0/8/5": 5 },
    });
  });

  it("name the package only while there is one", async () => {
    const unit = await rig({ handlers: { name: () => "agent", version: async () => "2.0.0" } });
    const labels = async () => [await unit.read("/5/0/6"), await unit.read("/5/0/7")];
    expect(await labels()).toEqual(["", ""]);
    await unit.push(IMAGE);
    expect(await labels()).toEqual(["agent", "2.0.0"]);
  });

  it("drop no package for a request that fails elsewhere", async () => {
    const { client, outcome, disk } = await rig({ from: { state: "downloaded" } });
    await expect(client.write({ "/5/0/1": "", "/1/0/1": 0 })).rejects.toThrow("lifetime");
    expect(await outcome()).toEqual([2, 0]);
    expect(disk.calls).toEqual([]);
  });
});

describe("a handler's failure", () => {
  const wrapped = new Error("saving", { cause: systemError("EDQUOT") });
  it.each([
    ["open", systemError("EACCES"), 2, "5.00", ["open", "reset"]],
    ["write", systemError("ENOSPC"), 2, "5.00", ["open", "write", "reset"]],
    ["write", systemError("ENOMEM"), 3, "5.00", ["open", "write", "reset"]],
    ["write", new FirmwareError("unsupportedPackage", "x"), 6, "4.00", ["open", "write", "reset"]],
    ["finish", new Error("bad hash"), 5, "2.04", ["open", "write", "finish"]],
    ["finish", wrapped, 2, "2.04", ["open", "write", "finish"]],
    [
      "finish",
      new FirmwareError("unsupportedPackage", "x"),
      6,
      "2.04",
      ["open", "write", "finish"],
    ],
  ])("in %s (%s) gives result %i", async (handler, error, result, code, calls) => {
    const unit = await rig({ handlers: { [handler]: throwing(error) } });
    const reply = await unit.push(IMAGE);
    expect(reply.code).toBe(code);
    expect(reply.text).not.toContain(error.message);
    expect(await unit.outcome()).toEqual([0, result]);
    expect(unit.disk.calls).toEqual(calls);
    expect(unit.events.failure).toHaveLength(1);
  });

  it("in remember ends the pull before it costs anything", async () => {
    const unit = await rig({ handlers: { remember: throwing(systemError("ENOSPC")) } });
    await unit.link("coap://files.test/fw");
    expect(await unit.outcome()).toEqual([0, 2]);
    expect(unit.files.requests).toEqual([]);
  });

  it("in reset or in a listener is a fault, and changes no outcome", async () => {
    const unit = await rig({ handlers: { reset: throwing(new Error("stuck")) } });
    unit.updater.on("progress", () => expect.unreachable("listener"));
    await unit.push(IMAGE);
    expect(await unit.outcome()).toEqual([2, 0]);
    expect((await unit.link("")).code).toBe("2.04");
    expect(await unit.outcome()).toEqual([0, 0]);
    expect(unit.events.fault.at(0).error.message).toContain("listener");
    expect(unit.events.fault.at(-1).error.message).toContain("stuck");
  });
});

describe("Update", () => {
  const from = { state: "downloaded" };

  it("needs a package", async () => {
    const unit = await rig();
    expect(await unit.update()).toBe("4.05");
    expect(unit.disk.calls).toEqual([]);
  });

  it("acts after its 2.04 and the notification have left", async () => {
    let sent;
    const performUpgrade = () =>
      (sent = unit.server.received.filter(({ kind }) => kind !== "update").slice(-2));
    const unit = await rig({ from, handlers: { performUpgrade } });
    await unit.server.observe("/5/0/3", { accept: 0 });
    await unit.update();
    expect(sent).toMatchObject([{ code: "2.04" }, { kind: "notification", text: "3" }]);
  });

  it.each([
    [3, 3000],
    [600, 5000],
  ])("waits for an observer with a pmin of %i s for %i ms", async (pmin, waitMs) => {
    const unit = await rig({ from });
    await unit.server.request("PUT", `/5/0/3?pmin=${pmin}`);
    await unit.server.observe("/5/0/3");
    await unit.update();
    await unit.clock.advance(waitMs - 1);
    expect(unit.disk.calls).toEqual([]);
    await unit.clock.advance(1);
    expect(unit.disk.calls).toEqual(["performUpgrade"]);
  });

  it("refuses every change until the result is set", async () => {
    const unit = await rig({ from });
    await unit.update();
    expect(await unit.update()).toBe("4.05");
    expect((await unit.link("")).code).toBe("4.05");
    expect((await unit.push(IMAGE)).code).toBe("4.05");
    expect(await unit.outcome()).toEqual([3, 0]);
    await unit.updater.setResult("success");
    expect(await unit.outcome()).toEqual([0, 1]);
    expect(unit.disk.calls).toEqual(["performUpgrade", "reset"]);
  });

  it("stays Downloaded after a failure, and may be tried again", async () => {
    let tries = 0;
    async function performUpgrade() {
      if (++tries === 1) throw new Error("the slot is busy");
      await unit.updater.setResult("success");
      await unit.updater.stop();
    }
    const unit = await rig({ from, handlers: { performUpgrade } });
    const result = await unit.server.observe("/5/0/5", { accept: 0 });
    await unit.update();
    expect(await unit.outcome()).toEqual([2, 8]);
    await unit.update();
    expect(await unit.outcome()).toEqual([0, 1]);
    expect(texts(result)).toEqual(["8", "0", "1"]);
    expect(unit.disk.calls).toEqual(["performUpgrade", "performUpgrade", "reset"]);
  });

  it("keeps a result that was set before the handler failed", async () => {
    const performUpgrade = () =>
      unit.updater.setResult("success").then(throwing(new Error("late")));
    const unit = await rig({ from, handlers: { performUpgrade } });
    await unit.update();
    expect(await unit.outcome()).toEqual([0, 1]);
    expect(unit.events.fault).toHaveLength(1);
  });
});

describe("observers", () => {
  it.each([
    ["a push in one message", (unit) => unit.push(image(10)), ["1", "2"]],
    ["a quick pull", (unit) => unit.link("coap://files.test/fw"), ["1", "2"]],
    ["a bad URI", (unit) => unit.link("nonsense"), ["1", "0"]],
  ])("see each state of %s", async (_, act, states) => {
    const unit = await rig();
    const state = await unit.server.observe("/5/0/3", { accept: 0 });
    await act(unit);
    await unit.clock.advance();
    expect(texts(state)).toEqual(states);
  });

  it("see the same failure twice", async () => {
    const unit = await rig();
    const result = await unit.server.observe("/5/0/5", { accept: 0 });
    for (const uri of ["one", "two"]) {
      await unit.link(uri);
      await unit.clock.advance();
    }
    expect(texts(result)).toEqual(["7", "0", "7"]);
  });
});

describe("the application's word", () => {
  it("holds a pull, and counts only once it is asked for", async () => {
    const unit = await rig({ options: { autoDownload: false } });
    unit.updater.allowDownload();
    await unit.link("coap://files.test/fw");
    await unit.clock.advance(86_400_000);
    expect(unit.updater.status).toMatchObject({ state: "downloading", waitingFor: "download" });
    expect(unit.events.waiting).toEqual([{ step: "download" }]);
    expect(unit.files.requests).toEqual([]);
    unit.updater.allowDownload();
    expect(await unit.settled()).toEqual([2, 0]);
    expect(unit.updater.status.waitingFor).toBeUndefined();
  });

  it("admits one push", async () => {
    const unit = await rig({ options: { autoDownload: false } });
    expect((await unit.push(IMAGE)).code).toBe("5.03");
    unit.updater.allowDownload();
    expect((await unit.push(IMAGE)).code).toBe("2.04");
    expect((await unit.push(IMAGE)).code).toBe("5.03");
    unit.updater.on("waiting", () => unit.updater.allowDownload());
    expect((await unit.push(IMAGE)).code).toBe("2.04");
  });

  it.each([
    ["is given", ({ updater }) => updater.allowUpdate(), [3, 0], ["performUpgrade"]],
    ["is declined", ({ updater }) => updater.setResult("updateFailed"), [0, 8], ["reset"]],
    ["is overtaken by a cancel", ({ link }) => link(""), [0, 0], ["reset"]],
    ["is overtaken by a stop", ({ updater }) => updater.stop(), [2, 0], []],
  ])("for an update %s", async (_, act, outcome, calls) => {
    const unit = await rig({ options: { autoUpdate: false }, from: { state: "downloaded" } });
    expect(await unit.update()).toBe("2.04");
    await unit.clock.advance(60_000);
    expect(unit.updater.status).toMatchObject({ state: "updating", waitingFor: "update" });
    await act(unit);
    await unit.clock.advance();
    expect(await unit.outcome()).toEqual(outcome);
    expect(unit.disk.calls).toEqual(calls);
    expect(unit.updater.status.waitingFor).toBeUndefined();
  });
});

describe("starting", () => {
  it.each([
    [{ state: "idle", result: "success" }, [0, 1]],
    [{ state: "idle", result: "updateFailed" }, [0, 8]],
    [{ state: "downloaded" }, [2, 0]],
    [{ state: "downloaded", result: "updateFailed" }, [2, 8]],
    [{ state: "updating" }, [3, 0]],
    [{ state: "downloading", uri: "ftp://files.test/fw" }, [0, 9]],
  ])("from %j reads %j", async (from, outcome) => {
    const unit = await rig({ from });
    expect(await unit.settled()).toEqual(outcome);
  });

  it("refuses what cannot work", async () => {
    const client = new Client({ endpoint: "pier" });
    const options = { patienceSeconds: Infinity };
    expect(() => new FirmwareUpdater(client, {}, options)).toThrow("patienceSeconds");
    const updater = new FirmwareUpdater(client, {});
    await expect(updater.start({ state: "downloading", offset: 5 })).rejects.toThrow("URI");
    await expect(updater.start({ state: "done" })).rejects.toThrow("state");
    await expect(updater.setResult(1)).rejects.toThrow("result");
    await updater.start();
    await expect(updater.start()).rejects.toThrow("already");
  });
});

describe("the application's own update", () => {
  it("installs a downloaded package", async () => {
    const unit = await rig({ from: { state: "downloaded" } });
    unit.updater.update();
    await unit.clock.advance();
    expect(unit.updater.status.state).toBe("updating");
    expect(unit.disk.calls).toEqual(["performUpgrade"]);
  });

  it("does nothing without one", async () => {
    const unit = await rig();
    unit.updater.update();
    await unit.clock.advance();
    expect(unit.updater.status.state).toBe("idle");
    expect(unit.disk.calls).toEqual([]);
  });
});
