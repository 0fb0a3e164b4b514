import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { SystemdNotifier } from "../../src/host/index.js";
import { haveTools } from "../support/tools.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { patiently, tree } from "./support.js";

const UNIT = new URL("../../assets/windstrip.service", import.meta.url).pathname;

// Node has no Unix datagram sockets. A plain recv drops the barrier's descriptor, as systemd does.
const LISTENER = `
import socket, sys
s = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
s.bind(sys.argv[1])
print("bound", flush=True)
while True:
    message = s.recv(4096).decode()
    if message != "BARRIER=1": print(message, flush=True)
`;

test("outside systemd nothing is sent and no timer runs", async () => {
  const [clock, onError] = [new VirtualClock(), vi.fn()];
  await new SystemdNotifier({ clock, onError, env: { WATCHDOG_USEC: "1000000" } }).ready();
  expect(clock.pendingTimers).toBe(0);
  expect(onError).not.toHaveBeenCalled();
});

test("a failure is reported, and another process's watchdog left alone", async () => {
  const [clock, onError] = [new VirtualClock(), vi.fn()];
  const env = { NOTIFY_SOCKET: `${tree()}/none`, WATCHDOG_USEC: "1000000", WATCHDOG_PID: "0" };
  await new SystemdNotifier({ clock, onError, env }).ready();
  expect(onError).toHaveBeenCalledWith(expect.stringContaining("cannot notify systemd"));
  expect(clock.pendingTimers).toBe(0);
});

describe.skipIf(!haveTools("systemd-notify", "systemd-analyze", "python3"))("real systemd", () => {
  test("systemd-notify delivers a service's life in order", async () => {
    const socket = `${tree()}/notify`;
    const listener = spawn("python3", ["-c", LISTENER, socket], {
      env: { ...process.env, PYTHONUTF8: "1" },
    });
    onTestFinished(() => void listener.kill());
    await once(listener.stdout, "data");
    let heard = "";
    listener.stdout.on("data", (chunk) => (heard += chunk));

    const [clock, onError] = [new VirtualClock(), vi.fn()];
    const env = {
      NOTIFY_SOCKET: socket,
      WATCHDOG_USEC: "30000000",
      WATCHDOG_PID: `${process.pid}`,
    };
    const systemd = new SystemdNotifier({ clock, onError, env });
    void systemd.ready();
    for (let n = 0; n < 100; n++) void systemd.status(`passing ${n}`);
    await systemd.status("17 kn\nSTOPPING=1");
    await clock.advance(10_000);
    void systemd.reloading();
    await systemd.ready();
    await systemd.stopping();
    await expect
      .poll(() => heard.trim().split("\n"), patiently)
      .toEqual([
        "READY=1",
        "STATUS=17 kn\\nSTOPPING=1",
        "WATCHDOG=1",
        "RELOADING=1",
        "READY=1",
        "STOPPING=1",
      ]);
    expect(onError).not.toHaveBeenCalled();
    expect(clock.pendingTimers).toBe(0);
  });

  test("the unit verifies without a complaint, and is rated as hardened", () => {
    const analyse = (...args) =>
      spawnSync("systemd-analyze", [...args, UNIT], { encoding: "utf8" });
    const { status, stderr } = analyse("verify", "--man=no");
    expect(stderr).not.toContain("windstrip");
    expect(status).toBe(0);
    expect(analyse("security", "--offline=true", "--threshold=30").status).toBe(0);
  });
});

test("the unit takes nothing that Node or the strip needs", () => {
  const unit = readFileSync(UNIT, "utf8");
  expect(unit).not.toMatch(/^(MemoryDenyWriteExecute|PrivateDevices|PrivateNetwork|ProcSubset)=/m);
  expect(unit).toMatch(/^RestrictAddressFamilies=.*AF_NETLINK/m);
  expect(unit).toMatch(/^NotifyAccess=all$/m);
});
