import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { FirmwareManager } from "../../src/agent/core/firmware/firmware.js";
import { chooseVersion } from "../../src/launcher/choice.js";
import { Client } from "../../src/lwm2m/index.js";
import { ScriptedNetwork } from "../support/scripted-server.js";
import { DiskAwareClock, virtualAgent } from "../support/virtual-agent.js";
import { deliver, workshop, writeTree } from "./fixtures.js";

// Loading a module takes real time, which a virtual clock would run past.
import "../../src/agent/core/firmware/version-on-trial.js";
import "../../src/firmware/slots/download.js";
import "../../src/firmware/slots/install.js";

// These need a build, and have tests of their own.
vi.mock("../../src/agent/core/firmware/parts.js", () => ({ proveParts: async () => {} }));
vi.mock("../../src/agent/core/firmware/rehearsal.js", () => ({
  rehearseUpdate: async () => {},
}));

describe("a server with no right on object 5", () => {
  async function onTrial() {
    const { stateDir, key, log, openStore, agentPackage } = await workshop();
    const { store } = await openStore();
    await deliver(store, await agentPackage("2.0.0"));
    await store.install(undefined, { driver: true, wind: true });
    const nothing = async () => undefined;
    const options = { stateDir, log, installedVersion: "1.0.0", probe: nothing, load: nothing };
    const { trial } = await chooseVersion(options);

    const clock = new DiskAwareClock();
    const network = new ScriptedNetwork(clock);
    const [manager, reader] = [network.server("manager.test"), network.server("reader.test")];
    manager.offline = true;
    const servers = [manager, reader].map(({ uri }, at) => ({ uri, shortServerId: at + 1 }));
    const client = new Client({ ...network.options, endpoint: "pier", servers });
    const config = {
      stateDir,
      firmware: { publicKey: `${key}.pub` },
      wind: { source: "http" },
      page: {},
    };
    const failed = new AbortController();
    const launch = {
      contract: 1,
      installRoot: "/",
      trial: { confirm: trial.commit, signal: failed.signal },
    };
    const world = { clock, log, launch, relaunch: vi.fn() };
    const works = () => ({ driver: true, wind: true });
    const unit = { config, world, works, holdPolling: () => () => undefined };
    const firmware = new FirmwareManager(client, config, world, "2.0.0", unit);
    onTestFinished(() => network.until(Promise.all([firmware.stop(), client.stop()])));
    await firmware.start();
    await client.start();
    await vi.dynamicImportSettled();
    await clock.advance(5000);
    expect(reader.registration).toBeDefined();
    return { firmware, clock, manager, failed, verdictFile: trial.verdictFile };
  }

  it("does not end the trial: the one that may update does", async () => {
    const { firmware, clock, manager } = await onTrial();
    expect(firmware.onTrial).toBe(true);
    manager.offline = false;
    await clock.advance(30_000);
    expect([firmware.onTrial, firmware.status.result]).toEqual([false, "success"]);
  });

  it("does not save a version that reaches no other", async () => {
    const { firmware, clock, failed, verdictFile } = await onTrial();
    await clock.advance(55_000);
    failed.abort(new Error("it did not register within 60 s"));
    await firmware.stop();
    await clock.advance();
    expect(readFileSync(verdictFile, "utf8")).toBe("it reached no server that may update it");
  });
});

describe("with version 1.1 of object 5", () => {
  async function updating(severity: number) {
    const { dir, key, packSource } = await workshop();
    const installCommand = ["cp", "-t", writeTree(path.join(dir, "target"), { ".keep": "" })];
    const rig = await virtualAgent({
      firmware: { publicKey: `${key}.pub`, objectVersion: "1.1", installCommand },
    });
    const bytes = await packSource(`${writeTree(dir, { "os.img": "x" })}/os.img`, "7.0.0");
    await rig.until(rig.server.write("/5/0/0", bytes, { contentFormat: 42 }));
    await rig.write("/5/0/11", severity);
    await rig.write("/5/0/13", 3600);
    await rig.until(rig.server.execute("/5/0/2"));
    const installed = () =>
      vi.waitFor(async () => {
        expect(await rig.read("/5/0/5")).toBe(1);
        expect(existsSync(`${dir}/target/os.img`)).toBe(true);
      }, 30_000);
    return { rig, installed };
  }

  it("an update waits for the dark, also over a power cut", async () => {
    const { rig, installed } = await updating(1);
    await rig.powerCut({ offMs: 60_000 });
    const read = [await rig.read("/5/0/3"), await rig.read("/5/0/5"), await rig.read("/5/0/13")];
    expect(read).toEqual([2, 11, 3600]);
    await rig.write("/3311/0/5850", false);
    await installed();
  });

  it("a critical one does not", async () => {
    await (await updating(0)).installed();
  });
});
