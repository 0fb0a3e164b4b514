import { mkdirSync } from "node:fs";
import { expect, test } from "vitest";
import { formatOffset, offsetsOf, standardZone, watchClockState } from "../../src/host/index.js";
import { tree } from "../host/support.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { virtualAgent } from "../support/virtual-agent.js";
import { HOUR, MINUTE, modeOf, STILL } from "./support.js";

const NOON = Date.UTC(2027, 6, 1, 12);
const display = { ...STILL, schedule: "08:00-20:00" };

const at = (wallMs, state = "synchronised", timeZone = "UTC") =>
  virtualAgent({ display, device: { timeZone } }, (rig) => {
    rig.clock.jumpWall(wallMs - rig.clock.wallMs());
    rig.time.state = state;
  });

test.each([
  ["europe/prague", "Europe/Prague", "+02:00"],
  ["Asia/Kolkata", "Asia/Kolkata", "+05:30"],
  ["America/St_Johns", "America/St_Johns", "-02:30"],
  ["Europe/London", "Europe/London", "+01:00"],
  ["Etc/GMT+5", "Etc/GMT+5", "-05:00"],
  ["utc", "UTC", "+00:00"],
  ["Z", "+00:00", "+00:00"],
  ["UTC+2", "+02:00", "+02:00"],
  ["-0330", "-03:30", "-03:30"],
])("the zone %s is %s, in July at %s", (text, zone, offset) => {
  expect([standardZone(text), formatOffset(offsetsOf(zone)(NOON))]).toEqual([zone, offset]);
});

test("Timezone and UTC Offset govern the schedule, and are kept", async () => {
  const rig = await at(NOON);
  await rig.write("/3/0/15", "Pacific/Auckland");
  await rig.powerCut();
  expect([await modeOf(rig), await rig.read("/3/0/14")]).toEqual(["off", "+12:00"]);
  expect((await rig.settings()).device.timeZone).toBe("Pacific/Auckland");
  await rig.update("/3/0", { 14: "+0530", 15: "Pacific/Auckland" });
  expect([await modeOf(rig), await rig.read("/3/0/14")]).toEqual(["blank", "+05:30"]);
  await rig.update("/3/0", { 14: "+02:00", 15: "Europe/Paris" });
  expect(await rig.read("/3/0")).toMatchObject({ 14: "+02:00", 15: "Europe/Paris" });
  for (const [resource, value] of [
    [14, "+15:00"],
    [14, "Europe/Paris"],
    [15, "Mars/Olympus"],
  ]) {
    expect((await rig.write(`/3/0/${resource}`, value)).code).toBe("4.00");
  }
  await rig.write("/3/0/15", "");
  expect(await rig.read("/3/0/15")).toBe("UTC");
});

test.each(["unset", "unsynchronised"])(
  "with the clock %s, the strip is lit until a server tells the time",
  async (state) => {
    const rig = await at(NOON - 10 * HOUR, state);
    expect(await modeOf(rig)).toBe("blank");
    const evening = (NOON + 9 * HOUR) / 1000;
    expect((await rig.write("/3/0/13", evening)).code).toBe("2.04");
    await rig.advance(MINUTE);
    await rig.restart();
    expect([await modeOf(rig), await rig.read("/3/0/13")]).toEqual(["off", evening + 60]);
    await rig.powerCut({ clockState: state });
    expect(await modeOf(rig)).toBe("blank");
  },
);

test("a synchronised clock stands against Current Time, and takes over from it", async () => {
  const rig = await at(NOON, "unsynchronised");
  await rig.write("/3/0/13", (NOON + 9 * HOUR) / 1000);
  rig.time.state = "synchronised";
  await rig.advance(MINUTE);
  expect((await rig.write("/3/0/13", 5)).code).toBe("2.04");
  expect([await modeOf(rig), await rig.read("/3/0/13")]).toEqual(["blank", NOON / 1000 + 60]);
  expect(rig.logged(/stands against Current Time/)).toHaveLength(1);
});

test("without a clock battery or timesyncd, the time counts once the kernel calls it synchronised", async () => {
  const root = tree({ "run/systemd/system/a": "" });
  const clock = new VirtualClock(NOON);
  const answers = [false, true];
  const ask = async () => answers.shift();
  mkdirSync(`${root}/sys/class/rtc`, { recursive: true });
  const state = watchClockState(clock, root, ask);
  const seen = [];
  for (let look = 0; look < 4; look++) {
    seen.push(state());
    await clock.advance(20_000);
  }
  expect(seen).toEqual([...Array(3).fill("unsynchronised"), "synchronised"]);
  mkdirSync(`${root}/sys/class/rtc/rtc0`);
  expect(watchClockState(clock, root, ask)()).toBe("set");
});

test("an Observe of Current Time waits for the clock to be set", async () => {
  const rig = await at(NOON, "unset");
  const observing = rig.server.observe("/3/0/13", { accept: 0 });
  await rig.advance(1000);
  await rig.write("/3/0/13", NOON / 1000);
  expect(await rig.until(observing)).toMatchObject({ code: "2.05", text: String(NOON / 1000) });
});

test("with LwM2M 1.2, Device and Connectivity Monitoring have its versions", async () => {
  const rig = await virtualAgent({ lwm2m: { version: "1.2" } });
  const links = String(rig.server.of("register")[0].payload);
  expect(links).toMatch(/<\/3>;ver="?1\.2.*<\/4>;ver="?1\.3/);
});

test("Manufacturer, Model Number and Serial Number come from the file", async () => {
  const device = { manufacturer: "Acme", modelNumber: "Pier 60", serialNumber: 1234 };
  expect(await (await virtualAgent({ device })).read("/3/0")).toMatchObject({
    0: "Acme",
    1: "Pier 60",
    2: "1234",
  });
});

test("Application Type takes a Write wherever its object says so", async () => {
  const rig = await virtualAgent();
  await rig.wind({ knots: 10, gustKnots: 20, directionDegrees: 90 });
  const paths = ["/3311/0/5750", "/3311/1/5750", "/3346/0/5750", "/3346/1/5750", "/3332/0/5750"];
  for (const each of paths)
    expect([each, (await rig.write(each, `at ${each}`)).code]).toEqual([each, "2.04"]);
  expect((await rig.write("/3346/0/5750", "two\nlines")).code).toBe("4.00");
  await rig.powerCut();
  await rig.wind({ knots: 10, gustKnots: 20, directionDegrees: 90 });
  for (const each of paths) expect(await rig.read(each)).toBe(`at ${each}`);
  await rig.execute("/3/0/5");
  expect(await rig.read("/3346/0/5750")).toBe("Wind speed");
});
