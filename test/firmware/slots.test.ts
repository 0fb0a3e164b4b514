import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { loadStateDir } from "../../src/agent/index.js";
import { underSystemd } from "../../src/launcher/process.js";
import { findStateDir } from "../../src/launcher/settings.js";
import { chooseVersion } from "../../src/launcher/choice.js";
import { claimStateDir, rememberStateDir } from "../../src/host/index.js";
import { deliver, workshop, writeTree } from "./fixtures.js";
import { afterEachCut } from "./power-cuts.js";

async function unit() {
  const shop = await workshop();
  const { stateDir, log } = shop;
  writeTree(stateDir, { "state.json": "old", "outbox/1": "old" });
  const boot = (options = {}) =>
    chooseVersion({
      stateDir,
      log,
      installedVersion: "1.0.0",
      probe: async () => undefined,
      load: async () => undefined,
      ...options,
    });
  async function stage(version, settings = {}) {
    const { store } = await shop.openStore(settings);
    await deliver(store, await shop.agentPackage(version));
    await store.install();
  }
  async function update(version, settings = {}) {
    await stage(version, settings);
    const choice = await boot();
    await choice.trial.commit();
    return choice;
  }
  const read = (name) => readFileSync(path.join(stateDir, name), "utf8");
  const slots = () => readdirSync(path.join(stateDir, "firmware/slots")).map((n) => n.slice(0, 5));
  const reported = async () => (await shop.openStore()).start;
  return { ...shop, boot, stage, update, read, slots, reported };
}

const SUCCESS = { state: "idle", result: "success" };
const FAILURE = { state: "idle", result: "updateFailed" };
const NEW_STATE = { "state.json": "new", "state.json.bak": "new", "outbox/2": "new" };

describe("slots", () => {
  it("are never more than two", async () => {
    const { update, boot, slots, reported } = await unit();
    for (const version of ["2.0.0", "3.0.0", "4.0.0"]) await update(version);
    expect(slots()).toEqual(["3.0.0", "4.0.0"]);
    expect(await boot()).toEqual({ kind: "slot", version: "4.0.0", entry: expect.any(String) });
    expect(await reported()).toEqual(SUCCESS);
  });

  it("give a trial three starts, then put back the state from before the first", async () => {
    const { stateDir, update, stage, boot, read, slots, reported } = await unit();
    await update("2.0.0");
    await stage("3.0.0");
    for (let start = 0; start < 3; start++) {
      expect(await boot()).toMatchObject({ version: "3.0.0", trial: { seconds: 60 } });
      writeTree(stateDir, NEW_STATE);
    }
    expect((await boot()).version).toBe("2.0.0");
    expect(read("state.json")).toBe("old");
    expect(existsSync(path.join(stateDir, "state.json.bak"))).toBe(false);
    expect(readdirSync(path.join(stateDir, "outbox"))).toEqual(["1"]);
    expect(slots()).toEqual(["2.0.0"]);
    expect(await reported()).toEqual(FAILURE);
  });

  it("are not probed again when their trial goes on, as in the boot after a power cut", async () => {
    const { stage, boot } = await unit();
    await stage("2.0.0");
    await boot();
    expect((await boot({ probe: async () => "it did not end in time" })).version).toBe("2.0.0");
  });

  it("fall back, one after the other, when they are damaged", async () => {
    const { update, boot, lines, reported } = await unit();
    await update("2.0.0");
    writeFileSync((await update("3.0.0")).entry, "export const start = () => {}:");
    expect((await boot()).version).toBe("2.0.0");
    expect(lines).toContain("leaving version 3.0.0: its slot is damaged (dist/windstrip.js)");
    const load = () => Promise.reject(new Error("no such module"));
    expect(await boot({ load })).toEqual({ kind: "installed" });
    expect(await reported()).toEqual(FAILURE);
  });

  it("are probed once on a new Node, and left if they no longer start", async () => {
    const { stateDir, update, boot, read, lines, reported } = await unit();
    await update("2.0.0");
    const changeNode = () => {
      const record = read("firmware/slots.json").replaceAll(process.versions.node, "18.0.0");
      writeTree(stateDir, { "firmware/slots.json": record });
    };
    const probe = vi.fn(async () => undefined);
    await boot({ probe });
    expect(probe).not.toHaveBeenCalled();
    changeNode();
    for (let start = 0; start < 2; start++) expect((await boot({ probe })).version).toBe("2.0.0");
    expect(probe).toHaveBeenCalledOnce();
    changeNode();
    probe.mockResolvedValueOnce("it did not end in time");
    expect((await boot({ probe })).version).toBe("2.0.0");
    changeNode();
    expect(await boot({ probe: async () => "it threw" })).toEqual({ kind: "installed" });
    expect(lines.at(-1)).toMatch(/^leaving version 2\.0\.0: it fails on Node .*: it threw/);
    expect(await reported()).toEqual(FAILURE);
  });

  it("leave the installed version to run, and to be updated, if their record is damaged", async () => {
    const { stateDir, update, boot, lines } = await unit();
    await update("2.0.0");
    const damaged = '{"format":1,"active":{"folder":".."}}';
    writeTree(stateDir, { "firmware/slots.json": damaged, "firmware/slots.json.bak": damaged });
    expect(await boot()).toEqual({ kind: "installed" });
    await update("3.0.0");
    expect(lines.join()).toContain("slots.json is damaged, so what updates have installed is lost");
    expect((await boot()).version).toBe("3.0.0");
  });

  it.each([
    ["damaged", (file) => writeFileSync(file, '{"form')],
    ["missing", (file) => rmSync(file)],
  ])("go on by the second copy of a record that is %s, and mend it", async (fault, spoil) => {
    const { stateDir, update, boot, read, lines, reported } = await unit();
    await update("2.0.0");
    spoil(`${stateDir}/firmware/slots.json`);
    expect((await boot()).version).toBe("2.0.0");
    expect(await reported()).toEqual(SUCCESS);
    expect(lines.join()).toContain(`slots.json is ${fault}; using its copy`);
    expect(read("firmware/slots.json")).toBe(read("firmware/slots.json.bak"));
  });

  /** As under the launcher of a release, which writes the record alone. */
  async function withStaleCopy() {
    const self = await unit();
    await self.stage("2.0.0");
    const { trial } = await self.boot();
    const stale = self.read("firmware/slots.json.bak");
    await trial.commit();
    writeTree(self.stateDir, { "firmware/slots.json.bak": stale, "state.json": "new" });
    return self;
  }

  it("have their second copy brought up to date by the agent", async () => {
    const { stateDir, boot, reported } = await withStaleCopy();
    await reported();
    writeTree(stateDir, { "firmware/slots.json": "" });
    expect(await boot()).toEqual({ kind: "slot", version: "2.0.0", entry: expect.any(String) });
  });

  it("put back no old state by a copy that has fallen behind", async () => {
    const { stateDir, boot, read, reported } = await withStaleCopy();
    writeTree(stateDir, { "firmware/slots.json": "", "firmware/saved-state/state.json": "old" });
    expect(await boot()).toEqual({ kind: "installed" });
    expect([read("state.json"), await reported()]).toEqual(["new", FAILURE]);
  });

  it("yield to a newer npm install, but not to an older one or after a downgrade", async () => {
    const { update, boot, slots } = await unit();
    await update("0.5.0", { allowDowngrade: true });
    expect((await boot()).version).toBe("0.5.0");
    await update("2.0.0");
    expect((await boot({ installedVersion: "1.5.0" })).version).toBe("2.0.0");
    expect(await boot({ installedVersion: "2.1.0" })).toEqual({ kind: "installed" });
    expect(slots()).toEqual([]);
  });

  it("are left alone by a second agent", async () => {
    const { stateDir, stage, boot, read } = await unit();
    await stage("2.0.0");
    const before = read("firmware/slots.json");
    const claim = await claimStateDir(stateDir, () => undefined);
    expect((await boot()).kind).toBe("busy");
    await claim.release();
    expect(read("firmware/slots.json")).toBe(before);
  });
});

describe("an update that is cut off before any one of its disk operations", () => {
  it.each(["passes", "fails"])("starts a whole version and tells the truth: it %s", async (end) => {
    const { stateDir, agentPackage, openStore, boot, read, reported } = await unit();
    const { store } = await openStore();
    await deliver(store, await agentPackage("2.0.0"));
    const update = async () => {
      await store.install();
      const { trial } = await boot();
      writeTree(stateDir, NEW_STATE);
      if (end === "passes") return trial.commit();
      writeFileSync(trial.verdictFile, "it crashed");
      await boot();
    };
    const seen = await afterEachCut(stateDir, update, async () => {
      const { version = "1.0.0", trial } = await boot();
      const { state, result } = trial ? { state: "updating" } : await reported();
      return `${version} ${state} ${result} ${read("state.json")}`;
    });
    expect(seen).toEqual([
      "1.0.0 downloaded undefined old",
      "1.0.0 downloaded updateFailed old",
      "2.0.0 updating undefined old",
      ...(end === "passes"
        ? ["2.0.0 updating undefined new", "2.0.0 idle success new"]
        : ["1.0.0 idle updateFailed old"]),
    ]);
  });

  it("does not pull a package again that has failed its trial", async () => {
    const { stateDir, agentPackage, openStore, boot, reported } = await unit();
    const { store } = await openStore();
    await store.open({ uri: "http://host/package", etag: "1", offset: 0 });
    await store.write(await agentPackage("2.0.0"));
    const seen = await afterEachCut(
      stateDir,
      () => store.finish(),
      async () => {
        const next = await openStore();
        if (next.start.state !== "downloaded") return next.start.state;
        await next.store.install();
        await boot({ probe: async () => "it threw" });
        return (await reported()).result;
      },
    );
    expect(seen).toEqual(["downloading", "updateFailed"]);
  });

  it("has a cancellation on the disk before it is answered", async () => {
    const { stateDir, agentPackage, openStore } = await unit();
    const { store } = await openStore();
    await deliver(store, await agentPackage("2.0.0"));
    // The last operation is the folder's sync, and by then the package has gone.
    const hasPackage = () => existsSync(`${stateDir}/firmware/package`);
    expect(await afterEachCut(stateDir, () => store.reset(), hasPackage)).toEqual([true, false]);
  });
});

describe("the launcher finds the state folder", () => {
  it("by flag, then environment, then file, then default", async () => {
    const { dir } = await workshop();
    writeTree(dir, { "c.json": '{ // mine\n "laterKey": 1, "stateDir": "here", }' });
    const env = { WINDSTRIP_CONFIG: `${dir}/c.json`, STATE_DIRECTORY: "/default" };
    const both = { ...env, WINDSTRIP_STATE_DIR: "/env" };
    expect(findStateDir(["--state-dir", "/a", "--state-dir=/b"], both)).toBe("/b");
    expect(findStateDir([], both)).toBe("/env");
    expect(findStateDir([], env)).toBe(`${dir}/here`);
    expect(findStateDir(["--config", `${dir}/missing`], env)).toBe("/default");
  });

  it.each([
    ["gone", undefined, "kept"],
    ["empty", "", "kept"],
    ["cut short", '{ "stateDir": "ke', "kept"],
    ["misspelt", '{ "statedir": "kept" }', "kept"],
    ["sound, and names another", '{ "stateDir": "moved", }', "moved"],
    ["sound, and names none", '{ "strip": {} }', "default"],
  ])("when the file is %s", async (_, text, folder) => {
    const { dir } = await workshop();
    const env = { WINDSTRIP_CONFIG: `${dir}/c.json`, STATE_DIRECTORY: `${dir}/default` };
    await rememberStateDir(env.WINDSTRIP_CONFIG, `${dir}/kept`, env);
    if (text !== undefined) writeTree(dir, { "c.json": text });
    expect(findStateDir([], env)).toBe(`${dir}/${folder}`);
  });

  it.each([
    ["spaces", '{ "stateDir": " here " }', []],
    ["a number", '{ "stateDir": 2027 }', []],
    ["spaces in the flag", "{}", ["--state-dir", "/here "]],
    [
      "mixed encodings",
      Buffer.concat([Buffer.from('{ "stateDir": "état" } // '), Buffer.of(0xe9)]),
      [],
    ],
  ])("where the agent does, given %s", async (_, text, flag) => {
    const { dir } = await workshop();
    const file = `${writeTree(dir, { "c.json": text })}/c.json`;
    expect(findStateDir(["--config", file, ...flag], {})).toBe(
      loadStateDir({ file, flags: { stateDir: flag[1] }, env: {} }),
    );
  });

  it.each([
    ["UTF-8 with a mark", (text) => Buffer.from(`\ufeff${text}`)],
    ["UTF-16", (text) => Buffer.from(`\ufeff${text}`, "utf16le")],
    ["big-endian UTF-16", (text) => Buffer.from(text, "utf16le").swap16()],
    ["a Windows code page", (text) => Buffer.from(text, "latin1")],
  ])("in a file saved as %s", async (_, encode) => {
    const { dir } = await workshop();
    writeTree(dir, { "c.json": encode('{ "stateDir": "état" }') });
    expect(findStateDir([`--config=${dir}/c.json`], {})).toBe(`${dir}/état`);
  });
});

it.skipIf(process.ppid === 1)("variables inherited from a service do not pass for systemd", () => {
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv("NOTIFY_SOCKET", "/inherited").stubEnv("INVOCATION_ID", "inherited");
  vi.stubEnv("SYSTEMD_EXEC_PID", String(process.ppid));
  expect(underSystemd()).toBe(false);
  vi.stubEnv("SYSTEMD_EXEC_PID", String(process.pid));
  expect(underSystemd()).toBe(true);
});
