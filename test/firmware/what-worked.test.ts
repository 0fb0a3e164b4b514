// What an update records of the running version, which the next one's trial is held to.
import { readFileSync } from "node:fs";
import { expect, it, onTestFinished } from "vitest";
import { VirtualAgent } from "../support/virtual-agent.js";
import { workshop } from "./fixtures.js";

// Loading a module takes real time, which a virtual clock would run past.
import "../../src/firmware/slots/download.js";
import "../../src/firmware/slots/install.js";

class LaunchedAgent extends VirtualAgent {
  protected override createAgent(world) {
    return super.createAgent({ ...world, launch: { contract: 1, installedVersion: "0.2.0" } });
  }
}

async function downloaded() {
  const { key, agentPackage } = await workshop();
  const rig = new LaunchedAgent({ firmware: { publicKey: `${key}.pub` } });
  onTestFinished(() => rig.close());
  await rig.start();
  await rig.until(rig.server.write("/5/0/0", await agentPackage("9.0.0"), { contentFormat: 42 }));
  const record = () => JSON.parse(readFileSync(`${rig.stateDir}/firmware/slots.json`, "utf8"));
  async function update(meanwhile = () => undefined) {
    await rig.execute("/5/0/2");
    await rig.advance(6000);
    await meanwhile();
    // Unpacking waits for zlib, which the virtual clock does not.
    await expect.poll(async () => (await rig.advance(1000), record().trial), POLLING).toBeDefined();
    return record().trial.worked;
  }
  return { rig, update };
}

const POLLING = { interval: 10, timeout: 30_000 };
const failOnce = (rig) => rig.source.fail("error", "503", { isLost: false });

it("one failed poll does not switch the wind test off", async () => {
  const { rig, update } = await downloaded();
  await rig.wind(20);
  failOnce(rig);
  expect(await update()).toEqual({ driver: true, wind: true });
});

it("nor does a first poll that fails, if the next gives wind", async () => {
  const { rig, update } = await downloaded();
  failOnce(rig);
  expect(await update(() => rig.wind(20))).toMatchObject({ wind: true });
});

it("a source that has been down for long is not asked of the next version", async () => {
  const { rig, update } = await downloaded();
  await rig.wind(20);
  failOnce(rig);
  await rig.advance(2 * 3600_000);
  expect(await update()).toMatchObject({ wind: false });
});

it("one failed frame does not switch the driver's test off", async () => {
  const { rig, update } = await downloaded();
  await rig.wind(20);
  rig.driver.failWith = new Error("EIO");
  await rig.wind(30);
  expect(await update()).toMatchObject({ driver: true });
});

it("a stop while the source has its chance fails the update, and says so", async () => {
  const { rig } = await downloaded();
  await rig.execute("/5/0/2");
  await rig.advance(6000);
  await rig.restart();
  expect([await rig.read("/5/0/3"), await rig.read("/5/0/5")]).toEqual([2, 8]);
});
