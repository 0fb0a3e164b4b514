import { existsSync, readFileSync } from "node:fs";
import path from "node:path";
import { describe, expect, test, vi } from "vitest";
import { queryStatus } from "../../src/host/index.js";
import { ON_WIFI } from "../host/link-support.js";
import { virtualAgent } from "../support/virtual-agent.js";
import { HOUR, isDark, MINUTE, modeOf, shown, STILL } from "./support.js";

/** What `look` gives at the moment that the reply to an Execute leaves. */
async function atTheReply(rig, resource, look) {
  const seen = [];
  rig.server.fate = ({ code }, direction) => (
    code === "2.04" && direction === "in" && seen.push(look()),
    [0]
  );
  expect((await rig.execute(resource)).code).toBe("2.04");
  return seen[0];
}

describe("actions come after their reply", () => {
  test("Identify flashes a dark strip for ten seconds", async () => {
    const rig = await virtualAgent();
    await rig.update("/3311/0", { 5850: false, 5851: 0 });
    const pixels = await atTheReply(rig, "/26241/0/9", () => rig.agent.status().strip.pixels);
    expect(pixels).not.toContain("*");
    expect([await shown(rig), isDark(rig)]).toEqual(["w".repeat(16), false]);
    await rig.advance(10_000);
    expect([await shown(rig), isDark(rig)]).toEqual([".".repeat(16), true]);
  });

  test("Refresh asks the source", async () => {
    const rig = await virtualAgent();
    expect(await atTheReply(rig, "/26241/0/8", () => rig.source.refreshes)).toBe(0);
    expect(rig.source.refreshes).toBe(1);
  });

  test("Reboot restarts the agent", async () => {
    const rig = await virtualAgent();
    expect(await atTheReply(rig, "/3/0/4", () => rig.restarts)).toBe(0);
    expect(rig.restarts).toBe(1);
  });

  test("Reboot runs the configured command, and restarts the agent if that fails", async () => {
    const rig = await virtualAgent({
      device: { rebootCommand: ["sh", "-c", "echo not allowed >&2; exit 1"] },
    });
    await rig.execute("/3/0/4");
    await vi.waitFor(() => expect(rig.logged(/not allowed/)).toHaveLength(1), { timeout: 30_000 });
    expect(rig.restarts).toBe(1);
  });

  test("Factory Reset drops every remote change for good, and registers anew", async () => {
    const rig = await virtualAgent();
    await rig.writeComposite({ "/3311/0/5850": false, "/26241/0/4": 7, "/1/0/1": 77, "/7/0/8": 9 });
    await rig.delete("/26242/1");
    expect(await atTheReply(rig, "/3/0/5", () => rig.agent.status().strip.mode)).toBe("off");
    expect(rig.server.of("register")).toHaveLength(2);
    for (const step of [() => {}, () => rig.powerCut()]) {
      await step();
      const paths = ["/26241/0/0", "/26241/0/4", "/1/0/1", "/7/0/8", "/26242/1/0"];
      expect(await Promise.all(paths.map((each) => rig.read(each)))).toEqual([
        "blank",
        60,
        300,
        0,
        "low",
      ]);
    }
  });
});

test("Device tells the truth about the machine", async () => {
  const rig = await virtualAgent();
  const { version } = JSON.parse(readFileSync("package.json", "utf8"));
  const device = await rig.read("/3/0");
  expect(device).toMatchObject({
    3: version,
    "11/0": 0,
    13: rig.clock.wallMs() / 1000,
    16: "U",
    17: "windstrip",
  });
  expect(device[10]).toBeLessThan(device[21]);
  expect(device[14]).toMatch(/^[+-]\d\d:\d\d$/);
});

test("a failing driver is a Device error, and is retried while the agent stays manageable", async () => {
  const rig = await virtualAgent();
  const { notifications } = await rig.server.observe("/3/0/11/0", { accept: 0 });
  rig.driver.failWith = new Error("the SPI device has gone");
  await rig.wind(20);
  expect(await rig.read("/3/0/11")).toEqual({ 0: 8 });
  expect(await rig.read("/26241/0/11")).toBe("the SPI device has gone");
  expect((await rig.write("/26242/1/5", "#ff0000")).code).toBe("2.04");
  await rig.advance(5 * MINUTE);
  rig.driver.failWith = undefined;
  await rig.advance(2 * MINUTE);
  expect(notifications.map(({ text }) => text)).toEqual(["8", "0"]);
  expect([rig.driver.frame[0], rig.giveUps]).toEqual([0xff0000, 0]);
});

describe("the link", () => {
  const onWifi = () =>
    virtualAgent({ display: STILL }, (rig) => {
      rig.machineFiles(ON_WIFI);
      rig.interfaces = { wlan0: [{ address: "192.168.1.7", internal: false }] };
    });
  const carry = (rig, sentBytes) => {
    rig.machineFiles({ "sys/class/net/wlan0/statistics/tx_bytes": `${sentBytes}\n` });
    return rig.advance(MINUTE);
  };

  test("is what the kernel says, and nothing where it says nothing", async () => {
    const wifi = { 0: 21, "1/0": 21, 2: -61, 3: 70, "4/0": "192.168.1.7", "5/0": "192.168.1.1" };
    expect(await (await onWifi()).read("/4/0")).toEqual(wifi);
    const bare = await virtualAgent();
    expect([await bare.read("/4/0"), await bare.read("/7/0")]).toEqual([{}, { 8: 0 }]);
  });

  test("is counted from Start to Stop, across a reset of the kernel's counter", async () => {
    const rig = await onWifi();
    await carry(rig, 51_000);
    await carry(rig, 7000);
    expect(await rig.read("/7/0")).toEqual({ 2: 57, 3: 0, 8: 0 });
    await rig.execute("/7/0/7");
    await carry(rig, 20_000);
    expect(await rig.read("/7/0/2")).toBe(57);

    await rig.write("/7/0/8", 90);
    await rig.execute("/7/0/6");
    await carry(rig, 23_000);
    await rig.advance(MINUTE);
    await carry(rig, 99_000);
    expect(await rig.read("/7/0/2")).toBe(3);
  });
});

test("Event Log serves the newest lines, within what Leshan takes in any format", async () => {
  const rig = await virtualAgent();
  for (let line = 0; line < 30; line++)
    rig.source.fail("error", `${line} ${"\u{1f32c}".repeat(600)}`);
  await rig.advance();
  expect(String(await rig.read("/20/0/4014"))).toMatch(/scripted: 29 [^\n]*\n$/);
  for (let line = 0; line < 60; line++) rig.source.fail("error", `fault ${line} ${"x".repeat(99)}`);
  for (const accept of [110, 112, 11542, 11543]) {
    const { payload } = await rig.until(rig.server.read("/20", { accept }));
    expect(payload.length).toBeGreaterThan(5000);
    expect(payload.length).toBeLessThan(8192);
  }
});

describe("the health watch", () => {
  /** The client ends a connection that hangs, so a fault in the client itself is staged this way. */
  const fallSilent = (rig) => vi.spyOn(rig.agent.client.context.events, "emit").mockReturnValue();

  test("saves diagnostics and then gives up when the source stops trying", async () => {
    const rig = await virtualAgent({ display: STILL });
    rig.source.dueMs = MINUTE;
    await rig.advance(2 * MINUTE);
    expect(rig.giveUps).toBe(0);
    await rig.advance(15_000);
    expect(rig.giveUps).toBe(1);
    expect(existsSync(path.join(rig.stateDir, "diagnostics.json"))).toBe(true);

    rig.source.dueMs = undefined;
    await rig.restart();
    expect(String(await rig.read("/20/0/4014"))).toMatch(
      /diagnostics of .*the wind source is 75 s overdue/,
    );
  });

  test("gives up when a registration neither succeeds nor fails", async () => {
    const rig = await virtualAgent({ display: STILL }, ({ server }) => {
      server.transport = () => ({ connect: () => new Promise(() => {}), send() {}, close() {} });
    });
    fallSilent(rig);
    await rig.advance(20 * MINUTE);
    expect([rig.giveUps, rig.logged(/registration is .* overdue/).length]).toEqual([1, 1]);
    rig.agent = undefined;
  });

  test("gives up when a first bootstrap neither succeeds nor fails", async () => {
    const lwm2m = { bootstrap: { uri: "coap://bs.test" } };
    const rig = await virtualAgent({ display: STILL, lwm2m }, ({ network }) => {
      const hung = { connect: () => new Promise(() => {}), send() {}, close() {} };
      network.server("bs.test").transport = () => hung;
    });
    fallSilent(rig);
    await rig.advance(20 * MINUTE);
    expect([rig.giveUps, rig.logged(/bootstrap is .* overdue/).length]).toEqual([1, 1]);
    rig.agent = undefined;
  });

  test.each([900, 7200])(
    "waits for a bootstrap server that is tried every %i s",
    async (seconds) => {
      const lwm2m = { bootstrap: { uri: "coap://bs.test" }, retry: { maxDelaySeconds: seconds } };
      const rig = await virtualAgent({ display: STILL, lwm2m }, ({ network }) => {
        network.server("bs.test").offline = true;
      });
      await rig.advance(8 * HOUR);
      expect([rig.giveUps, rig.logged(/bootstrap failed/).length > 0]).toEqual([0, true]);
    },
  );

  test("gives up when the LED driver hangs, and not when it is only slow", async () => {
    const rig = await virtualAgent({ display: STILL });
    rig.driver.write = () => new Promise((resolve) => rig.clock.after(MINUTE, resolve));
    await rig.wind(10);
    await rig.advance(HOUR);
    expect(rig.giveUps).toBe(0);
    rig.driver.write = () => new Promise(() => {});
    await rig.wind(20);
    await rig.advance(6 * MINUTE);
    expect([rig.giveUps, rig.logged(/LED driver is .* overdue/).length]).toEqual([1, 1]);
  });

  test.each([
    ["an outage", {}, (rig) => (rig.server.offline = true)],
    [
      "an outage with slow retransmission",
      { coap: { ackTimeoutMs: 60_000 } },
      (rig) => (rig.server.offline = true),
    ],
    ["an outage in queue mode", { queueMode: true }, (rig) => (rig.server.offline = true)],
    ["a server that refuses", {}, (rig) => rig.server.refuse(() => true, "4.03", Infinity)],
    ["a long lifetime", {}, (rig) => rig.write("/1/0/1", 86_400)],
    ["a disabled account", {}, (rig) => rig.execute("/1/0/4")],
  ])("never gives up for %s", async (_, lwm2m, begin) => {
    const rig = await virtualAgent({ display: STILL, lwm2m }, ({ source }) => {
      source.poll = () => ({ kind: "noConnection", reason: "unreachable" });
    });
    await begin(rig);
    await rig.advance(4 * HOUR);
    expect(rig.giveUps).toBe(0);
  });
});

describe("starting and stopping", () => {
  test.each([false, true])(
    "a stop darkens the strip and leaves no timer (offline: %s)",
    async (offline) => {
      const display = { schedule: "Mon 00:00-00:01; Tue-Sun 00:00-24:00; Mon 00:02-24:00" };
      const rig = await virtualAgent({
        display,
        wind: { source: "simulated" },
        lwm2m: { history: { enabled: true } },
      });
      await rig.server.observe("/3346/0");
      await rig.write("/7/0/8", 900);
      await rig.execute("/7/0/6");
      rig.server.offline = offline;
      await rig.advance(62_000);
      rig.agent.unit.strip.identify();
      const stopMs = rig.clock.monotonicMs();
      await rig.stop();
      expect(rig.clock.monotonicMs() - stopMs).toBeLessThanOrEqual(offline ? 3100 : 0);
      expect(rig.server.of("deregister")).toHaveLength(offline ? 0 : 1);
      expect([isDark(rig), rig.driver.isOpen, rig.clock.pendingTimers]).toEqual([true, false, 0]);
      expect(await queryStatus(rig.stateDir)).toBeUndefined();
    },
  );

  test("a status asked for during the start comes when the start is done", async () => {
    const rig = await virtualAgent();
    await rig.stop();
    let open;
    rig.disk.held = new Promise((resolve) => (open = resolve));
    const starting = rig.start();
    const timers = () => rig.clock.pendingTimers;
    await vi.waitUntil(() => rig.disk.waiting > 0, { timeout: 30_000 });

    const tooEarly = queryStatus(rig.stateDir, { timeoutMs: 30_000 }).catch(
      (error) => error.message,
    );
    await vi.waitUntil(timers, { timeout: 30_000 });
    await rig.advance(3000);
    expect(await tooEarly).toMatch(/still starting/);

    const answer = queryStatus(rig.stateDir, { timeoutMs: 30_000 });
    await vi.waitUntil(timers, { timeout: 30_000 });
    open();
    await starting;
    expect((await answer).status).toMatchObject({ servers: [{ shortServerId: 1 }] });
    expect(await modeOf(rig)).toBe("blank");
  });
});
