import { expect, test } from "vitest";
import { badRequest } from "../../src/lwm2m/index.js";
import { codeOf, registered, SECOND, senml, SENML_JSON, valuesOf } from "./rig.js";
import { initialRow, sample } from "./sample.js";

const BOTH = senml({ "/1/0/1": 60, "/33000/0/1": 1, "/33001/0/1": 2 });

/** Two objects with a shared participant. Each step is logged, and may be replaced by name. */
async function twoObjects(steps = {}) {
  const log = [];
  const step =
    (name, then = () => undefined) =>
    async (...args) => {
      log.push(name);
      return (await steps[name]?.(...args)) ?? void then(...args);
    };
  const names = ["begin", "validate", "commit", "rollback", "finish"];
  const participant = Object.fromEntries(names.map((name) => [name, step(name)]));
  participant.save = () => ({ shared: log.push("save") });
  const [a, b] = ["a", "b"].map((name, index) => {
    const write = {
      stage: step(`${name}.stage`),
      validate: step(`${name}.validate`),
      commit: step(`${name}.commit`, (values) => Object.assign(object.row, values)),
    };
    const object = sample({ id: 33000 + index, write, participant });
    return object;
  });
  const parts = await registered({ object: a });
  parts.client.add(b.implementation);
  await parts.clock.advance();
  const state = async () => [await parts.client.read("/1/0/1"), a.row.integer, b.row.integer];
  const write = () => parts.server.request("iPATCH", "/", BOTH);
  return { ...parts, log, state, write, participant };
}

const fail = () => Promise.reject(new Error("broken"));

test("every phase runs for all objects before the next, and the disk is written once", async () => {
  const { write, log, state, storage } = await twoObjects();
  expect(await codeOf(write())).toBe("2.04");
  expect(log.join(" ")).toBe(
    "begin a.stage b.stage a.validate b.validate validate a.commit b.commit commit save finish",
  );
  expect(await state()).toEqual([60, 1, 2]);
  expect(storage.writes).toBe(1);
});

test.each(["a.stage", "b.validate", "validate"])(
  "a refusal in %s commits nothing",
  async (name) => {
    const { write, log, state } = await twoObjects({ [name]: () => badRequest("integer", "odd") });
    expect(await write()).toMatchObject({ code: "4.00", text: "integer: odd" });
    expect(log.slice(-2)).toEqual([name, "rollback"]);
    expect(await state()).toEqual([300, 129, 129]);
  },
);

test.each(["a.commit", "b.commit", "commit"])("a failure in %s undoes the rest", async (name) => {
  const { write, state, storage, takeFaults } = await twoObjects({ [name]: fail });
  expect(await codeOf(write())).toBe("5.00");
  expect(await state()).toEqual([300, 129, 129]);
  expect(storage.writes).toBe(0);
  expect(takeFaults()).toEqual(["Write-Composite / failed: broken"]);
});

test("a participant whose begin fails is not rolled back", async () => {
  const { write, log, takeFaults } = await twoObjects({ begin: fail });
  expect(await codeOf(write())).toBe("5.00");
  expect(log).toEqual(["begin"]);
  expect(takeFaults()).toHaveLength(1);
});

test("a full disk undoes every commit, last first, and nobody is notified", async () => {
  const { server, clock, write, log, state, storage, takeFaults } = await twoObjects();
  const { notifications } = await server.observe("/33000/0/1");
  storage.full = true;
  expect(await write()).toMatchObject({
    code: "5.00",
    text: expect.stringContaining("no space left"),
  });
  await clock.advance(SECOND);
  expect(log.slice(-4)).toEqual(["save", "b.commit", "a.commit", "rollback"]);
  expect(await state()).toEqual([300, 129, 129]);
  expect(notifications).toEqual([]);
  expect(takeFaults()).toHaveLength(1);
  storage.full = false;
  expect(await codeOf(write())).toBe("2.04");
});

test("a failure after the change is stored is reported, and the change stands", async () => {
  const { write, state, takeFaults } = await twoObjects({ finish: fail });
  expect(await codeOf(write())).toBe("2.04");
  expect(await state()).toEqual([60, 1, 2]);
  expect(takeFaults()).toEqual(["ending a transaction failed: broken"]);
});

test("a Create or Delete that cannot be stored is taken back", async () => {
  const participant = { save: () => ({ rows: 1 }) };
  const { server, clock, object, storage, takeFaults } = await registered({
    object: sample({ participant }),
  });
  storage.full = true;
  const two = senml({ "/33000/1/0": "a", "/33000/2/0": "b" });
  expect(await codeOf(server.request("POST", "/33000", two))).toBe("5.00");
  expect(await codeOf(server.request("DELETE", "/33000/0"))).toBe("5.00");
  await clock.advance();
  expect([...object.rows]).toEqual([[0, initialRow()]]);
  expect(server.of("update")).toEqual([]);
  expect(takeFaults()).toHaveLength(2);
});

test("the 2.04 waits for the disk", async () => {
  const { network, clock, storage, write } = await twoObjects();
  storage.write = () => new Promise((resolve) => clock.after(500, resolve));
  expect(await network.until(write())).toMatchObject({ code: "2.04", atMs: 500 });
});

test("transactions of servers and of the application run one at a time", async () => {
  const slow = () => new Promise((resolve) => clock.after(100, resolve));
  const { network, clock, client, write, log, participant } = await twoObjects({ commit: slow });
  const local = client.transact(participant, () => void log.push("local"));
  await network.until(Promise.all([write(), local, client.write({ "/33000/0/1": 5 })]));
  expect(log.filter((name) => name === "begin" || name === "finish").join(" ")).toBe(
    "begin finish begin finish begin finish",
  );
});

test("a Read during a commit that fails sees nothing of it", async () => {
  const late = () => new Promise((_, reject) => clock.after(500, () => reject(badRequest("no"))));
  const { network, clock, server, write } = await twoObjects({ "b.commit": late });
  void write();
  await clock.advance(100);
  expect((await network.until(server.read("/33000/0/1"))).text).toBe("129");
});

test("a slow Read that a Write overtakes is not torn", async () => {
  const float = () => new Promise((resolve) => clock.after(delays.shift() ?? 0, () => resolve(5)));
  const delays = [500];
  const { network, clock, server } = await registered({ object: sample({ read: { float } }) });
  const reading = server.read("/33000/0", { accept: SENML_JSON });
  await clock.advance(100);
  void server.request("POST", "/33000/0", senml({ "/33000/0/1": 1, "/33000/0/10": 1 }));
  expect(valuesOf(await network.until(reading))).toMatchObject({
    "/33000/0/1": 1,
    "/33000/0/10": 1,
  });
});
