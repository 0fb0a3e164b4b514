import { readFile } from "node:fs/promises";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { Client, FirmwareUpdater } from "../../src/lwm2m/index.js";
import { TestServer } from "../../src/lwm2m/testing/index.js";
import { initialRow, sample } from "./sample.js";

async function started({ object = sample(), bootstrap = false, ...options } = {}) {
  const server = new TestServer({ bootstrap });
  const client = new Client({ ...server.options, ...options });
  client.add(object.implementation);
  await server.start(client);
  return { server, client, object };
}

describe.each(["1.0", "1.1", "1.2"])("TestServer with a client of %s", (version) => {
  it("reads and writes every type as a plain value", async () => {
    const { server, object } = await started({ version });
    const { text, time, link, list } = initialRow();
    expect(await server.read("/33000/0")).toMatchObject({
      0: text,
      6: time,
      7: link,
      9: list,
      300: new Map(),
    });
    const values = {
      0: "é".repeat(2000),
      1: -(2n ** 62n),
      3: 2,
      4: false,
      5: Uint8Array.of(1, 2),
      6: new Date(5000),
    };
    for (const [id, value] of Object.entries(values)) {
      await server.write(`/33000/0/${id}`, value);
      expect(await server.read(`/33000/0/${id}`)).toEqual(value);
    }
    await server.write("/33000/0", { percent: 7, 300: ["a", "b"] });
    expect(object.row).toMatchObject({
      percent: 7,
      float: 2,
      names: new Map([
        [0, "a"],
        [1, "b"],
      ]),
    });
    expect(await server.read("/33000")).toMatchObject({ 0: { 10: 7 } });
  });

  it("creates, executes and deletes", async () => {
    const { server, object } = await started({ version });
    expect(await server.create("/33000", { text: "picked" })).toBe("/33000/1");
    expect(await server.create("/33000/7", { 0: "named" })).toBe("/33000/7");
    await server.execute("/33000/7/13", "0='on'");
    expect(object.executed).toMatchObject([{ instanceId: 7 }]);
    await server.delete("/33000/1");
    expect([...object.rows].map(([id, row]) => [id, row.text])).toEqual([
      [0, "hello"],
      [7, "named"],
    ]);
  });

  it("bootstraps, and again", async () => {
    const { server, object } = await started({ version, bootstrap: true });
    expect(server.registered).toBe(false);
    for (const percent of [1, 2]) {
      await server.bootstrap({ "/33000/0/10": percent });
      expect([server.registered, object.row.percent]).toEqual([true, percent]);
    }
    expect(await server.read("/33000/0/10")).toBe(2);
  });
});

describe("TestServer", () => {
  it("gives a refusal its code and reason, and names a slip in the test", async () => {
    const { server } = await started();
    await expect(server.write("/33000/0/10", 101)).rejects.toMatchObject({
      code: "4.00",
      message: expect.stringContaining("101 is outside 0..100"),
    });
    await expect(server.write("/9/0/1", 1)).rejects.toMatchObject({ code: "4.04" });
    await expect(server.read("33000")).rejects.toMatchObject({ code: "USAGE" });
    await expect(server.bootstrap()).rejects.toThrow("{ bootstrap: true }");
    await expect(server.start(new Client({ endpoint: "x" }))).rejects.toThrow("server.options");
  });

  it.each([
    [(server) => server.write("/33000/0/10", "7"), "takes a value of type integer, not '7'"],
    [(server) => server.write("/33000/0", { precent: 7 }), 'did you mean "percent"?'],
    [(server) => server.execute("/33000"), "is not a path of a resource"],
    [(server) => server.execute("/33000/0/13", { 0: "on" }), "as text"],
    [(server) => server.create("/33000/1/0"), "create takes a path"],
    [() => new TestServer().write("/33000/0/10", 7), "server.start(client) comes first"],
  ])("names a slip with its remedy, case %#", async (call, words) => {
    const { server } = await started();
    await expect(call(server)).rejects.toMatchObject({
      code: "USAGE",
      message: expect.stringContaining(words),
    });
  });

  it("gives a 5.00 the handler's own error", async () => {
    const read = { text: () => Promise.reject(new Error("the sensor is unplugged")) };
    const { server } = await started({ object: sample({ read }) });
    await expect(server.read("/33000/0/0")).rejects.toMatchObject({
      code: "5.00",
      message: expect.stringContaining("the sensor is unplugged"),
    });
  });

  it("says at once why a client does not register", async () => {
    const transport = () => ({ connect: () => Promise.reject(new Error("no modem")), close() {} });
    await expect(started({ transport })).rejects.toThrow("no modem");
  });

  it("says at once that a client in queue mode sleeps", async () => {
    const { server, client } = await started({ queueMode: true });
    await server.advanceSeconds(200);
    await expect(server.read("/33000/0/0")).rejects.toThrow("sleeps");
    client.update();
    await server.advanceSeconds(0);
    expect(await server.read("/33000/0/0")).toBe("hello");
  });

  it("works under a runner's fake timers", async () => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const { server, object } = await started();
    const observation = await server.observe("/33000/0/10");
    object.set("percent", 51);
    await server.advanceSeconds(0);
    expect(observation.values).toEqual([50, 51]);
  });

  it("keeps its client through a pull, which it does not serve", async () => {
    const { server, client } = await started();
    const pull = client.download({ uri: "coap://server.test/package" })[Symbol.asyncIterator]();
    await expect(pull.next()).rejects.toThrow("serves no files");
    expect(await server.read("/33000/0/0")).toBe("hello");
  });

  it("goes on with a second client, as after a power cut", async () => {
    const { server } = await started();
    const [next, object] = [new Client(server.options), sample()];
    next.add(object.implementation);
    object.set("percent", 7);
    await server.start(next);
    await server.advanceSeconds(3600);
    expect(await server.read("/33000/0/10")).toBe(7);
  });

  it("observes on virtual time, until cancelled", async () => {
    const { server, object } = await started();
    const observation = await server.observe("/33000/0/10", { pmin: 60 });
    expect(await server.discover("/33000/0/10")).toContain("pmin=60");
    object.set("percent", 51);
    await server.advanceSeconds(59);
    expect(observation.values).toEqual([50]);
    await server.advanceSeconds(1);
    await observation.cancel();
    object.set("percent", 52);
    await server.advanceSeconds(600);
    expect(observation.values).toEqual([50, 51]);
  });

  it("drops the link and restarts, and the client comes back", async () => {
    const { server } = await started();
    server.dropLink();
    await expect(server.read("/33000/0/0")).rejects.toMatchObject({ code: "NETWORK" });
    await server.advanceSeconds(3600);
    expect(server.registered).toBe(false);
    server.restoreLink();
    await server.advanceSeconds(3600);
    server.restart();
    expect(server.registered).toBe(false);
    await server.advanceSeconds(300);
    expect(await server.read("/33000/0/0")).toBe("hello");
  });

  it("keeps what is sent", async () => {
    const { server, client } = await started();
    await client.send(["/33000/0/10"]);
    expect(server.sent).toEqual([{ path: "/33000/0/10", value: 50 }]);
  });

  it("waits for a handler that uses the real disk, or the clock", async () => {
    const read = {
      text: async () => (await readFile(import.meta.filename, "utf8")).slice(0, 6),
      serial: () => new Promise((resolve) => client.clock.after(20_000, () => resolve("late"))),
    };
    const { server, client } = await started({ object: sample({ read }) });
    expect(await server.read("/33000/0/0")).toBe("import");
    const late = server.read("/33000/0/11");
    await server.advanceSeconds(20);
    expect(await late).toBe("late");
  });

  it("pushes firmware", async () => {
    const server = new TestServer();
    const client = new Client(server.options);
    const chunks = [];
    const updater = new FirmwareUpdater(client, {
      open() {},
      write: (chunk) => void chunks.push(Buffer.from(chunk)),
      finish() {},
      reset() {},
      performUpgrade: () => updater.setResult("success"),
    });
    await updater.start({ state: "idle" });
    await server.start(client);
    const bytes = Buffer.alloc(100_000, "firmware");
    await server.pushFirmware(bytes);
    expect([await server.read("/5/0/3"), Buffer.concat(chunks).equals(bytes)]).toEqual([2, true]);
    await server.execute("/5/0/2");
    expect(await server.read("/5/0")).toMatchObject({ 3: 0, 5: 1 });
  });
});
