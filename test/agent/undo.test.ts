// Undoing removes one patch, and applies the later changes again.
import { describe, expect, test, vi } from "vitest";
import { secondTrialOf } from "../../src/agent/compat/release-0-2.js";
import { virtualAgent } from "../support/virtual-agent.js";
import { brokenHost, MINUTE, SILENT_SOURCE, STILL } from "./support.js";

const TRIAL = 5 * MINUTE;
const DEAD = { strip: { pixels: 30 }, wind: SILENT_SOURCE };

async function onTrial(patch = DEAD, file = {}) {
  const rig = await virtualAgent({ display: { states: STILL.states }, ...file });
  await rig.wind(20);
  await accept(rig.patch(patch));
  await vi.waitUntil(() => rig.agent.unit.wind.source, { timeout: 30_000 });
  return rig;
}

const accept = async (reply) => expect(await reply).toMatchObject({ code: "2.04" });

/** Lets the trial fail, and gives its Reason. */
async function fail(rig) {
  await rig.advance(TRIAL);
  const { 1: state, 2: reason } = await rig.read("/26244/0");
  expect(state).toBe("reverted");
  return reason;
}

describe.each([
  ["while the unit runs", () => undefined],
  ["across a power cut", (rig) => rig.powerCut()],
])("%s", (_, meanwhile) => {
  test("what was written meanwhile stays", async () => {
    const rig = await onTrial();
    const written = {
      "/26242/5/5": "#123456",
      "/3311/0/5851": 40,
      "/3/0/15": "Europe/Prague",
      "/3311/2/5850": false,
      "/26243/1/1": "#654321",
      "/26241/0/10": "00:00-23:59",
      "/3346/0/5750": "mast",
    };
    for (const [path, value] of Object.entries(written)) await accept(rig.write(path, value));
    await rig.delete("/26242/1");
    await accept(rig.patch({ device: { serialNumber: "7" } }));
    await meanwhile(rig);
    expect(await fail(rig)).not.toMatch(/dropped/);
    await rig.powerCut();
    expect(await rig.agent.client.readAll("/")).toMatchObject({
      ...written,
      ...{ "/3/0/2": "7", "/26241/0/2": 16, "/26242/5/4": 15, "/26244/0/3": "push" },
    });
    expect(await rig.read("/26242/1")).toBe("4.04");
  });

  test("what only made sense for the undone change goes with it, and is named", async () => {
    const rig = await onTrial({ ...DEAD, display: { unit: "m/s" } });
    await accept(rig.write("/26242/5/4", 28));
    await accept(rig.write("/26242/2/1", 15));
    await accept(rig.write("/26241/0/5", "BORA"));
    await accept(rig.write("/26241/0/4", 2));
    await accept(rig.write("/26242/3/5", "#123456"));
    await meanwhile(rig);
    expect(await fail(rig)).toContain(
      "dropped too: display.segments.5.lastLed (server 1), display.segments.2.windMin (server 1), " +
        "wind.stationCode (server 1), wind.pollIntervalSeconds (server 1)",
    );
    expect(await rig.agent.client.readAll("/")).toMatchObject({
      ...{ "/26242/5/4": 15, "/26242/2/1": 16, "/26241/0/5": "", "/26241/0/4": 60 },
      "/26242/3/5": "#123456",
    });
  });

  test("a password for the new host never goes to the old one", async () => {
    const [before, after] = [`mqtt://${await brokenHost()}`, `mqtt://${await brokenHost()}`];
    const file = { mqtt: { url: before, user: "pier", password: "old" } };
    const rig = await onTrial({ ...DEAD, mqtt: { url: after } }, file);
    await accept(rig.patch({ mqtt: { password: "new" } }));
    await meanwhile(rig);
    expect(await fail(rig)).toContain("mqtt.password (server 1)");
    expect(rig.agent.unit.config.mqtt).toMatchObject({ url: before, password: "old" });
  });

  test("only the patch whose part has failed is undone", async () => {
    const rig = await onTrial({ wind: SILENT_SOURCE });
    await accept(rig.patch({ strip: { pixels: 30 } }));
    await meanwhile(rig);
    await fail(rig);
    expect([await rig.read("/26244/0/3"), await rig.read("/26241/0/2")]).toEqual(["push", 30]);
  });
});

test("a driver that fails leaves the other patch on trial", async () => {
  const rig = await onTrial({ wind: SILENT_SOURCE });
  rig.driver.write = (frame) => {
    if (frame.length === 30) throw new Error("too long");
  };
  await accept(rig.patch({ strip: { pixels: 30 } }));
  await rig.advance(40_000);
  expect(await rig.read("/26244/0")).toMatchObject({ 1: "trial", 2: /too long/, 3: "nmea" });
  expect(await fail(rig)).toMatch(/no reading/);
  expect([await rig.read("/26244/0/3"), await rig.read("/26241/0/2")]).toEqual(["push", 16]);
});

test("what a server repeats or writes back does not outlive its undoing", async () => {
  const rig = await onTrial();
  await accept(rig.patch(DEAD));
  await accept(rig.patch({ ...(await rig.settings()), log: { level: "warn" } }));
  expect(await fail(rig)).not.toMatch(/dropped/);
  expect(await rig.settings()).toMatchObject({
    strip: { pixels: 16 },
    wind: { source: "push", pollIntervalSeconds: 60 },
    log: { level: "warn" },
  });
});

test("a source that was mended during a trial is returned to when the next one fails", async () => {
  const rig = await virtualAgent({ display: STILL });
  rig.source.fail("error");
  await accept(rig.patch({ wind: { source: "simulated" } }));
  await vi.waitUntil(() => rig.agent.unit.wind.source, { timeout: 30_000 });
  await rig.advance(MINUTE);
  await accept(rig.patch({ wind: SILENT_SOURCE }));
  expect([await fail(rig), await rig.read("/26244/0/3")]).toEqual([
    expect.stringMatching(/no reading/),
    "simulated",
  ]);
});

test("an undoing that a full disk has refused is stored once there is room", async () => {
  const rig = await onTrial();
  rig.disk.failWith = "ENOSPC";
  await fail(rig);
  rig.disk.failWith = undefined;
  await rig.advance(MINUTE);
  await rig.powerCut();
  expect(await rig.read("/26244/0")).toMatchObject({ 1: "reverted", 3: "push" });
});

test("a password that is repeated for another host outlasts an undoing", async () => {
  const login = { user: "pier", password: "same" };
  const rig = await onTrial(DEAD, { mqtt: { url: `mqtt://${await brokenHost()}`, ...login } });
  const mqtt = { url: `mqtt://${await brokenHost()}`, ...login };
  await accept(rig.patch({ mqtt }));
  await fail(rig);
  expect(rig.agent.unit.config.mqtt).toMatchObject(mqtt);
});

test("Writes that each made room for the next are applied again in their order", async () => {
  const rig = await onTrial({ wind: SILENT_SOURCE });
  await accept(rig.write("/26242/2/2", 40));
  await accept(rig.write("/26242/2/1", 30));
  await accept(rig.write("/26242/2/2", 45));
  expect(await fail(rig)).not.toMatch(/dropped/);
  expect(await rig.read("/26242/2")).toMatchObject({ 1: 30, 2: 45 });
});

test("release 0.2.0 is told to undo a password together with its host", async () => {
  const [before, after] = [`mqtt://${await brokenHost()}`, `mqtt://${await brokenHost()}`];
  const rig = await onTrial(
    { ...DEAD, mqtt: { url: after } },
    { mqtt: { url: before, user: "u" } },
  );
  await accept(rig.patch({ mqtt: { password: "new" } }));
  const { keys } = secondTrialOf(rig.agent.unit.settings.document);
  expect(keys).toContainEqual(["mqtt", "password"]);
});

test("a trial keeps one change for each set of keys, and only so many", async () => {
  const rig = await onTrial({ ...DEAD, strip: { pixels: 300 } });
  const { client, unit } = rig.agent;
  for (let step = 0; step < 20; step++) await client.write({ "/3311/0/5851": step });
  expect(unit.settings.document.changes).toHaveLength(2);
  const label = (step) => ({ patch: { controls: { labels: { [step]: "a" } } }, by: "a test" });
  const stageAll = () => {
    for (let step = 0; step < 199; step++) unit.settings.stage({ ...label(step), working: {} });
  };
  await expect(client.transact(unit.settings, stageAll)).rejects.toThrow(/wait for its end/);
});
