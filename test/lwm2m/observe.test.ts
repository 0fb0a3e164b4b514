import { describe, expect, test } from "vitest";
import {
  codeOf,
  Disk,
  HOUR,
  registered,
  SECOND,
  secondsOf,
  senml,
  TEXT,
  textsOf,
  TLV,
  valuesOf,
} from "./rig.js";
import { sample } from "./sample.js";

const FLOAT = "/33000/0/3";

/** Observes the float, which starts at 5. `play` sets a value each second, from second 1. */
async function observing(attributes = [], options = {}) {
  const parts = await registered(options);
  const { server, clock, object } = parts;
  for (const path of attributes) expect(await codeOf(server.request("PUT", path))).toBe("2.04");
  const observed = await server.observe(FLOAT, { accept: TEXT });
  const play = async (...values) => {
    for (const value of values) {
      await clock.advance(SECOND);
      object.set("float", value);
    }
    await clock.advance();
    return textsOf(observed.notifications).map(Number);
  };
  return { ...parts, ...observed, play };
}

describe("a notification", () => {
  test("has the token, a rising Observe value and the first reply's format", async () => {
    const { server, clock, object, events } = await registered();
    const first = await server.observe(FLOAT);
    for (const value of [Math.PI, 1]) {
      object.set("float", value);
      await clock.advance();
    }
    const { token, contentFormat, observe, notifications } = first;
    expect(notifications).toMatchObject([
      { type: "NON", code: "2.05", token, contentFormat, observe: observe + 1 },
      { type: "NON", code: "2.05", token, contentFormat, observe: observe + 2 },
    ]);
    expect(events.observation).toEqual([{ shortServerId: 1, paths: [FLOAT], active: true }]);
    expect(events.notified).toHaveLength(2);
  });

  test("is sent only for what really differs", async () => {
    const { server, clock, object } = await registered();
    const { notifications } = await server.observe("/33000/0");
    object.set("integer", 129n);
    object.set("time", new Date(object.row.time.getTime() + 500));
    await clock.advance(SECOND);
    expect(notifications).toEqual([]);
    object.row.opaque[0] = 0;
    object.implementation.changed();
    await clock.advance(SECOND);
    expect(notifications).toHaveLength(1);
  });

  test("reaches observers at every level, after the 2.04 of the Write behind it", async () => {
    const { server, clock } = await registered();
    const paths = ["/33000", "/33000/0", "/33000/0/9", "/33000/0/9/5", "/33000/0/9/0", "/1"];
    const observed = [];
    for (const path of paths) observed.push(await server.observe(path));
    const { length } = server.received;
    await server.write("/33000/0/9/5", "51");
    await clock.advance();
    expect(server.received[length].code).toBe("2.04");
    expect(observed.map(({ notifications }) => notifications.length)).toEqual([1, 1, 1, 1, 0, 0]);
  });

  test("is confirmable once a day", async () => {
    const { clock, notifications } = await observing([`${FLOAT}?pmax=3600`]);
    await clock.advance(50 * HOUR);
    const confirmable = notifications.filter(({ type }) => type === "CON");
    expect(confirmable.map(({ atMs }) => atMs / HOUR)).toEqual([24, 48]);
  });

  test("is confirmable by setting, and the latest value follows a loss", async () => {
    const { server, clock, play, notifications } = await observing([], {
      confirmableNotifications: true,
    });
    server.drop(2, "notification");
    await play(6, 7, 8);
    await clock.advance(20 * SECOND);
    expect(notifications).toMatchObject([
      { type: "CON", text: "6" },
      { type: "CON", text: "8" },
    ]);
  });

  test("outlives a reader's passing fault", async () => {
    const { play, takeFaults } = await observing();
    expect(await play(NaN, 6)).toEqual([6]);
    expect(takeFaults()).toEqual([`${FLOAT}: the reader of float gave no valid float`]);
  });
});

describe("an observation ends", () => {
  test("on a Reset, which has only a message ID", async () => {
    const { server, client, play, forget } = await observing();
    const other = await server.observe(FLOAT);
    forget();
    await play(6, 7, 8);
    expect(server.received.filter(({ kind }) => kind === "notification")).toHaveLength(4);
    expect(other.notifications).toHaveLength(3);
    expect(client.servers[0].observations).toBe(1);
  });

  test("on Observe=1, which is answered as a Read", async () => {
    const { play, cancel, events } = await observing();
    expect(await cancel()).toMatchObject({ code: "2.05", text: "5", observe: undefined });
    expect(await play(6)).toEqual([]);
    expect(events.observation.at(-1).active).toBe(false);
  });

  test.each([
    ["its instance is deleted", ({ server }) => server.request("DELETE", "/33000/0")],
    ["its object is removed", ({ client, object }) => client.remove(object.implementation)],
    ["its value goes", ({ object }) => object.set("float", undefined)],
  ])("with 4.04 when %s", async (_, act) => {
    const parts = await observing();
    await act(parts);
    await parts.clock.advance();
    expect(parts.notifications).toMatchObject([{ code: "4.04", observe: undefined }]);
    expect(parts.client.servers[0].observations).toBe(0);
  });

  test("after three unanswered notifications to a server that answers Updates", async () => {
    const { server, clock, client, play } = await observing([], { confirmableNotifications: true });
    server.drop(Infinity, "notification");
    await play(6);
    await clock.advance(HOUR);
    expect(server.lost).toHaveLength(15);
    expect(client.servers).toMatchObject([{ status: "registered", observations: 0 }]);
  });

  test("and never begins, if the first Read fails", async () => {
    const { server, client } = await registered();
    expect(await server.observe("/33000/0/13")).toMatchObject({ code: "4.05", observe: undefined });
    expect(await codeOf(server.observe("/33000/0", { accept: TEXT }))).toBe("4.06");
    expect(client.servers[0].observations).toBe(0);
  });
});

describe("attributes", () => {
  test("pmin holds changes back, and then gives the latest", async () => {
    const { clock, play, notifications } = await observing([`${FLOAT}?pmin=10`]);
    await play(6, 7, 8);
    await clock.advance(30 * SECOND);
    expect(await play(9)).toEqual([8, 9]);
    expect(secondsOf(notifications)).toEqual([10, 34]);
  });

  test("pmax counts from the last notification, whatever the wall clock does", async () => {
    const { clock, play, notifications } = await observing([`${FLOAT}?pmax=10`]);
    await play(5, 5, 6);
    clock.jumpWall(-HOUR);
    await clock.advance(20 * SECOND);
    expect(secondsOf(notifications)).toEqual([3, 13, 23]);
  });

  test.each([
    ["gt=10", [6, 10, 11, 12, 9, 8], [11, 9]],
    ["lt=3", [4, 3, 2, 1, 3, 4], [2, 3]],
    ["st=2", [6, 6.9, 7, 8, 5.5, 5], [7, 5]],
    ["st=0.2", [5.1, 5.2, 5.3, 5.4], [5.2, 5.4]],
    ["gt=20&lt=-1&st=8", [12, 13, 19, 20.5, 14, -2], [13, 20.5, 14, -2]],
  ])(
    "%s notifies of crossings, and of steps from the last notified",
    async (query, given, sent) => {
      const { play } = await observing([`${FLOAT}?${query}`]);
      expect(await play(...given)).toEqual(sent);
    },
  );

  test("st tells 64-bit neighbours apart", async () => {
    const { server, clock, object } = await registered();
    object.set("integer", 2n ** 60n);
    await server.request("PUT", "/33000/0/1?st=2");
    const { notifications } = await server.observe("/33000/0/1", { accept: TEXT });
    for (const step of [1n, 2n]) {
      object.set("integer", 2n ** 60n + step);
      await clock.advance();
    }
    expect(textsOf(notifications)).toEqual([`${2n ** 60n + 2n}`]);
  });

  test("epmin spaces the evaluations", async () => {
    const { play, notifications } = await observing([`${FLOAT}?epmin=3`]);
    await play(6, 7, 8, 9, 10, 11, 12);
    expect(secondsOf(notifications)).toEqual([3, 6]);
  });

  test("epmax finds a change that nobody signalled", async () => {
    const { clock, object, notifications } = await observing([`${FLOAT}?epmax=5`]);
    await clock.advance(7 * SECOND);
    object.row.float = 6;
    await clock.advance(60 * SECOND);
    expect(secondsOf(notifications)).toEqual([10]);
  });

  test("come from the closest level that sets them, and last from the Server object", async () => {
    const levels = [`${FLOAT}?pmax=10`, "/33000/0?pmax=20", "/33000?pmax=30"];
    const account = { defaultMaxPeriodSeconds: 40 };
    const { server, clock, notifications } = await observing(levels, { account });
    for (const [index, level] of levels.entries()) {
      await clock.advance((index + 1) * 10 * SECOND);
      await server.request("PUT", level.replace(/=.*/, ""));
    }
    await clock.advance(40 * SECOND);
    await server.write("/1/0/3", "5");
    await clock.advance(5 * SECOND);
    expect(secondsOf(notifications)).toEqual([10, 30, 60, 100, 105]);
  });

  test("ignore a pmax below an inherited pmin, and one of 0", async () => {
    const account = { defaultMinPeriodSeconds: 20, defaultMaxPeriodSeconds: 30 };
    for (const pmax of [10, 0]) {
      const { clock, notifications } = await observing([`${FLOAT}?pmax=${pmax}`], { account });
      await clock.advance(100 * SECOND);
      expect(notifications).toEqual([]);
    }
  });

  test.each([
    ...["pmin=-1", "pmin=1.5", "pmin=", "pmin=1&pmin=2", "pmin=5&pmax=4", "epmin=5&epmax=5"],
    ...["gt=abc", "gt=1e999", "gt=1&lt=1", "gt=10&lt=0&st=5", "st=-1", "dim=2", "pmin=1&foo=1"],
  ])("%s is refused whole", async (query) => {
    const { server } = await registered();
    expect(await codeOf(server.request("PUT", `${FLOAT}?${query}`))).toBe("4.00");
    expect(await server.discover(FLOAT)).toBe(`<${FLOAT}>`);
  });

  test.each([
    ["/33000/0/0?gt=1", "4.00"],
    ["/33000/0?st=1", "4.00"],
    ["/33000/0/15?pmin=1", "4.04"],
    ["/33000/1?pmin=1", "4.04"],
    ["/9?pmin=1", "4.04"],
    ["/33000/0/1/0?pmin=1", "4.05"],
    ["/33000/0/9/4?pmin=1", "4.04"],
    ["/33000/0/12?pmin=1", "4.05"],
    ["/33000/0/13?pmin=1", "4.05"],
  ])("on %s get %s", async (path, code) => {
    const { server } = await registered();
    expect(await codeOf(server.request("PUT", path))).toBe(code);
  });

  test("are checked together with those already set", async () => {
    const { server } = await observing([`${FLOAT}?gt=1`]);
    expect(await codeOf(server.request("PUT", `${FLOAT}?lt=2`))).toBe("4.00");
    expect(await codeOf(server.request("PUT", `${FLOAT}?lt=2&gt`))).toBe("2.04");
  });

  test("survive a restart, and are not written again when the server repeats them", async () => {
    const storage = new Disk();
    const all = "pmin=1;pmax=9;gt=8;lt=-2.5;st=1;epmin=1;epmax=2";
    const path = `${FLOAT}?${all.replaceAll(";", "&")}`;
    await observing([path], { storage });
    const { server } = await registered({ storage });
    expect(await server.discover(FLOAT)).toBe(`<${FLOAT}>;${all}`);
    expect(await codeOf(server.request("PUT", path))).toBe("2.04");
    expect(storage.writes).toBe(1);
  });

  test("that cannot be stored are not set", async () => {
    const { server, storage, takeFaults } = await registered();
    storage.full = true;
    expect(await codeOf(server.request("PUT", `${FLOAT}?pmin=1`))).toBe("5.00");
    expect(await server.discover(FLOAT)).toBe(`<${FLOAT}>`);
    expect(takeFaults()).toHaveLength(1);
  });

  test("go with their instance", async () => {
    const { server } = await observing(["/33000?pmin=1", "/33000/0?pmax=9"]);
    await server.request("DELETE", "/33000/0");
    await server.request("POST", "/33000", senml({ "/33000/0/0": "new" }));
    expect(await server.discover("/33000/0/0")).toBe("</33000/0/0>;pmin=1");
  });
});

describe("a composite observation", () => {
  test("judges each path by its own attributes, and notifies of all", async () => {
    const { server, clock, object } = await registered();
    await server.request("PUT", `${FLOAT}?pmin=60`);
    await server.request("PUT", "/33000/0/1?st=10");
    const { notifications, cancel } = await server.observe("/", senml([FLOAT, "/33000/0/1"]));
    for (const [key, value] of [
      ["float", 6],
      ["integer", 130],
      ["integer", 140],
      ["float", 7],
    ]) {
      await clock.advance(SECOND);
      object.set(key, value);
    }
    await clock.advance(100 * SECOND);
    expect(secondsOf(notifications)).toEqual([3, 63]);
    expect(notifications.map(valuesOf)).toEqual([
      { [FLOAT]: 6, "/33000/0/1": 140 },
      { [FLOAT]: 7, "/33000/0/1": 140 },
    ]);
    expect(valuesOf(await cancel())).toEqual({ [FLOAT]: 7, "/33000/0/1": 140 });
  });

  test("follows paths that come and go, and ends when all have gone", async () => {
    const { server, clock, client, object } = await registered();
    const { notifications } = await server.observe("/", senml([FLOAT, "/33001/0/1"]));
    const other = sample({ id: 33001 });
    for (const act of [
      () => client.add(other.implementation),
      () => object.set("float", undefined),
      () => client.remove(other.implementation),
    ]) {
      act();
      await clock.advance();
    }
    expect(notifications.slice(0, 2).map(valuesOf)).toEqual([
      { [FLOAT]: 5, "/33001/0/1": 129 },
      { "/33001/0/1": 129 },
    ]);
    expect(notifications[2].code).toBe("4.04");
    expect(await codeOf(server.observe("/", { ...senml(["/1"]), accept: TLV }))).toBe("4.06");
  });
});
