// Damage to the state folder is mended or told, and a Factory Reset reaches every copy in it.
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, it, vi } from "vitest";
import { CopiedCredentialStore } from "../../src/agent/core/accounts/copied-credentials.js";
import { layoutOf, restoreState } from "../../src/firmware/index.js";
import { filesWith, workshop, writeTree } from "../firmware/fixtures.js";
import { virtualAgent } from "../support/virtual-agent.js";

const [DIMMER, ERROR_CODES, RESET] = ["/3311/0/5851", "/3/0/11", "/3/0/5"];
const KEY = "a key from the bootstrap server";

async function storeKey(stateDir: string, log) {
  const store = new CopiedCredentialStore(stateDir, log);
  await store.open();
  const record = await store.create();
  await record.store(Buffer.from(KEY));
  const reference = await record.finish();
  const first = `${stateDir}/credentials/${reference}.v1`;
  return { store, reference, first, second: `${stateDir}/secrets/credentials/${reference}.json` };
}

describe("a bootstrapped key", () => {
  it.each([
    ["cut short", (file) => writeFileSync(file, readFileSync(file).subarray(0, 9))],
    [
      "changed",
      (file) => writeFileSync(file, readFileSync(file, "utf8").replace(/..(?=.{6}$)/, "AA")),
    ],
    ["empty", (file) => writeFileSync(file, "")],
    ["gone", (file) => rmSync(file)],
  ])("outlasts either copy being %s", async (_, spoil) => {
    const { stateDir, log, lines } = await workshop();
    const { store, reference, first, second } = await storeKey(stateDir, log);
    for (const file of [first, second]) {
      const whole = readFileSync(file);
      spoil(file);
      expect(Buffer.from(await store.resolve(reference)).toString()).toBe(KEY);
      expect(readFileSync(file)).toEqual(whole);
    }
    expect(lines[0]).toContain("using its copy");
  });

  it("is never taken for an empty one", async () => {
    const { stateDir, log } = await workshop();
    const { store, reference, first, second } = await storeKey(stateDir, log);
    for (const file of [first, second]) writeFileSync(file, "");
    await expect(store.resolve(reference)).rejects.toThrow("both copies");
  });

  it("that an earlier release has deleted loses its copies at the next start", async () => {
    const { log } = await workshop();
    const rig = await virtualAgent({}, async ({ stateDir }) => {
      const { first, second } = await storeKey(stateDir, log);
      rmSync(first);
      cpSync(second, `${second}.tmp`);
    });
    expect(readdirSync(`${rig.stateDir}/credentials`)).toEqual([]);
    expect(readdirSync(`${rig.stateDir}/secrets/credentials`)).toEqual([]);
    expect(rig.logged(/damaged/)).toEqual([]);
  });
});

describe("Error Code 18 tells of", () => {
  it("a state of which no copy is good", async () => {
    const rig = await virtualAgent();
    await rig.write(DIMMER, 40);
    await rig.stop();
    writeTree(rig.stateDir, { "state.json": "{", "state.json.bak": "" });
    await rig.start();
    expect(await rig.read(ERROR_CODES)).toEqual({ 0: 18 });
    expect(rig.agent.status().troubles.join()).toContain("no copy of state.json was good");
  });

  it("a state that the disk will not give, which is kept for when it does", async () => {
    const rig = await virtualAgent();
    await rig.write(DIMMER, 40);
    rig.disk.readsFailWith = "EIO";
    await rig.restart();
    expect(await rig.read(ERROR_CODES)).toEqual({ 0: 18 });
    rig.disk.readsFailWith = undefined;
    await rig.advance(600_000);
    expect(rig.restarts).toBe(1);
    await rig.restart();
    expect([await rig.read(DIMMER), await rig.read(ERROR_CODES)]).toEqual([40, { 0: 0 }]);
  });

  it("firmware keys that are lost, until the owner has seen to them", async () => {
    const { key } = await workshop();
    const lost = { "firmware-keys.json": "{", "firmware-keys.json.bak": "" };
    const rig = await virtualAgent({ firmware: { publicKey: `${key}.pub` } }, ({ stateDir }) =>
      writeTree(stateDir, lost),
    );
    expect(await rig.read(ERROR_CODES)).toEqual({ 0: 18 });
    for (const name of Object.keys(lost)) rmSync(`${rig.stateDir}/${name}`);
    await rig.advance(600_000);
    expect(await rig.read(ERROR_CODES)).toEqual({ 0: 0 });
  });
});

describe("a Factory Reset", () => {
  const NAMES = ["state.json", "state.json.bak", "credentials", "secrets"];
  const SAVED = ["firmware/saved-state", "firmware/slots/2.0.0-0/.probation/state"];

  async function withCopies() {
    const rig = await virtualAgent();
    const factory = await rig.read(DIMMER);
    await rig.write(DIMMER, 40);
    const secrets = ["credentials/a.v1", "secrets/settings.json.bak", "secrets/credentials/a.json"];
    const files = [
      ...SAVED.flatMap((folder) => secrets.map((name) => `${folder}/${name}`)),
      ...["state.json.damaged-1", "oidc-token-0a1b"],
      "firmware/payload/registration/state/credentials/a.v1",
    ];
    writeTree(rig.stateDir, Object.fromEntries(files.map((name) => [name, KEY])));
    writeTree(rig.stateDir, { "firmware/slots/a stray file": "" });
    for (const folder of SAVED) {
      cpSync(`${rig.stateDir}/state.json`, `${rig.stateDir}/${folder}/state.json`);
      writeTree(rig.stateDir, { [`${folder}/secrets/configuration-0.json`]: "the owner's" });
    }
    return { rig, factory };
  }

  it.each(SAVED)("reaches every copy, and outlasts a rollback to %s", async (folder) => {
    const { rig, factory } = await withCopies();
    expect((await rig.execute(RESET)).code).toBe("2.04");
    expect(filesWith(rig.stateDir, KEY)).toEqual([]);
    await rig.kill();
    const savedState = `${rig.stateDir}/${folder}`;
    await restoreState({ ...layoutOf(rig.stateDir), savedState }, NAMES);
    await rig.start();
    expect(await rig.read(DIMMER)).toBe(factory);
    expect(readdirSync(`${rig.stateDir}/secrets`)).toEqual(["configuration-0.json"]);
  });
});

it.each(["events.json", "diagnostics.json"])("damage to %s is logged", async (name) => {
  const rig = await virtualAgent();
  await rig.stop();
  writeFileSync(path.join(rig.stateDir, name), "{");
  await rig.start();
  expect(rig.logged(/is damaged/)).toEqual([expect.stringContaining(name)]);
});

it("a Factory Reset erases each damaged copy of the state that was set aside", async () => {
  const rig = await virtualAgent();
  const copies = ["state.json", "state.json.bak"].map((name) =>
    path.join(rig.stateDir, `${name}.damaged-1`),
  );
  for (const file of copies) writeFileSync(file, "{");
  await rig.execute("/3/0/5");
  await vi.waitUntil(() => !copies.some(existsSync), { timeout: 30_000 });
  expect(copies.filter(existsSync)).toEqual([]);
});
