import { symlinkSync } from "node:fs";
import os from "node:os";
import { expect, onTestFinished, test, vi } from "vitest";
import * as host from "../../src/host/index.js";
import { tree } from "./support.js";

test("a Raspberry Pi is known by its device tree and cpuinfo", () => {
  const root = tree({
    "proc/device-tree/model": "Raspberry Pi 4 Model B Rev 1.4\0",
    "proc/device-tree/compatible": "raspberrypi,4-model-b\0brcm,bcm2711\0",
    "proc/cpuinfo": "CPU revision\t: 3\n\nRevision\t: c03114\nSerial\t\t: 10000000abcdef01\n",
    "proc/meminfo": "MemTotal:  3885396 kB\nMemFree:  100 kB\nMemAvailable:  3500000 kB\n",
    "proc/sys/kernel/osrelease": "6.6.31\n",
    "etc/os-release": 'NAME=Debian\nPRETTY_NAME="Debian GNU/Linux 12"\n',
  });
  expect(host.readDeviceIdentity(root)).toEqual({
    manufacturer: "Raspberry Pi",
    model: "Raspberry Pi 4 Model B Rev 1.4",
    serialNumber: "10000000abcdef01",
    hardwareRevision: "c03114",
    osVersion: "Debian GNU/Linux 12, Linux 6.6.31",
  });
  expect(host.readMemory(root)).toEqual({ totalKiB: 3885396, freeKiB: 3500000 });
});

test("a PC is known by DMI, without its placeholders", () => {
  const root = tree({
    "sys/class/dmi/id/sys_vendor": "Acme\n",
    "sys/class/dmi/id/product_name": "Box 3\n",
    "sys/class/dmi/id/product_serial": "To Be Filled By O.E.M.\n",
    "sys/class/dmi/id/product_version": "Default string\n",
    "proc/cpuinfo": "model\t: 85\nSerial\t: 0000000000000000\n",
  });
  expect(host.readDeviceIdentity(root)).toStrictEqual({ manufacturer: "Acme", model: "Box 3" });
});

test("nothing is invented", () => {
  const root = tree();
  expect({ ...host.readDeviceIdentity(root), ...host.readMemory(root) }).toStrictEqual({});
  expect(host.readTimeZone(root, {})).toBeUndefined();
  expect(host.readBootId(root)).toBeUndefined();
});

test("this machine's memory and uptime agree with Node's", () => {
  expect(host.readMemory().totalKiB).toBeCloseTo(os.totalmem() / 1024, -3);
  expect(Math.abs(host.readUptimeMs() / 1000 - os.uptime())).toBeLessThan(30);
});

test("the time zone comes from TZ, then the localtime link", () => {
  const root = tree({ "etc/timezone": "Etc/UTC\n" });
  expect(host.readTimeZone(root, {})).toBe("Etc/UTC");
  symlinkSync("../usr/share/zoneinfo/Europe/Prague", `${root}/etc/localtime`);
  expect(host.readTimeZone(root, {})).toBe("Europe/Prague");
  expect(host.readTimeZone(root, { TZ: ":Asia/Tokyo" })).toBe("Asia/Tokyo");
  expect(host.readTimeZone(root, { TZ: "CET-1CEST" })).toBeUndefined();
});

test("the offset follows daylight saving, in half hours too", () => {
  vi.stubEnv("TZ", "America/St_Johns");
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(
    [Date.UTC(2026, 0), Date.UTC(2026, 6)].map(host.offsetsOf(undefined)).map(host.formatOffset),
  ).toEqual(["-03:30", "-02:30"]);
});

test("the clock's state, the boot and its age", () => {
  const now = Date.UTC(2026, 6);
  expect(host.readClockState(60_000, tree())).toBe("unset");
  expect(host.readClockState(now, tree())).toBe("set");
  expect(host.readClockState(now, tree({ "run/systemd/timesync/other": "" }))).toBe(
    "unsynchronised",
  );
  expect(host.readClockState(now, tree({ "run/systemd/timesync/synchronized": "" }))).toBe(
    "synchronised",
  );
  const root = tree({ "proc/uptime": "12.34 40.00\n", "proc/sys/kernel/random/boot_id": "ab-c\n" });
  expect([host.readBootId(root), host.readUptimeMs(root)]).toEqual(["ab-c", 12340]);
});
