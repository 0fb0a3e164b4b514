import { expect, test } from "vitest";
import { virtualAgent } from "../support/virtual-agent.js";
import { HOUR, MINUTE, STILL } from "./support.js";

const SENML_JSON = 110;
const health = (rig) => rig.read("/26245/0");
const seconds = (rig) => Math.floor(rig.clock.wallMs() / 1000);

async function working(prepare?) {
  const file = { display: STILL, device: { timeZone: "UTC" }, wind: { ageLimitSeconds: 600 } };
  const rig = await virtualAgent(file, prepare);
  await rig.wind(20);
  return rig;
}

test.each([
  ["the wind", "it has a current reading from scripted", () => {}],
  ["the wind", "a server has written it", (rig) => rig.write("/26241/0/3", 12)],
  ["nothing", "it is switched off", (rig) => rig.write("/3311/0/5850", false)],
  [
    "nothing",
    "outside its schedule, 01:00-02:00",
    (rig) => rig.write("/26241/0/10", "01:00-02:00"),
  ],
  ["nothing", "its brightness is 0", (rig) => rig.write("/3311/0/5851", 0)],
  ["nothing", "no segment that is switched on", (rig) => rig.write("/3311/1/5850", false)],
  ["nothing", "it waits for a reading from scripted", (rig) => rig.restart()],
  ["one colour", "set to #ff00ff", (rig) => rig.write("/3311/0/5706", "#ff00ff")],
  ["white flashes", "Identify", (rig) => rig.execute("/26241/0/9")],
  ["the signal for an error", "scripted: no vane", (rig) => rig.source.fail("error", "no vane")],
  ["the signal for no connection", "no reading for 600 s", (rig) => rig.advance(10 * MINUTE)],
  [
    "an unknown picture",
    "its LEDs do not work: no SPI",
    (rig) => ((rig.driver.failWith = new Error("no SPI")), rig.wind(5)),
  ],
])("the strip shows %s: %s", async (shows, because, cause) => {
  const rig = await working();
  await cause(rig);
  const told = await health(rig);
  expect(told).toMatchObject({ 0: shows, 1: expect.stringContaining(because) });
  expect(rig.agent.status().health).toMatchObject({ shows, because: told[1] });
});

test.each([
  [
    "scripted: 503",
    (rig) => rig.source.fail("noConnection", "503", { isLost: false }),
    (rig) => rig.wind(20),
  ],
  [
    "no SPI",
    (rig) => ((rig.driver.failWith = new Error("no SPI")), rig.wind(5)),
    (rig) => ((rig.driver.failWith = undefined), rig.advance(3000)),
  ],
])("the fault %j stands, and is then past with its time", async (message, cause, mend) => {
  const rig = await working();
  const began = seconds(rig);
  await cause(rig);
  await rig.advance(MINUTE);
  expect(await health(rig)).toMatchObject({ "2/0": message, "3/0": began });
  await mend(rig);
  const ended = seconds(rig);
  await rig.advance(MINUTE);
  const told = await health(rig);
  expect([told["2/0"], told["4/0"], told["5/0"]]).toEqual([undefined, message, ended]);
  const time = new Date(ended * 1000).toISOString().replace(".000", "");
  expect(await rig.read("/26241/0/11")).toBe(`${message} (past: it ended at ${time})`);
  await rig.wind(20);
  await cause(rig);
  expect(await rig.read("/26241/0/11")).toBe(message);
});

test("a server that comes back can read that it was away", async () => {
  const rig = await working();
  rig.server.offline = true;
  await rig.advance(7 * MINUTE);
  expect(rig.agent.status().health.faults).toHaveLength(1);
  rig.server.offline = false;
  await rig.wind(20);
  await rig.advance(5 * MINUTE);
  const told = await health(rig);
  expect([told["2/0"], told["4/0"]]).toEqual([undefined, expect.stringContaining(rig.server.uri)]);
});

test("only the last eight faults are kept, the latest first", async () => {
  const rig = await working();
  for (const code of [1, 2, 3, 4, 5, 6, 7, 8, 9, 5]) {
    rig.source.fail("error", `${code}`);
    await rig.wind(20);
  }
  const past = Object.values(await rig.read("/26245/0/4"));
  expect(past).toEqual([5, 9, 8, 7, 6, 4, 3, 2].map((code) => `scripted: ${code}`));
});

test("its times are absent until the clock is set, and then true", async () => {
  const rig = await working((rig) => (rig.time.state = "unsynchronised"));
  const started = seconds(rig) + 6 * 3600;
  await rig.advance(MINUTE);
  await rig.wind(20);
  rig.source.fail("error");
  expect(Object.keys(await health(rig)).sort()).toEqual(["0", "1", "2/0", "8"]);
  const { notifications } = await rig.until(rig.server.observe("/26245/0", { accept: SENML_JSON }));
  rig.clock.jumpWall(6 * HOUR);
  rig.time.state = "synchronised";
  await rig.advance(10_000);
  expect(notifications).toHaveLength(1);
  expect(await health(rig)).toMatchObject({ "3/0": started + 60, 6: started + 60, 7: started });
});

test("an observer hears of a fault at once, and not of each reading", async () => {
  const rig = await working();
  const { notifications } = await rig.until(rig.server.observe("/26245/0", { accept: SENML_JSON }));
  for (let minute = 0; minute < 61; minute++) {
    await rig.wind(10 + (minute % 20));
    await rig.advance(MINUTE);
  }
  expect(notifications).toHaveLength(4);
  rig.source.fail("noConnection", "503", { isLost: false });
  await rig.advance();
  expect(notifications.slice(4)).toMatchObject([{ text: expect.stringContaining("503") }]);
});
