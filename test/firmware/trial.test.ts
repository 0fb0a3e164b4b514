import { cpSync, existsSync, readdirSync, renameSync } from "node:fs";
import path from "node:path";
import { describe, expect, it, vi } from "vitest";
import { provePage, proveParts } from "../../src/agent/core/firmware/parts.js";
import { rehearseUpdate } from "../../src/agent/core/firmware/rehearsal.js";
import { judgeVersion } from "../../src/agent/core/firmware/trial.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { workshop, writeTree } from "./fixtures.js";

const BOTH = { driver: true, wind: true };
const NEVER = new AbortController().signal;

function sit(worked, facts = {}) {
  const clock = new VirtualClock();
  const stop = new AbortController();
  const now = { managed: true, driver: true, wind: true, before: BOTH, proofs: [], ...facts };
  const version = {
    proofs: now.proofs,
    isManaged: () => now.managed,
    works: () => ({ driver: now.driver, wind: now.wind }),
    checkPreviousVersion: vi.fn(async () => now.before),
  };
  let outcome = "undecided";
  judgeVersion(version, { seconds: 600, worked }, clock, stop.signal).then(
    () => (outcome = "passed"),
    (error) => (outcome = error.message),
  );
  const after = async (seconds) => (await clock.advance(seconds * 1000), outcome);
  return { now, after, stop, clock, asked: version.checkPreviousVersion };
}

describe("a trial", () => {
  it.each([
    [{ driver: false }, /LED driver/],
    [{ wind: false }, /wind source/],
    [{ managed: false }, /no server that may update it/],
    [{ proofs: [() => new Promise(() => undefined)] }, /update path/],
  ])("with %o goes on to the launcher's deadline, and says why", async (facts, reason) => {
    const { after, stop, clock } = sit(BOTH, facts);
    expect(await after(60)).toBe("undecided");
    stop.abort();
    expect(await after(0)).toMatch(reason);
    expect(clock.pendingTimers).toBe(0);
  });

  it("waits for a slow source, and for the server that may update it", async () => {
    const { after, now } = sit(BOTH, { wind: false, managed: false });
    expect(await after(10)).toBe("undecided");
    now.wind = true;
    expect(await after(10)).toBe("undecided");
    Object.assign(now, { wind: false, managed: true });
    expect(await after(1)).toBe("passed");
  });

  it("does not hold against a version what did not work before", async () => {
    const { after, asked } = sit({ driver: false, wind: false }, { driver: false, wind: false });
    expect(await after(0)).toBe("passed");
    expect(asked).not.toHaveBeenCalled();
  });

  it("asks a version before that has not said, but only about what fails", async () => {
    expect(await sit(undefined).after(0)).toBe("passed");
    const dead = sit(undefined, { wind: false, before: { driver: false, wind: false } });
    expect(await dead.after(11)).toBe("passed");
    expect(dead.asked.mock.calls.map(([about]) => about)).toEqual([{ driver: false, wind: true }]);
    expect(await sit(undefined, { wind: false }).after(60)).toBe("undecided");
  });

  it("fails at once with a proof, and ends with the agent", async () => {
    expect(await sit(BOTH, { proofs: [() => Promise.reject(new Error("no"))] }).after(0)).toBe(
      "no",
    );
    const { after, stop, clock } = sit(BOTH, { managed: undefined });
    expect(await after(60)).toBe("undecided");
    stop.abort();
    expect(clock.pendingTimers).toBe(0);
  });
});

describe("the proof of a version's files", () => {
  const WHOLE = { "dist/parts.json": '["a.cjs"]', "dist/a.cjs": "setInterval(() => {}, 99)" };

  it.each([
    [{ "dist/parts.json": '["a.cjs", "b.cjs"]' }, "dist/b.cjs: it is missing"],
    [{ "dist/a.cjs": "" }, "dist/a.cjs: it is empty"],
    [{ "dist/a.cjs": "function (" }, "dist/a.cjs: "],
    [{ "dist/a.cjs": "require('./c.cjs')" }, "./c.cjs"],
    [{ "before/dist/mbedtls.wasm": "x" }, "dist/mbedtls.wasm: it is missing"],
  ])("fails with %o", async (change, reason) => {
    const root = writeTree((await workshop()).dir, { ...WHOLE, ...change });
    await expect(proveParts(root, path.join(root, "before"), NEVER)).rejects.toThrow(reason);
  });

  it("passes whole ones", async () => {
    const root = writeTree((await workshop()).dir, WHOLE);
    await expect(proveParts(root, root, NEVER)).resolves.toBeUndefined();
  });
});

it("the proof of the status page misses any one of its files, if there was a page", async () => {
  const before = path.resolve(import.meta.dirname, "../..");
  const { dir } = await workshop();
  await expect(provePage(dir, dir)).resolves.toBeUndefined();
  const page = path.join(dir, "assets/page");
  cpSync(path.join(before, "assets/page"), page, { recursive: true });
  for (const name of readdirSync(page).filter((each) => each !== "tsconfig.json")) {
    renameSync(path.join(page, name), path.join(dir, name));
    await expect(provePage(dir, before)).rejects.toThrow(`lacks assets/page/${name}`);
    renameSync(path.join(dir, name), path.join(page, name));
  }
  await expect(provePage(dir, before)).resolves.toBeUndefined();
});

it("the rehearsal of an update passes where one would, and leaves nothing", async () => {
  const folder = path.join((await workshop()).dir, "rehearsal");
  await rehearseUpdate(folder, { contract: 1, installedVersion: "1.0.0" }, NEVER);
  await expect(
    rehearseUpdate(folder, { contract: 0, installedVersion: "1.0.0" }, NEVER),
  ).rejects.toThrow(/could not install a further update: this agent was not started/);
  expect(existsSync(folder)).toBe(false);
});
