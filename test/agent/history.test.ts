import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { DurableQueue } from "../../src/host/index.js";
import { contentsOf } from "../host/support.js";
import { sentValues, virtualAgent } from "../support/virtual-agent.js";
import { HOUR, MINUTE, STILL } from "./support.js";

const AVERAGE = "/3346/0/5700";
const YEAR = 365 * 24 * HOUR;

const withHistory = (history = {}, prepare = undefined) =>
  virtualAgent({ display: STILL, lwm2m: { history: { enabled: true, ...history } } }, prepare);

/** Gives readings `stepMs` apart, and returns what a server should come to hold of them. */
async function blow(rig, count, { stepMs = 10_000, clockErrorMs = 0 } = {}) {
  const expected = [];
  for (let index = 0; index < count; index++) {
    const value = (rig.clock.monotonicMs() / 1000 + 0.5) % 200;
    const timeMs = Math.floor((rig.clock.wallMs() - clockErrorMs) / 1000) * 1000;
    expected.push({ path: AVERAGE, value, timeMs });
    await rig.wind(value);
    await rig.advance(stepMs);
  }
  return expected;
}

/** Long enough for the client to have noticed. */
async function cutTheLink(rig) {
  rig.server.offline = true;
  await rig.advance(10 * MINUTE);
}

async function mendTheLink(rig) {
  rig.server.behave();
  await rig.advance(30 * MINUTE);
}

const outboxOf = (rig) => rig.agent.status().outbox;

test("readings leave in one Send a minute, each with its own time", async () => {
  const rig = await withHistory();
  const expected = await blow(rig, 12);
  expect(rig.sent).toEqual(expected);
  expect(rig.server.of("send")).toHaveLength(2);
  expect(outboxOf(rig)).toEqual({ waiting: 0, dropped: 0 });
});

test("nothing is sent while history is off", async () => {
  const rig = await virtualAgent({ display: STILL });
  await blow(rig, 12);
  expect([rig.sent, outboxOf(rig)]).toEqual([[], undefined]);
});

test("a dated reading that is polled again is sent once, with the time it was taken", async () => {
  const rig = await withHistory();
  const timeMs = rig.clock.wallMs() - 30_000;
  await rig.wind({ knots: 9, ageMs: 30_000 });
  await rig.advance(20_000);
  await rig.wind({ knots: 9, ageMs: 50_700 });
  await rig.advance(2 * MINUTE);
  expect(rig.sent).toEqual([{ path: AVERAGE, value: 9, timeMs }]);
});

test("readings of one instant get different times", async () => {
  const rig = await withHistory();
  for (const knots of [1, 2, 3]) await rig.wind(knots);
  await rig.advance(MINUTE);
  expect(rig.sent.map(({ value, timeMs }) => [value, timeMs % 1000])).toEqual([
    [1, 0],
    [2, 1],
    [3, 2],
  ]);
});

describe("an outage", () => {
  test("loses nothing, and the oldest go first", async () => {
    const rig = await withHistory();
    const expected = await blow(rig, 3);
    rig.server.offline = true;
    expected.push(...(await blow(rig, 200)));
    rig.server.offline = false;
    expected.push(...(await blow(rig, 100)));
    await mendTheLink(rig);
    expect(rig.sent).toEqual(expected);
    const { writes } = rig.disk;
    await blow(rig, 20);
    expect(rig.disk.writes).toBe(writes);
  });

  test("with power cuts loses nothing, and what was delivered does not come again", async () => {
    const rig = await withHistory();
    await cutTheLink(rig);
    const expected = await blow(rig, 70);
    await rig.powerCut({ offMs: HOUR });
    expected.push(...(await blow(rig, 5)));
    await rig.powerCut();
    await mendTheLink(rig);
    await rig.powerCut();
    await rig.advance(5 * MINUTE);
    expect(rig.sent).toEqual(expected);
  });

  test("is noticed within seconds of a Send, which puts its readings on disk", async () => {
    const rig = await withHistory();
    rig.server.offline = true;
    const expected = await blow(rig, 7);
    await rig.powerCut();
    await mendTheLink(rig);
    expect(rig.sent).toEqual(expected);
  });

  test("leaves batches under 8192 bytes, whatever their values and times", async () => {
    const rig = await withHistory();
    await cutTheLink(rig);
    for (let index = 0; index < 130; index++) {
      const value = 100 + Math.PI / (index + 7);
      await rig.wind({ knots: value, gustKnots: value + 1, directionDegrees: value + 2 });
      await rig.advance(7);
    }
    await rig.powerCut();
    await mendTheLink(rig);
    const sends = rig.server.of("send");
    expect(sends.map(({ payload }) => sentValues(payload).length)).toEqual([192, 192, 6]);
    expect(Math.max(...sends.map(({ payload }) => payload.length))).toBeLessThan(8192);
    // A server refuses a Send for an instance that it has not been told of.
    const before = rig.server.received.slice(
      0,
      rig.server.received.findIndex(({ kind }) => kind === "send"),
    );
    expect(before.findLast(({ text }) => text.includes("</3/0>")).text).toMatch(/3332\/0.*3346\/1/);
  });

  test("past the outbox's room drops the oldest, counted and logged", async () => {
    const rig = await withHistory({ maxReadings: 10 });
    await cutTheLink(rig);
    const expected = await blow(rig, 26);
    expect(outboxOf(rig)).toEqual({ waiting: 10, dropped: 16 });
    expect(rig.logged(/outbox is full/).at(-1)).toMatch(/oldest 16 readings/);
    await mendTheLink(rig);
    expect(rig.sent).toEqual(expected.slice(-10));
  });

  test("with a failing disk keeps the readings in memory", async () => {
    const rig = await withHistory();
    await cutTheLink(rig);
    const expected = await blow(rig, 3);
    rig.disk.failWith = "ENOSPC";
    expected.push(...(await blow(rig, 3)));
    await mendTheLink(rig);
    expect(rig.sent).toEqual(expected);
    expect(rig.logged(/memory only/)).not.toEqual([]);
  });
});

describe("a disk that refuses", () => {
  async function refusing() {
    const rig = await withHistory();
    await cutTheLink(rig);
    rig.disk.failWith = "EROFS";
    return rig;
  }

  test("is tried ever more rarely, with few readings, and gets them all once it works", async () => {
    const rig = await refusing();
    const append = vi.spyOn(DurableQueue.prototype, "append");
    onTestFinished(() => append.mockRestore());
    const expected = await blow(rig, 186);
    expect(append.mock.calls.map(([readings]) => readings.length)).toEqual([1, 6, 18, 42, 64, 64]);
    rig.disk.failWith = undefined;
    await rig.advance(16 * MINUTE);
    await rig.powerCut();
    await mendTheLink(rig);
    expect(rig.sent).toEqual(expected);
  });

  test("gets a last chance at a clean stop", async () => {
    const rig = await refusing();
    const expected = await blow(rig, 3);
    rig.disk.failWith = undefined;
    await rig.restart();
    await mendTheLink(rig);
    expect(rig.sent).toEqual(expected);
  });
});

describe("an outbox", () => {
  const startingWith = (prepare) =>
    withHistory({}, (rig) => {
      mkdirSync(rig.stateDir);
      prepare(`${rig.stateDir}/outbox`, rig);
    });

  test.each([
    [
      "with a file that cannot be read",
      (at) => mkdirSync(`${at}/00000001.v1.log`, { recursive: true }),
      false,
    ],
    ["that cannot be listed", (at) => writeFileSync(at, "no folder"), true],
  ])("%s stops nothing, and new readings are stored", async (_, damage, setAside) => {
    const rig = await startingWith(damage);
    expect(rig.logged(/damaged/)).toHaveLength(1);
    expect(existsSync(`${rig.stateDir}/outbox.damaged`)).toBe(setAside);
    await cutTheLink(rig);
    const expected = await blow(rig, 3);
    await rig.powerCut();
    await mendTheLink(rig);
    expect(rig.sent).toEqual(expected);
  });

  test("that cannot even be set aside leaves history to run in memory", async () => {
    const rig = await startingWith((at, { disk }) => {
      writeFileSync(at, "no folder");
      disk.failWith = "EROFS";
    });
    const expected = await blow(rig, 6);
    expect([rig.sent, rig.logged(/memory only/).length]).toEqual([expected, 1]);
  });

  test("of a later version is left untouched, and history runs in memory", async () => {
    const later = { "00000001.v2.log": "later" };
    const rig = await startingWith((at) => {
      mkdirSync(at);
      writeFileSync(`${at}/00000001.v2.log`, "later");
    });
    await cutTheLink(rig);
    const expected = await blow(rig, 9);
    await mendTheLink(rig);
    expect([rig.sent, rig.logged(/memory only.*format 2/).length]).toEqual([expected, 1]);
    expect(contentsOf(`${rig.stateDir}/outbox`)).toEqual(later);
  });
});

describe("readings that no server will take", () => {
  const muted = async () => {
    const rig = await withHistory();
    await rig.write("/1/0/23", true);
    return rig;
  };
  const alone = (rig) => {
    const { loaded, config } = rig;
    const value = { ...loaded, config: { ...config, lwm2m: { ...config.lwm2m, servers: [] } } };
    Object.defineProperty(rig, "loaded", { value });
  };

  test.each([
    ["Mute Send", muted],
    ["LwM2M 1.0", () => withHistory({}, ({ server }) => (server.versions = ["1.0"]))],
    ["no server", () => withHistory({}, alone)],
  ])("reach the disk once a minute: %s", async (_, start) => {
    const rig = await start();
    await blow(rig, 12);
    const { writes } = rig.disk;
    await blow(rig, 60);
    expect(rig.disk.writes - writes).toBe(10);
    await rig.advance(MINUTE);
    await rig.powerCut();
    expect(outboxOf(rig).waiting).toBe(72);
  });

  test("still go to disk as they come while the server is away", async () => {
    const rig = await muted();
    await cutTheLink(rig);
    await blow(rig, 2);
    await rig.powerCut();
    expect(outboxOf(rig).waiting).toBe(2);
  });
});

test("a clean stop stores what waits for its batch", async () => {
  const rig = await withHistory();
  const expected = await blow(rig, 3);
  await rig.restart();
  expect(rig.sent).toEqual(expected);
});

describe("readings are removed only once acknowledged", () => {
  test.each(["5.00", "4.00", "4.04"])("not after %s", async (code) => {
    const rig = await withHistory();
    rig.server.refuse("send", code, 3);
    const expected = await blow(rig, 9);
    expect([rig.sent, outboxOf(rig).waiting]).toEqual([[], 9]);
    await rig.advance(10 * MINUTE);
    expect(rig.sent).toEqual(expected);
  });

  test("a server that keeps refusing is asked ever more rarely", async () => {
    const rig = await withHistory();
    rig.server.refuse("send", "4.00", Infinity);
    await blow(rig, 1, { stepMs: 6 * HOUR });
    expect(rig.server.of("send").length).toBeLessThan(16);
  });

  test("a batch that is too large is halved", async () => {
    const rig = await withHistory({ batchSeconds: 600 });
    rig.server.refuse(
      ({ kind, payload }) => kind === "send" && payload.length > 300,
      "4.13",
      Infinity,
    );
    const expected = await blow(rig, 60);
    expect(rig.sent).toEqual(expected);
  });

  test("a lost acknowledgement repeats them with the same times", async () => {
    const rig = await withHistory();
    const expected = await blow(rig, 5);
    rig.server.dropReplies(Infinity);
    await rig.advance(15_000);
    rig.server.behave();
    await rig.powerCut();
    expect(rig.sent).toEqual([...expected, ...expected]);
  });

  test("a late acknowledgement removes its own readings and no others", async () => {
    const rig = await withHistory({ maxReadings: 8 });
    const expected = await blow(rig, 5);
    rig.server.delay(35_000, Infinity);
    expected.push(...(await blow(rig, 6)));
    await mendTheLink(rig);
    expect(rig.sent).toEqual(expected);
  });
});

describe("a server without Send", () => {
  test("that has muted it gets the readings once it listens again", async () => {
    const rig = await withHistory();
    await rig.write("/1/0/23", true);
    const expected = await blow(rig, 20);
    expect([rig.server.of("send"), rig.logged(/no server takes Send/).length]).toEqual([[], 1]);
    await rig.write("/1/0/23", false);
    await rig.advance(30_000);
    expect(rig.sent).toEqual(expected);
  });

  test("that speaks 1.0 is sent nothing, and the readings wait for one that takes them", async () => {
    const rig = await withHistory({}, ({ server }) => (server.versions = ["1.0"]));
    const expected = await blow(rig, 20);
    expect([rig.server.of("send"), rig.logged(/no server takes Send/).length]).toEqual([[], 1]);
    rig.server.versions = ["1.1"];
    await rig.restart();
    expect(rig.sent).toEqual(expected);
  });
});

describe("the wall clock", () => {
  test.each([YEAR, -HOUR])(
    "jumping by %i ms corrects what waits, and spares the lifetime",
    async (jumpMs) => {
      const rig = await withHistory();
      const expected = await blow(rig, 3, { clockErrorMs: -jumpMs });
      rig.clock.jumpWall(jumpMs);
      expected.push(...(await blow(rig, 3)));
      await rig.advance(HOUR);
      expect(rig.sent).toEqual(expected);
      expect(rig.server.of("register")).toHaveLength(1);
    },
  );

  test("while unset holds readings back, and dates them once set, even after a power cut", async () => {
    const rig = await withHistory();
    await rig.powerCut({ clockState: "unset", wallJumpMs: -50 * YEAR });
    const expected = await blow(rig, 9, { clockErrorMs: -50 * YEAR });
    expect([rig.sent, rig.logged(/clock is not set/).length]).toEqual([[], 1]);
    await cutTheLink(rig);
    rig.clock.jumpWall(50 * YEAR);
    rig.time.state = "synchronised";
    await rig.advance(MINUTE);
    await rig.powerCut({ offMs: HOUR });
    await mendTheLink(rig);
    expect(rig.sent).toEqual(expected);
  });

  test("never set in a boot leaves its readings undatable: they are dropped, not misdated", async () => {
    const rig = await withHistory({}, ({ time }) => (time.state = "unset"));
    await blow(rig, 9);
    await rig.powerCut();
    const expected = await blow(rig, 6);
    expect(rig.sent).toEqual(expected);
    expect([outboxOf(rig).dropped, rig.logged(/9 readings are dropped/).length]).toEqual([9, 1]);
  });

  test("that is behind gets time to synchronise when the link returns, however late", async () => {
    const rig = await withHistory();
    rig.server.offline = true;
    await rig.powerCut({ clockState: "unsynchronised", wallJumpMs: -5 * HOUR });
    const expected = await blow(rig, 6, { stepMs: 10 * MINUTE, clockErrorMs: -5 * HOUR });
    rig.server.offline = false;
    rig.agent.client.update();
    await rig.advance(3 * MINUTE);
    expect(rig.agent.client.status).toBe("registered");
    rig.clock.jumpWall(5 * HOUR);
    rig.time.state = "synchronised";
    await rig.advance(MINUTE);
    expect(rig.sent).toEqual(expected);
  });

  test("that never synchronises is believed after ten minutes", async () => {
    const rig = await withHistory({}, ({ time }) => (time.state = "unsynchronised"));
    const expected = await blow(rig, 14, { stepMs: MINUTE });
    expect(rig.sent).toEqual(expected);
  });
});
