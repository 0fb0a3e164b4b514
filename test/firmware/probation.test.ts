import { EventEmitter } from "node:events";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import fs from "node:fs/promises";
import { syncBuiltinESMExports } from "node:module";
import path from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { layoutOf } from "../../src/firmware/index.js";
import { chooseVersion } from "../../src/launcher/choice.js";
import { LASTING_MS, ProbationWatch } from "../../src/launcher/probation/probation-watch.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { deliver, workshop, writeTree } from "./fixtures.js";

const FAILURE = { state: "idle", result: "updateFailed" };

async function unit() {
  const shop = await workshop();
  const { stateDir, log } = shop;
  writeTree(stateDir, { "state.json": "old" });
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
  async function run(end, { afterMs = 0, confirm = (commit) => commit() } = {}) {
    const { version = "1.0.0", trial, probation, entry } = await boot();
    const clock = new VirtualClock();
    const events = new EventEmitter().on("SIGTERM", () => undefined);
    const launchers = trial && { confirm: () => confirm(trial.commit, trial) };
    await new Promise((done) => {
      const watch = new ProbationWatch(layoutOf(stateDir), clock, events);
      const running = watch.run(probation, launchers, async (watched) => {
        await watched?.confirm();
        if (entry) writeTree(stateDir, { "state.json": version });
        await clock.advance(afterMs);
        if (end === "throws") throw new Error("no");
        if (end === "stops" || end === "hangs") events.emit("SIGTERM");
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
    ["loses power", 15, /machine went down/],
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

  it("returns to the slot before, which is then left in peace", async () => {
    const { stage, run, state } = await unit();
    await stage("2.0.0");
    await run("stops");
    await stage("3.0.0");
    for (let start = 0; start < 3; start++) expect(await run("crashes")).toBe("3.0.0");
    expect(state()).toBe("3.0.0");
    for (let start = 0; start < 5; start++) expect(await run("crashes")).toBe("2.0.0");
  });

  it("may be stopped any number of times", async () => {
    const { stage, run } = await unit();
    await stage("2.0.0");
    for (let start = 0; start < 20; start++) expect(await run("stops")).toBe("2.0.0");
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

  it("gives the state back if it no longer loads", async () => {
    const { stage, run, boot, state } = await unit();
    await stage("2.0.0");
    await run("stops");
    expect((await boot({ load: () => Promise.reject(new Error("no")) })).kind).toBe("installed");
    expect(state()).toBe("old");
  });
});

describe("a read error", () => {
  function failReads(name, times = Infinity) {
    const spies = ["open", "readFile"].map((method) => {
      const real = fs[method];
      return vi.spyOn(fs, method).mockImplementation((file, ...rest) => {
        if (!name.test(String(file)) || times-- <= 0) return real(file, ...rest);
        return Promise.reject(Object.assign(new Error("i/o error"), { code: "EIO" }));
      });
    });
    const mend = () => (spies.forEach((spy) => spy.mockRestore()), syncBuiltinESMExports());
    syncBuiltinESMExports();
    onTestFinished(mend);
    return mend;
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
    expect(lines.at(-1)).toMatch(/passing over version 3\.0\.0 this time.*i\/o error/);
    expect((await openStore({ root: path.join(entry, "../..") })).start).toEqual(FAILURE);
    mend();
    const load = () => Promise.reject(Object.assign(new Error("too many"), { code: "EMFILE" }));
    expect(await boot({ load })).toEqual({ kind: "installed" });
    expect(slots()).toEqual(["2.0.0", "3.0.0"]);
    expect((await boot()).version).toBe("3.0.0");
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
