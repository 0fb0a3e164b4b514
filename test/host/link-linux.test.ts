import { writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { networkBearerCode } from "../../src/host/index.js";
import { monitored, netDevice, ON_WIFI, ROUTES } from "./link-support.js";

const ZERO = "0".repeat(32);
const IPV6 =
  `${ZERO} 00 ${ZERO} 00 ${ZERO} ffffffff 00000001 00000000 00200200 lo\n` +
  `${ZERO} 00 ${ZERO} 00 fe80${"0".repeat(27)}1 00000400 00000001 00000000 00450003 wlan0\n`;

test("Wi-Fi with both families", async () => {
  const { monitor } = await monitored({
    ...ON_WIFI,
    ...netDevice("eth0"),
    "proc/net/ipv6_route": IPV6,
  });
  expect(monitor.current()).toStrictEqual({
    interfaceName: "wlan0",
    bearer: "wifi",
    availableBearers: ["ethernet", "wifi"],
    signalDbm: -61,
    qualityPercent: 70,
    addresses: ["192.168.1.7"],
    routers: ["192.168.1.1", "fe80::1"],
    sentBytes: 1000,
    receivedBytes: 5_000_000_000,
  });
  expect(monitor.current().availableBearers.map(networkBearerCode)).toEqual([41, 21]);
});

test("the lowest metric wins, unless its cable is out or another interface is named", async () => {
  const route = `${ON_WIFI["proc/net/route"]}eth0\t00000000\t0100000A\t0003\t0\t0\t100\t00000000\n`;
  const facts = async (state, settings?) => {
    const files = { ...ON_WIFI, ...netDevice("eth0", { state }), "proc/net/route": route };
    return (await monitored(files, { settings })).monitor.current();
  };
  expect(await facts("up")).toMatchObject({ bearer: "ethernet", routers: ["10.0.0.1"] });
  expect(await facts("up")).not.toHaveProperty("signalDbm");
  expect(await facts("down")).toMatchObject({ bearer: "wifi", availableBearers: ["wifi"] });
  expect((await facts("up", { source: "linux", interface: "wlan0" })).bearer).toBe("wifi");
  expect(await facts("down", { source: "linux", interface: "eth9" })).toEqual({
    availableBearers: ["wifi"],
  });
});

test("IPv6 alone is a route", async () => {
  const files = { ...ON_WIFI, "proc/net/route": ROUTES, "proc/net/ipv6_route": IPV6 };
  const { monitor } = await monitored(files, { listInterfaces: () => ({}) });
  expect(monitor.current()).toMatchObject({ interfaceName: "wlan0", routers: ["fe80::1"] });
});

test("a machine that tells nothing gives no facts", async () => {
  const { monitor } = await monitored(
    { "proc/net/route": "junk" },
    { listInterfaces: () => expect.unreachable() },
  );
  expect(monitor.current()).toStrictEqual({});
});

test("changes are announced, and sameness is not", async () => {
  const { monitor, clock, root, changes } = await monitored(ON_WIFI);
  await clock.advance(600_000);
  expect(changes).toHaveLength(1);
  writeFileSync(`${root}/sys/class/net/wlan0/statistics/tx_bytes`, "2000\n");
  await clock.advance(1000);
  expect(monitor.current().sentBytes).toBe(2000);
  await clock.advance(60_000);
  expect(changes.map(({ sentBytes }) => sentBytes)).toEqual([1000, 2000]);
  monitor.stop();
  expect(clock.pendingTimers).toBe(0);
});
