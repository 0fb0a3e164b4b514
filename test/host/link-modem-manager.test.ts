import { chmodSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { monitored, netDevice, ON_WIFI } from "./link-support.js";
import { tree } from "./support.js";

const MODEM = {
  "3gpp": { imei: "490154203237518", "operator-code": "23003", "operator-name": "Sea Net" },
  generic: {
    state: "connected",
    "access-technologies": ["lte"],
    "signal-quality": { value: "67" },
    bearers: ["/Bearer/0", "/Bearer/1"],
  },
};
const REPLIES = {
  "--list-modems": { "modem-list": ["/Modem/3"] },
  "--modem=/Modem/3": { modem: MODEM },
  "--signal-get": {
    modem: {
      signal: {
        refresh: { rate: "0" },
        gsm: { rssi: "--" },
        lte: { rssi: "-65.00", rsrp: "-95.40", rsrq: "-11.00", snr: "--" },
      },
    },
  },
  "--location-get": {
    modem: {
      location: { "3gpp": { mcc: "230", mnc: "03", lac: "0000", tac: "00BC7A", cid: "0012D687" } },
    },
  },
  "--bearer=/Bearer/0": { bearer: { status: { connected: "no" }, properties: { apn: "old" } } },
  "--bearer=/Bearer/1": {
    bearer: {
      status: { connected: "yes", interface: "wwan0" },
      properties: { apn: "internet", password: "secret" },
      "ipv4-config": { address: "10.1.2.3", gateway: "10.1.2.4" },
      "ipv6-config": { address: "--" },
      stats: { "bytes-rx": "20", "bytes-tx": "10" },
    },
  },
};

/** The stand-in prints the file named after its last argument, and refuses if there is none. */
async function withMmcli(changes = {}, files = {}) {
  const replies = Object.entries({ ...REPLIES, ...changes }).filter(([, reply]) => reply);
  const folder = tree({
    mmcli: `#!/bin/sh\ncd "$(dirname "$0")"; echo "$*" >> calls; echo "$LC_ALL,$LANGUAGE" > locale
      for last; do :; done
      cat "./$last" 2>/dev/null || { echo "error: not authorized" >&2; exit 1; }`,
    ...Object.fromEntries(replies.map(([name, reply]) => [name, JSON.stringify(reply)])),
  });
  chmodSync(`${folder}/mmcli`, 0o755);
  const options = { settings: { source: "modemmanager" }, mmcli: `${folder}/mmcli` };
  return { folder, ...(await monitored({ ...ON_WIFI, ...files }, options)) };
}

test("an LTE modem", async () => {
  const { monitor, folder } = await withMmcli({}, netDevice("wwan0", { devtype: "wwan" }));
  await monitor.refresh();
  expect(monitor.current()).toStrictEqual({
    interfaceName: "wwan0",
    bearer: "lte",
    availableBearers: ["lte", "wifi"],
    signalDbm: -95,
    rsrqDb: -11,
    qualityPercent: 67,
    addresses: ["10.1.2.3"],
    routers: ["10.1.2.4"],
    apn: "internet",
    operator: "Sea Net",
    mcc: 230,
    mnc: 3,
    lac: 0xbc7a,
    cellId: 1234567,
    sentBytes: 1000,
    receivedBytes: 5_000_000_000,
  });
  expect(readFileSync(`${folder}/calls`, "utf8").match(/--signal-setup/g)).toHaveLength(1);
});

test("mmcli does not get our locale, and a decimal comma is read all the same", async () => {
  vi.stubEnv("LC_ALL", "de_DE.UTF-8").stubEnv("LANGUAGE", "de");
  onTestFinished(() => void vi.unstubAllEnvs());
  const signal = { refresh: { rate: "60" }, lte: { rsrp: "-95,40", rsrq: "-11,00" } };
  const { monitor, folder } = await withMmcli({ "--signal-get": { modem: { signal } } });
  expect(readFileSync(`${folder}/locale`, "utf8")).toBe("C.UTF-8,\n");
  expect(monitor.current()).toMatchObject({ signalDbm: -95, rsrqDb: -11 });
});

test.each([
  ["umts", { umts: { rssi: "-73.00", rscp: "--", ecio: "-6.50" } }, -73],
  ["hspa-plus", { umts: { rssi: "-73.00" } }, -73],
  ["hsdpa", { umts: { rssi: "-73.00", rscp: "-81.00" } }, -81],
  ["umts", { umts: { rssi: "--", rscp: "--" }, gsm: { rssi: "-60.00" } }, undefined],
  ["1xrtt", { cdma1x: { rssi: "-77.00" }, evdo: { rssi: "--" } }, -77],
  ["lte", { lte: { rssi: "-65.00", rsrp: "--" } }, undefined],
])("on %s, %j is a strength of %s", async (technology, levels, expected) => {
  const generic = { ...MODEM.generic, "access-technologies": [technology] };
  const { monitor } = await withMmcli({
    "--modem=/Modem/3": { modem: { ...MODEM, generic } },
    "--signal-get": { modem: { signal: { refresh: { rate: "60" }, ...levels } } },
  });
  expect(monitor.current().signalDbm).toBe(expected);
});

test("a machine without ModemManager is told how to install it", async () => {
  const options = { settings: { source: "modemmanager" }, mmcli: `${tree({})}/mmcli` };
  const { errors } = await monitored(ON_WIFI, options);
  expect(errors).toEqual([expect.stringContaining("sudo apt install modemmanager")]);
});

test("the signal's set-up is tried until it takes, and again once it is forgotten", async () => {
  const { monitor, folder, clock } = await withMmcli();
  const attempts = [];
  for (const rate of ["0", "60", "60", "0"]) {
    const reply = { modem: { signal: { refresh: { rate } } } };
    writeFileSync(`${folder}/--signal-get`, JSON.stringify(reply));
    await clock.advance(60_000);
    await monitor.refresh();
    attempts.push(readFileSync(`${folder}/calls`, "utf8").match(/--signal-setup/g).length);
  }
  expect(attempts).toEqual([2, 2, 2, 3]);
});

test("without rights to signal and location, the rest remains", async () => {
  const { monitor, errors } = await withMmcli({ "--signal-get": null, "--location-get": null });
  expect(monitor.current()).toMatchObject({ bearer: "lte", mcc: 230, sentBytes: 10 });
  expect(monitor.current()).not.toHaveProperty("signalDbm");
  expect(errors).toEqual([]);
});

test("a modem off the network reports no cell", async () => {
  const modem = { ...MODEM, generic: { ...MODEM.generic, state: "searching" } };
  const { monitor } = await withMmcli({ "--modem=/Modem/3": { modem } });
  expect(Object.keys(monitor.current()).sort()).toEqual([
    "addresses",
    "availableBearers",
    "interfaceName",
    "routers",
  ]);
});

test("facts outlast a failure, then go, and the cause is told once", async () => {
  const { monitor, folder, clock, errors, changes } = await withMmcli();
  rmSync(`${folder}/--list-modems`);
  const bearers = [];
  for (let minute = 0; minute < 3; minute++) {
    await clock.advance(60_000);
    await monitor.refresh();
    bearers.push(monitor.current().bearer);
  }
  expect(bearers).toEqual(["lte", "lte", undefined]);
  expect(changes).toHaveLength(2);
  expect(errors).toEqual([expect.stringContaining("not authorized")]);
});

test.each([
  [{ "--list-modems": { "modem-list": [] } }, "lists no modem"],
  [{ "--modem=/Modem/3": [1] }, "describes no modem"],
])("%j is explained", async (changes, message) => {
  expect((await withMmcli(changes)).errors).toEqual([expect.stringContaining(message)]);
});
