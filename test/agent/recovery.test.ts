import { readFileSync, writeFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, test, vi } from "vitest";
import { virtualAgent } from "../support/virtual-agent.js";
import { HOUR, isDark, MINUTE, modeOf, STILL } from "./support.js";

const commands = vi.hoisted(() => []);
vi.mock("../../src/host/system/command.js", () => ({
  runCommand: async ([program]) => void commands.push(program),
}));

vi.mock("../../src/agent/modules/page/page.js", () => Promise.reject(new Error("it is damaged")));
const damage = vi.hoisted(() => ({ hasSource: true }));
vi.mock("../../src/agent/sources/keys.js", async (original) => {
  const wind = await original();
  const createSource = (...given) =>
    damage.hasSource ? wind.createSource(...given) : Promise.reject(new Error("it is damaged"));
  return { ...wind, createSource };
});

function hang(rig) {
  let release;
  rig.disk.stuck = new Promise((resolve) => (release = resolve));
  return () => ((rig.disk.stuck = undefined), release(), rig.advance());
}

describe("a disk that hangs", () => {
  test("costs one Write its answer in time, and leaves Read and Reboot working", async () => {
    const rig = await virtualAgent({ display: STILL });
    await rig.write("/3311/0/5851", 70);
    const release = hang(rig);
    expect((await rig.write("/3311/0/5851", 40)).code).toBe("5.00");
    expect(rig.clock.monotonicMs()).toBeLessThan(30_000);
    expect((await rig.write("/3311/0/5851", 30)).code).toBe("5.00");
    await rig.wind(20);
    await rig.execute("/3/0/4");
    expect([await rig.read("/3311/0/5851"), await modeOf(rig), rig.restarts]).toEqual([
      70,
      "meter",
      1,
    ]);

    await release();
    await rig.powerCut();
    expect(await rig.read("/3311/0/5851")).toBe(70);
  });

  test.each([
    ["a write to state.json", (rig) => rig.write("/3311/0/5851", 40)],
    ["the outbox", (rig) => ((rig.server.offline = true), rig.wind(20))],
  ])("is seen by the health watch in %s, and does not hold up the stop", async (name, use) => {
    const rig = await virtualAgent({ display: STILL, lwm2m: { history: { enabled: true } } });
    hang(rig);
    await use(rig);
    await rig.advance(5 * MINUTE);
    expect([rig.giveUps, rig.logged(/overdue/)]).toEqual([1, [expect.stringContaining(name)]]);
    const { agent } = rig;
    await rig.stop();
    expect([isDark(rig), agent.isStuck]).toEqual([true, name !== "the outbox"]);
  });
});

test("a state that cannot be read is left alone, while the unit runs on the file until it can", async () => {
  const rig = await virtualAgent({ display: STILL });
  await rig.write("/3311/0/5851", 40);
  rig.disk.readsFailWith = "EACCES";
  await rig.restart();
  await rig.wind(20);
  expect(await rig.read("/26241/0")).toMatchObject({
    0: "meter",
    11: expect.stringContaining("EACCES"),
  });
  expect([await rig.read("/3/0/11"), (await rig.write("/3311/0/5851", 50)).code]).toEqual([
    { 0: 18 },
    "5.00",
  ]);
  await rig.advance(HOUR);
  expect(rig.restarts).toBe(0);
  rig.disk.readsFailWith = undefined;
  await rig.advance(10 * MINUTE);
  expect(rig.restarts).toBe(1);
  await rig.restart();
  expect(await rig.read("/3311/0/5851")).toBe(40);
});

test("and so are the keys that it names", async () => {
  const lwm2m = { bootstrap: { uri: "coap://bs.test" }, resume: true };
  const rig = await virtualAgent(
    { lwm2m },
    ({ network }) => (network.server("bs.test").offline = true),
  );
  await rig.stop();
  const key = path.join(rig.stateDir, `credentials/${crypto.randomUUID()}.v1`);
  writeFileSync(key, "key");
  rig.disk.readsFailWith = "EACCES";
  await rig.start();
  expect([readFileSync(key, "utf8"), rig.agent.troubles.errorCodes]).toEqual(["key", [18]]);
});

test("a source or a page that cannot be loaded does not keep the unit from its server", async () => {
  damage.hasSource = false;
  const rig = await virtualAgent({ wind: { source: "simulated" }, page: { port: 0 } });
  damage.hasSource = true;
  expect(await modeOf(rig)).toBe("error");
  expect(rig.logged(/cannot be loaded/)).toHaveLength(2);
});

test("a source that is known to have a direction has its object from the start", async () => {
  const rig = await virtualAgent({ wind: { source: "simulated" } });
  expect(String(rig.server.of("register")[0].payload)).toContain("</3332/0>");
});

test("a Factory Reset that the disk refuses drops nothing, and any other is its order and one write", async () => {
  const rig = await virtualAgent();
  await rig.writeComposite({ "/3311/0/5851": 40, "/1/0/1": 77 });
  const perWrite = rig.disk.writes;
  const values = async () => [await rig.read("/3311/0/5851"), await rig.read("/1/0/1")];
  rig.disk.failWith = "EIO";
  await rig.execute("/3/0/5");
  expect(await values()).toEqual([40, 77]);
  rig.disk.failWith = undefined;
  await rig.execute("/3/0/5");
  expect([await values(), rig.disk.writes]).toEqual([[100, 300], 3 * perWrite]);
});

test("a server cannot silence the unit for more than a day", async () => {
  const rig = await virtualAgent({ display: STILL });
  await rig.write("/1/0/1", 4294967295);
  rig.agent.unit.link.stop();
  const updates = rig.server.of("update").length;
  await rig.advance(24 * HOUR);
  expect(rig.server.of("update").length).toBeGreaterThan(updates);
});

describe("a long loss of the link", () => {
  const device = { modemResetCommand: ["modem"], rebootCommand: ["reboot"], linkLossSeconds: 600 };
  async function cutOff(file = { device }) {
    commands.length = 0;
    const rig = await virtualAgent({ display: STILL, ...file });
    rig.server.offline = true;
    return rig;
  }
  /** The minutes until the next command, which is carried out if it reboots. */
  async function next(rig) {
    const [count, startMs] = [commands.length, rig.clock.monotonicMs()];
    while (commands.length === count) await rig.advance(MINUTE);
    const minutes = Math.floor((rig.clock.monotonicMs() - startMs) / (10 * MINUTE)) * 10;
    if (commands.at(-1) === "reboot") await rig.powerCut();
    return `${commands.at(-1)} ${minutes}`;
  }

  test("resets the modem and reboots in turn, ever more rarely, and begins anew after contact", async () => {
    const rig = await cutOff();
    const steps = [await next(rig), await next(rig), await next(rig), await next(rig)];
    expect(steps).toEqual(["modem 10", "reboot 20", "modem 40", "reboot 80"]);
    rig.server.offline = false;
    await rig.advance(20 * MINUTE);
    expect(commands).toHaveLength(4);
    rig.server.offline = true;
    expect(await next(rig)).toBe("modem 10");
  });

  test.each([
    [
      "a server that refuses",
      device,
      (rig) => ((rig.server.offline = false), rig.server.refuse(() => true, "4.03", Infinity)),
    ],
    ["linkLossSeconds 0", { ...device, linkLossSeconds: 0 }, () => {}],
    [
      "a count that the disk cannot keep",
      { ...device, modemResetCommand: undefined },
      (rig) => (rig.disk.failWith = "EROFS"),
    ],
  ])("runs nothing for %s", async (_, device, begin) => {
    const rig = await cutOff({ device });
    begin(rig);
    await rig.advance(2 * HOUR);
    expect(commands).toEqual([]);
  });
});

test("with resume, a power cut keeps the registration and a reboot by command does not", async () => {
  const rig = await virtualAgent({
    lwm2m: { resume: true },
    device: { rebootCommand: ["reboot"] },
  });
  await rig.advance(10_000);
  await rig.powerCut();
  expect(rig.server.of("register")).toHaveLength(1);
  await rig.execute("/3/0/4");
  await rig.powerCut();
  expect(rig.server.of("register")).toHaveLength(2);
});

describe("the Event Log", () => {
  const lines = async (rig) => String(await rig.read("/20/0/4014"));

  test("keeps its lines across a restart, and its warnings across a power cut", async () => {
    const rig = await virtualAgent({ display: STILL });
    await rig.execute("/26241/0/8");
    await rig.restart();
    rig.source.fail("error", "the mast is down");
    await rig.advance(5000);
    await rig.powerCut();
    expect(await lines(rig)).toMatch(
      /Execute \/26241\/0\/8[^]*the mast is down[^]*registered with/,
    );
    expect((await lines(rig)).match(/the mast is down/g)).toHaveLength(1);
  });

  test("is written ever more rarely while trouble lasts", async () => {
    const rig = await virtualAgent({ display: STILL });
    const saved = new Set();
    for (let minute = 0; minute < 600; minute++) {
      rig.source.fail("error", `fault ${minute}`);
      await rig.advance(MINUTE);
      saved.add(readFileSync(path.join(rig.stateDir, "events.json"), "utf8"));
    }
    expect(saved.size).toBe(10);
  });
});

test("Last Error tells of wind trouble while the last reading is still shown", async () => {
  const rig = await virtualAgent({ display: STILL });
  await rig.wind(20);
  rig.source.fail("noConnection", "the connection was reset", { isLost: false });
  expect(await rig.read("/26241/0")).toMatchObject({
    0: "meter",
    11: expect.stringContaining("was reset"),
  });
});
