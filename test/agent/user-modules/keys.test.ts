import { writeFileSync } from "node:fs";
import path from "node:path";
import { expect, test } from "vitest";
import { formatFaults } from "../../../src/agent/schema/faults.js";
import { loadConfigToRun } from "../../../src/agent/settings/file/loading.js";
import { faultsOf, stored, throwing, withModule } from "./support.js";

const config = {
  offset: { type: "number", default: 0, remote: "live" },
  bus: { type: "integer", min: 0, max: 3, default: 1, remote: "trial" },
  url: { type: "url", default: "https://a.test/", remote: "live" },
  token: { type: "secret", remote: "live" },
  pin: { type: "integer" },
};
const withKeys = (x = {}, more = {}, prepare?) =>
  withModule({ config, ...more }, { modules: { x } }, prepare);
const set = async (rig, x) => (await rig.patch({ modules: { x } })).code;

test("check names each fault by its line", async () => {
  const { rig } = await withKeys();
  const file = path.join(rig.folder, "checked.json");
  writeFileSync(file, '{ "modules": { "x": {\n"bus": 7,\n"ofset": 1\n} } }');
  const sources = { file, env: {}, checking: true, modules: { x: { config } } };
  const { faults } = await loadConfigToRun(sources).catch((error) => error);
  expect(faults.map((fault) => formatFaults([fault])).sort()).toEqual([
    expect.stringMatching(/\b2\b.*modules\.x\.bus/s),
    expect.stringMatching(/\b3\b.*modules\.x\.ofset.*offset/s),
  ]);
});

test("with nothing to fall back on, a bad key leaves only its module out", async () => {
  const { rig, runs } = await withKeys({ bus: 7 });
  expect(runs).toEqual([]);
  expect(await faultsOf(rig)).toMatch(/left out: .*bus/);
});

test("a module waits for a required key that a server may set", async () => {
  const id = { type: "string", required: true, remote: "live" };
  const { rig, runs } = await withModule({ config: { id } });
  expect(await faultsOf(rig)).toMatch(/needs modules\.x\.id/);
  await set(rig, { id: "a" });
  expect([runs[0].settings, await faultsOf(rig)]).toEqual([{ id: "a" }, ""]);
});

test("a live key reaches the running module, and null returns it to the file's", async () => {
  const { rig, runs, context } = await withKeys({ offset: 1 });
  const heard = [];
  context.onSettings(({ offset }) => heard.push(offset));
  expect(await set(rig, { offset: 2 })).toBe("2.04");
  expect(context.settings.offset).toBe(2);
  await set(rig, { offset: null });
  expect([heard, runs.length]).toEqual([[2, 1], 1]);
});

test.each([
  ["works", () => undefined, 2],
  ["throws", throwing(), 1],
  ["throws soon after", (c) => c.after(20, throwing()), 1],
  ["reports a fault", (c) => c.setFault("no probe"), 1],
])("a trial key with which the module %s", async (_, start, bus) => {
  const { rig, runs } = await withKeys({}, { start: (c) => c.settings.bus === 2 && start(c) });
  expect(await set(rig, { bus: 2 })).toBe("2.04");
  expect(runs[1].settings.bus).toBe(2);
  await rig.advance(1800_000);
  expect([runs.at(-1).settings.bus, await faultsOf(rig)]).toEqual([bus, ""]);
});

test("a trial outlasts a power cut", async () => {
  const { rig, runs } = await withKeys({}, { start: (c) => c.settings.bus === 2 && throwing()() });
  await set(rig, { bus: 2, token: "hunter2" });
  await rig.powerCut();
  expect(stored(rig, /^state/)).not.toContain("hunter2");
  await rig.advance(1800_000);
  expect(runs.at(-1).settings.bus).toBe(1);
});

test.each([
  { modules: { x: { path: "./other.mjs" } } },
  { modules: { x: { path: null } } },
  { modules: { y: { path: "./other.mjs" } } },
  { "modules.x": { offset: 1 } },
  { modules: { x: { tokenFile: "token" } } },
  { modules: { x: { pin: 1 } } },
  { modules: { x: { bus: 7 } } },
  { modules: { x: { other: 7 } } },
  { modules: [] },
  { wind: { source: "./other.mjs" } },
  { strip: { driver: "./other.mjs" } },
])("a server may not write %j", async (patch) => {
  const { rig } = await withKeys();
  expect((await rig.patch(patch)).code).toBe("4.00");
});

test("keys that a module does not declare are the file's, and are not shown", async () => {
  const { rig, context } = await withModule({}, { modules: { x: { token: "hunter2" } } });
  expect(context.settings).toEqual({ token: "hunter2" });
  expect(await set(rig, { token: "a" })).toBe("4.00");
  expect(JSON.stringify([await rig.settings(), rig.agent.status()])).not.toContain("hunter2");
});

test("a secret from a file is masked, and goes to no other host", async () => {
  const { rig, context } = await withKeys({ tokenFile: "token" }, {}, ({ folder }) =>
    writeFileSync(path.join(folder, "token"), "hunter2\n", { mode: 0o600 }),
  );
  expect(context.settings.token).toBe("hunter2");
  const { x } = (await rig.settings()).modules;
  expect(JSON.stringify(x)).not.toContain("hunter2");
  expect(await set(rig, x)).toBe("2.04");
  await set(rig, { url: "https://a.test/other" });
  expect(context.settings.token).toBe("hunter2");
  await set(rig, { url: "https://b.test/" });
  expect(context.settings.url).toBe("https://b.test/");
  expect(context.settings.token).toBeUndefined();
});

test("a secret that only the file sets goes to no other host either", async () => {
  const { rig, context } = await withKeys(
    { token: "hunter2", pin: 4 },
    { config: { ...config, token: { type: "secret" } } },
  );
  await set(rig, { offset: 2 });
  expect(context.settings).toMatchObject({ token: "hunter2", pin: 4 });
  await set(rig, { url: "https://b.test/" });
  expect(context.settings).toEqual({ url: "https://b.test/", offset: 2, bus: 1, pin: 4 });
  await set(rig, { url: null });
  expect(context.settings.token).toBe("hunter2");
});

test("a server's secret is dropped with its host", async () => {
  const { rig, context } = await withKeys();
  await set(rig, { token: "hunter2" });
  await set(rig, (await rig.settings()).modules.x);
  expect(context.settings.token).toBe("hunter2");
  await set(rig, { url: "https://b.test/" });
  expect(context.settings.token).toBeUndefined();
});

test("a server's secret stays out of state.json, the log and the faults", async () => {
  const { rig, context } = await withKeys();
  await set(rig, { token: "hunter2", url: "https://me:hunter3@a.test/" });
  context.log.info(`using ${context.settings.token} at ${context.settings.url}`);
  context.after(1, throwing(new Error("hunter2 is refused")));
  await rig.advance(2000);
  expect(rig.logged(/^using|is refused/)).toHaveLength(2);
  const shown = [rig.entries, await rig.settings(), rig.agent.status(), stored(rig, /^state/)];
  expect(JSON.stringify(shown)).not.toMatch(/hunter/);
});

test("a server's keys and secret outlast a start in which the module is left out", async () => {
  const { rig, runs } = await withKeys({ pin: 4 });
  await set(rig, { offset: 2, token: "hunter2" });
  const { modules } = rig;
  rig.modules = {};
  await rig.restart();
  expect(await set(rig, { offset: 3 })).toBe("4.00");
  expect((await rig.write("/3311/0/5851", 40)).code).toBe("2.04");
  expect(JSON.stringify([await rig.settings(), stored(rig, /^state/)])).not.toContain("hunter2");
  await rig.restart();
  rig.modules = modules;
  await rig.restart();
  expect(runs.at(-1).settings).toMatchObject({ offset: 2, token: "hunter2" });
});

test.each(["restart", "reload"])("an edited block wins at a %s", async (how) => {
  const { rig, runs } = await withKeys({ offset: 1 });
  await set(rig, { offset: 2, token: "hunter2" });
  await rig[how]({ modules: { x: { offset: 1 } }, log: { level: "debug" } });
  expect(runs.at(-1).settings.offset).toBe(2);
  await rig[how]({ modules: { x: { offset: 5 } } });
  expect(runs.at(-1).settings.offset).toBe(5);
  expect(stored(rig, /^state/)).not.toContain("hunter2");
});
