import { EventEmitter } from "node:events";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import fs from "node:fs/promises";
import { syncBuiltinESMExports } from "node:module";
import path from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { layoutOf } from "../../src/firmware/index.js";
import { chooseVersion } from "../../src/launcher/choice.js";
import { LASTING_MS, ProbationWatch } from "../../src/launcher/probation/probation-watch.js";
import { DiskAwareClock } from "../support/virtual-agent.js";
import { deliver, workshop, writeTree } from "./fixtures.js";
import { afterEachCut } from "./power-cuts.js";

const FAILURE = { state: "idle", result: "updateFailed" };
const stateOf = (format, section = 1, more = {}) =>
  JSON.stringify({ format, sections: { "agent.settings": { format: section }, ...more } });

async function unit(oldState = "old") {
  const shop = await workshop();
  const { stateDir, log } = shop;
  writeTree(stateDir, { "state.json": oldState });
  const processStart = vi.spyOn(performance, "timeOrigin", "get");
  onTestFinished(() => processStart.mockRestore());
  let processes = 0;
  const boot = (options = {}) =>
    processStart.mockReturnValue(++processes) &&
    chooseVersion({
      ...{ stateDir, log, installedVersion: "1.0.0" },
      ...{ probe: async () => undefined, load: async () => undefined, ...options },
    });

  /** One start of the unit, which ends in the given way. Gives the version that ran. */
  async function run(end, { afterMs = 0, confirm = (commit) => commit(), state = undefined } = {}) {
    const { version = "1.0.0", trial, probation, entry } = await boot();
    const clock = new DiskAwareClock();
    const events = new EventEmitter();
    if (end !== "never starts") events.on("SIGTERM", () => undefined);
    const launchers = trial && { confirm: () => confirm(trial.commit, trial) };
    await new Promise((done) => {
      const watch = new ProbationWatch(layoutOf(stateDir), clock, events);
      const running = watch.run(probation, launchers, async (watched) => {
        await watched?.confirm();
        if (entry) writeTree(stateDir, { "state.json": state ?? version });
        await clock.advance(afterMs);
        if (end === "throws") throw new Error("no");
        if (end === "restarts") return "restart";
        if (["stops", "hangs", "never starts"].includes(end)) events.emit("SIGTERM");
        if (end === "hangs") return clock.advance(8000);
        if (end === "crashes") events.emit("uncaughtExceptionMonitor", new Error("late"));
        if (end === "crashes" || end === "exits") events.emit("exit", 1);
        if (["stops", "gives up"].includes(end)) return;
        if (end === "loses power") {
          const journal = path.join(entry, "../../.probation/starts");
          const text = readFileSync(journal, "utf8");
          writeFileSync(
            journal,
            `${text.replace(/[^"]*(?=","process[^\n]*$)/, `boot ${text.length}`)}\n{"cra`,
          );
        }
        done();
        await new Promise(() => undefined);
      });
      running.then(done, done);
    });
    return version;
  }

  async function stage(version) {
    const { store } = await shop.openStore();
    await deliver(store, await shop.agentPackage(version));
    await store.install();
  }
  const state = () => readFileSync(path.join(stateDir, "state.json"), "utf8");
  const reported = async () => (await shop.openStore()).start;
  const slots = () => readdirSync(path.join(stateDir, "firmware/slots")).map((n) => n.slice(0, 5));
  return { ...shop, boot, run, stage, state, reported, slots };
}

describe("a version on probation", () => {
  it.each([
    ["throws", 3, /it crashed: Error: no/],
    ["crashes", 3, /it crashed: Error: late/],
    ["exits", 3, /exited with code 1/],
    ["gives up", 3, /stopped with exit code/],
    ["hangs", 3, /it hung/],
    ["is killed", 5, /killed/],
  ])("that %s is rolled back after %i starts, with the state", async (end, starts, reason) => {
    const { stage, run, boot, state, reported, lines, slots } = await unit();
    await stage("2.0.0");
    for (let start = 0; start < starts; start++) expect(await run(end)).toBe("2.0.0");
    expect(await boot()).toEqual({ kind: "installed" });
    expect(state()).toBe("old");
    expect(await reported()).toEqual(FAILURE);
    expect(lines.at(-1)).toMatch(reason);
    expect(slots()).toEqual([]);
  });

  it("returns to the slot before, whose own probation goes on", async () => {
    const { stage, run, boot, state } = await unit();
    await stage("2.0.0");
    await run("restarts");
    await stage("3.0.0");
    for (let start = 0; start < 3; start++) expect(await run("crashes")).toBe("3.0.0");
    expect([(await boot()).version, state()]).toEqual(["2.0.0", "2.0.0"]);
    for (let start = 0; start < 3; start++) expect(await run("crashes")).toBe("2.0.0");
    expect([(await boot()).kind, state()]).toEqual(["installed", "2.0.0"]);
  });

  it("is cleared by a later start that installs the next version", async () => {
    const { stage, run } = await unit();
    await stage("2.0.0");
    await run("stops");
    await run("restarts");
    for (let start = 0; start < 5; start++) expect(await run("crashes")).toBe("2.0.0");
  });

  it.each(["stops", "loses power"])("that %s any number of times stays", async (end) => {
    const { stage, run } = await unit();
    await stage("2.0.0");
    for (let start = 0; start < 20; start++) expect(await run(end)).toBe("2.0.0");
    for (let start = 0; start < 3; start++) expect(await run("crashes")).toBe("2.0.0");
    expect(await run("stops")).toBe("1.0.0");
  });

  it.each([
    [1000, "2.0.0"],
    [180_000, "1.0.0"],
  ])("that is stopped, not yet started, after %i ms gives way to %s", async (afterMs, version) => {
    const exit = vi.spyOn(process, "exit").mockReturnValue(undefined);
    onTestFinished(() => exit.mockRestore());
    const { stage, run } = await unit();
    await stage("2.0.0");
    await run("stops");
    for (let start = 0; start < 3; start++) await run("never starts", { afterMs });
    expect(exit).toHaveBeenCalledTimes(3);
    expect(await run("stops")).toBe(version);
  });

  const STATES = [
    ["stays", stateOf(1, 1, { "agent.later": { format: 1 } }), true],
    ["goes if the file has a new format", stateOf(2), false],
    ["goes if a section has", stateOf(1, 2), false],
  ];

  it.each(STATES)("has lasted and then fails: today's state %s", async (_, today, stays) => {
    const { stage, run, boot, state } = await unit(stateOf(1));
    await stage("2.0.0");
    await run("loses power", { afterMs: LASTING_MS, state: today });
    for (let start = 0; start < 3; start++) await run("crashes", { state: today });
    expect([(await boot()).kind, state()]).toEqual(["installed", stays ? today : stateOf(1)]);
  });

  it.each(STATES)("is damaged: today's state %s", async (_, today, stays) => {
    const { stage, run, boot, state } = await unit(stateOf(1));
    await stage("2.0.0");
    await run("stops", { state: today });
    writeFileSync((await boot()).entry, "");
    expect([(await boot()).kind, state()]).toEqual(["installed", stays ? today : stateOf(1)]);
  });

  it("is not cleared by a long first run, since that has proved no restart", async () => {
    const { stage, run } = await unit();
    await stage("2.0.0");
    await run("crashes", { afterMs: LASTING_MS });
    for (let start = 0; start < 3; start++) expect(await run("crashes")).toBe("2.0.0");
    expect(await run("stops")).toBe("1.0.0");
  });

  it("is cleared by a later start that lasts, and the copy of the old keys goes", async () => {
    const { stage, run, boot } = await unit();
    await stage("2.0.0");
    await run("crashes");
    await run("crashes", { afterMs: LASTING_MS });
    for (let start = 0; start < 5; start++) expect(await run("crashes")).toBe("2.0.0");
    expect(existsSync(path.join((await boot()).entry, "../../.probation"))).toBe(false);
  });

  it("is rolled back at once if it crashed while its trial was being committed", async () => {
    const { stage, run, boot, state, lines } = await unit();
    await stage("2.0.0");
    const confirm = (commit, { verdictFile }) => (
      writeFileSync(verdictFile, "it crashed"),
      commit()
    );
    await run("is killed", { confirm });
    expect(await boot()).toEqual({ kind: "installed" });
    expect(state()).toBe("old");
    expect(lines).toContain("leaving version 2.0.0: it crashed");
  });

  it.each([
    ["no longer loads", stateOf(1), 0],
    ["has lasted, with a new format", stateOf(2), LASTING_MS],
  ])("that %s never leaves half of each state to a power cut", async (_, today, afterMs) => {
    const { stateDir, stage, run, boot, state } = await unit("old");
    writeTree(stateDir, { "outbox/1": "old" });
    await stage("2.0.0");
    await run("stops", { afterMs, state: today });
    writeTree(stateDir, { "outbox/1": "new" });
    const fail = () => boot({ load: () => Promise.reject(new Error("no")) });
    const seen = await afterEachCut(stateDir, fail, async () =>
      [(await boot()).kind, state(), readFileSync(`${stateDir}/outbox/1`, "utf8")].join(),
    );
    expect(seen).toEqual([`slot,${today},new`, "installed,old,old"]);
  });

  it("gives the state back if it no longer loads", async () => {
    const { stage, run, boot, state } = await unit();
    await stage("2.0.0");
    await run("stops");
    expect((await boot({ load: () => Promise.reject(new Error("no")) })).kind).toBe("installed");
    expect(state()).toBe("old");
  });
});

describe("a fault of the disk", () => {
  const ioError = () => Promise.reject(Object.assign(new Error("i/o error"), { code: "EIO" }));

  function failReads(name, times = Infinity, fault = ioError) {
    const spies = ["open", "readFile"].map((method) => {
      const real = fs[method];
      return vi.spyOn(fs, method).mockImplementation((file, ...rest) => {
        if (!name.test(String(file)) || times-- <= 0) return real(file, ...rest);
        return fault();
      });
    });
    const mend = () => (spies.forEach((spy) => spy.mockRestore()), syncBuiltinESMExports());
    syncBuiltinESMExports();
    onTestFinished(mend);
    return mend;
  }

  /** A call that never returns, while 20 s pass. */
  function hang() {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
    onTestFinished(() => void vi.useRealTimers());
    return () => new Promise(() => setImmediate(() => vi.advanceTimersByTime(20_000)));
  }

  async function twiceUpdated() {
    const pier = await unit();
    for (const version of ["2.0.0", "3.0.0"]) {
      await pier.stage(version);
      await pier.run("stops");
    }
    return pier;
  }

  it.each([/3\.0\.0.*windstrip\.js$/, /3\.0\.0.*hashes\.json$/, /slots\.json$/])(
    "of %s that passes changes nothing",
    async (name) => {
      const { boot } = await twiceUpdated();
      failReads(name, 1);
      expect((await boot()).version).toBe("3.0.0");
    },
  );

  it("that lasts has the version before run this once, and deletes nothing", async () => {
    const { boot, slots, lines, openStore } = await twiceUpdated();
    const mend = failReads(/3\.0\.0.*windstrip\.js$/);
    const { version, entry } = await boot();
    expect(version).toBe("2.0.0");
    expect(lines.at(-1)).toMatch(/skipping version 3\.0\.0 this time.*i\/o error/);
    expect((await openStore({ root: path.join(entry, "../..") })).start).toEqual(FAILURE);
    mend();
    const load = () => Promise.reject(Object.assign(new Error("too many"), { code: "EMFILE" }));
    expect(await boot({ load })).toEqual({ kind: "installed" });
    expect(slots()).toEqual(["2.0.0", "3.0.0"]);
    expect((await boot()).version).toBe("3.0.0");
  });

  it.each([
    [/slots\.json$/, undefined],
    [/3\.0\.0.*hashes\.json$/, "2.0.0"],
    [/3\.0\.0.*windstrip\.js$/, "2.0.0"],
    [/3\.0\.0.*trial\.json$/, "3.0.0"],
    [/3\.0\.0.*starts$/, "3.0.0"],
  ])("that hangs on %s has version %s run after 20 s", async (name, version) => {
    const { boot } = await twiceUpdated();
    failReads(name, 1, hang());
    expect((await boot()).version).toBe(version);
    expect((await boot()).version).toBe("3.0.0");
  });

  it("that hangs as a trial is recorded has the version before run", async () => {
    const { boot, stage, lines } = await twiceUpdated();
    await stage("4.0.0");
    failReads(/slots\.json\.tmp$/, 1, hang());
    expect((await boot()).version).toBe("3.0.0");
    expect(lines.join()).toMatch(/trial could not be prepared: .* has not ended after 20 s/);
  });

  it("that has the version before run does not cost that one its slot at an update", async () => {
    const { boot, slots, openStore, agentPackage } = await twiceUpdated();
    const mend = failReads(/3\.0\.0.*windstrip\.js$/);
    const { store } = await openStore({ root: path.join((await boot()).entry, "../..") });
    mend();
    await deliver(store, await agentPackage("4.0.0"));
    await store.install();
    expect(slots()).toEqual(["2.0.0", "4.0.0"]);
    expect((await boot({ probe: async () => "it threw" })).version).toBe("2.0.0");
  });

  it("does not cost the only state that the version before can start on", async () => {
    const { stage, run, boot, state, slots } = await unit(stateOf(1));
    await stage("2.0.0");
    for (let start = 0; start < 3; start++) await run("crashes", { state: stateOf(2) });
    const mend = failReads(/\.restoring$/);
    await boot();
    expect([slots(), state()]).toEqual([["2.0.0"], stateOf(2)]);
    mend();
    expect([(await boot()).kind, slots(), state()]).toEqual(["installed", [], stateOf(1)]);
  });

  it("of the record never has an update replace it blindly", async () => {
    const { openStore, agentPackage, slots } = await twiceUpdated();
    const mend = failReads(/slots\.json$/);
    const { store } = await openStore();
    await deliver(store, await agentPackage("4.0.0"));
    await expect(store.install()).rejects.toThrow("cannot be read");
    mend();
    await store.install();
    expect(slots()).toEqual(["3.0.0", "4.0.0"]);
  });
});
