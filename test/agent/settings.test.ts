import { readFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, test } from "vitest";
import { adoptGateway } from "../../src/agent/compat/legacy/adopt-gateway.js";
import { virtualAgent } from "../support/virtual-agent.js";
import { brokenHost, HOUR, modeOf, shown, STILL } from "./support.js";

const stateText = (rig) => readFileSync(path.join(rig.stateDir, "state.json"), "utf8");
const backupOf = (rig) => JSON.parse(stateText(rig)).sections["agent.settings.replaced"]?.blocks;

async function changedRemotely(file = {}) {
  const rig = await virtualAgent(file);
  await rig.writeComposite({ "/26242/1/5": "#123456", "/3311/0/5851": 40, "/26241/0/4": 7 });
  return rig;
}
const remoteValues = async (rig) => [
  await rig.read("/26242/1/5"),
  await rig.read("/3311/0/5851"),
  await rig.read("/26241/0/4"),
];

test("a change is on disk before its 2.04 leaves", async () => {
  const rig = await virtualAgent();
  let stored;
  rig.server.fate = ({ code }) => ((stored ??= code === "2.04" ? stateText(rig) : undefined), [0]);
  await rig.write("/26242/1/5", "#123456");
  expect(stored).toContain("#123456");
});

describe.each(["restart", "reload"])("the file, at a %s", (how) => {
  test("leaves remote changes alone while its blocks are as they were", async () => {
    const rig = await changedRemotely();
    await rig[how]({ log: { level: "debug" }, strip: { pixels: 16 } });
    expect(await remoteValues(rig)).toEqual(["#123456", 40, 7]);
    expect(backupOf(rig)).toBeUndefined();
  });

  test("wins with the block that was edited, says so once, and keeps a backup", async () => {
    const rig = await changedRemotely();
    await rig[how]({ display: STILL });
    expect(await remoteValues(rig)).toEqual(["#00ff00", 40, 7]);
    expect(backupOf(rig).display.value.layout.segments[0].colour).toBe("#123456");
    await rig.powerCut();
    expect(rig.logged(/block has changed/)).toEqual([expect.stringContaining('"display"')]);

    await rig[how]({});
    expect(await remoteValues(rig)).toEqual(["#0000ff", 40, 7]);
  });

  test("wins whichever key of the block was edited", async () => {
    const rig = await changedRemotely();
    await rig[how]({ strip: { brightness: 80 }, wind: { unit: "m/s" } });
    expect(await remoteValues(rig)).toEqual(["#123456", 80, 60]);
    expect(Object.keys(backupOf(rig))).toEqual(["strip", "wind"]);
  });

  test("wins when the strip has become too short for the remote layout", async () => {
    const display = { segments: [{ ...STILL.segments[0], lastLed: 7 }] };
    const rig = await virtualAgent({ display });
    await rig.write("/26242/1/4", 15);
    await rig[how]({ display, strip: { pixels: 8 } });
    expect(await rig.read("/26242/1/4")).toBe(7);
    expect(rig.logged(/made remotely/)).toEqual([
      expect.stringMatching(/^the strip has become too/),
    ]);
  });
});

test("a server cannot take away the station that uuApp needs", async () => {
  const service = { gateway: await brokenHost(), uuAppName: "app", awid: "1" };
  const keys = { app: service, oidc: service, accessCode1: "1", accessCode2: "2" };
  const rig = await virtualAgent({ wind: { source: "uuapp", stationCode: "PIER", ...keys } });
  expect(await rig.write("/26241/0/5", "")).toMatchObject({
    code: "4.00",
    text: expect.stringContaining("stationCode"),
  });
  expect(await rig.read("/26241/0/5")).toBe("PIER");
  expect((await rig.write("/26241/0/5", "BORA")).code).toBe("2.04");
});

test("a reload of the display keeps the wind and the registration", async () => {
  const rig = await virtualAgent();
  await rig.wind(8);
  expect(await rig.reload({ display: STILL })).toBe(true);
  expect(await shown(rig)).toBe("GGGGG...........");
  expect(rig.server.of("register")).toHaveLength(1);
  expect(await rig.reload({ strip: { pixels: 8 } })).toBe(false);
});

describe("the disk", () => {
  test("when it fails, a change gets 5.00 and the strip does not move", async () => {
    const rig = await virtualAgent();
    await rig.wind(20);
    const frames = rig.driver.frames.length;
    rig.disk.failWith = "ENOSPC";
    const replies = [
      await rig.write("/3311/0/5850", false),
      await rig.delete("/26242/1"),
      await rig.update("/26241/0", { 3: 30, 4: 7 }),
    ];
    expect(replies.map(({ code }) => code)).toEqual(["5.00", "5.00", "5.00"]);
    expect(await remoteValues(rig)).toEqual(["#0000ff", 100, 60]);
    expect([rig.driver.frames.length, rig.source.tuning.pollIntervalSeconds]).toEqual([frames, 60]);
    expect(await rig.read("/26241/0/11")).toMatch(/ENOSPC|full/);
    expect((await rig.write("/26241/0/3", 30)).code).toBe("2.04");

    rig.disk.failWith = undefined;
    await rig.write("/3311/0/5851", 40);
    expect([await modeOf(rig), await rig.read("/26242/1/0")]).toEqual(["meter", "low"]);
  });

  test("when it is read-only, the agent starts with what is stored and an edited file", async () => {
    const rig = await changedRemotely();
    rig.disk.failWith = "EROFS";
    await rig.restart({ display: STILL });
    expect(await remoteValues(rig)).toEqual(["#00ff00", 40, 7]);
  });

  test("is not written for a reading, even with history and observers", async () => {
    const rig = await virtualAgent({ display: STILL, lwm2m: { history: { enabled: true } } });
    await rig.server.observe("/3346/0");
    for (let count = 0; count < 120; count++) {
      await rig.wind({ knots: count / 4, gustKnots: 40, directionDegrees: count });
      await rig.advance(HOUR / 120);
    }
    await rig.write("/26241/0/3", 5);
    expect(rig.sent.length).toBeGreaterThan(350);
    expect(rig.disk.writes).toBe(0);
  });
});

describe("a configuration from uuApp", () => {
  const segment = (color, led) =>
    JSON.stringify({
      color,
      action: "solid",
      settings: { windMin: 0, windMax: 9, ledMinPosition: led, ledMaxPosition: led },
    });
  const block = (colour, rest = "") =>
    `{${rest}"windSurfGuru":{"severity":{"2":${segment(colour, 0)},"1":${segment("#00ff00", 1)}}}}`;
  const deliver = (rig, json) => rig.until(adoptGateway(json, rig.agent.unit, rig.agent.client));

  test("keeps the order of segments whose names are numbers", async () => {
    const rig = await virtualAgent();
    await deliver(rig, block("#ff0000"));
    expect(await rig.read("/26242")).toMatchObject({ "1/0": "2", "2/0": "1" });
  });

  test("is not applied again over a later change, until it has itself changed", async () => {
    const rig = await virtualAgent();
    await deliver(rig, block("#ff0000"));
    await rig.write("/26242/1/5", "#123456");
    await rig.powerCut();
    await deliver(rig, block("#ff0000", '"uuAppErrorMap":{"id":7},'));
    expect(await rig.read("/26242/1/5")).toBe("#123456");
    await deliver(rig, block("#ffffff"));
    expect(await rig.read("/26242/1/5")).toBe("#ffffff");
  });

  test("is lost neither to a failing disk nor to a Factory Reset", async () => {
    const rig = await virtualAgent();
    rig.disk.failWith = "EIO";
    await deliver(rig, block("#ff0000"));
    expect(rig.logged(/uuApp waits/)).toHaveLength(1);
    rig.disk.failWith = undefined;
    await deliver(rig, block("#ff0000"));
    expect(await rig.read("/26242/1/5")).toBe("#ff0000");
    await rig.execute("/3/0/5");
    expect(await rig.read("/26242/1/5")).toBe("#0000ff");
    await deliver(rig, block("#ff0000"));
    expect(await rig.read("/26242/1/5")).toBe("#ff0000");
  });

  test("leaves the age limit to follow the poll interval, and raises one that was set", async () => {
    const slower = JSON.stringify({ moduleTimers: { windSurfGuru: 1000 } });
    const rig = await virtualAgent();
    await deliver(rig, slower);
    expect(await rig.read("/26241/0")).toMatchObject({ 4: 1000, 6: 720 + 3 * 1000 });
    await rig.write("/26241/0/4", 5000);
    expect(await rig.read("/26241/0/6")).toBe(720 + 3 * 5000);

    const other = await virtualAgent({ wind: { ageLimitSeconds: 100 } });
    await deliver(other, slower);
    expect(await other.read("/26241/0")).toMatchObject({ 4: 1000, 6: 900 + 3 * 1000 });
  });

  test("is refused with its reason if it is bad", async () => {
    const rig = await virtualAgent();
    await deliver(rig, block("reddish"));
    expect(await rig.read("/26241/0/11")).toMatch(/uuApp is refused.*reddish/);
    expect(await rig.read("/26242/1/0")).toBe("low");
  });
});
