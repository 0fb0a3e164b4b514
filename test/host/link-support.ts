import { onTestFinished } from "vitest";
import { LinkMonitor } from "../../src/host/index.js";
import { VirtualClock } from "../support/virtual-clock.js";
import { tree } from "./support.js";

export const ROUTES = "Iface\tDestination\tGateway\tFlags\tRefCnt\tUse\tMetric\tMask\n";

export function netDevice(name, { state = "up", type = 1, devtype = "" } = {}) {
  const files = {
    operstate: state,
    type,
    uevent: devtype && `DEVTYPE=${devtype}`,
    "device/vendor": "",
    "statistics/tx_bytes": 1000,
    "statistics/rx_bytes": 5_000_000_000,
  };
  return Object.fromEntries(
    Object.entries(files).map(([file, text]) => [`sys/class/net/${name}/${file}`, `${text}\n`]),
  );
}

export const ON_WIFI = {
  ...netDevice("wlan0", { devtype: "wlan" }),
  "proc/net/route": `${ROUTES}wlan0\t00000000\t0101A8C0\t0003\t0\t0\t600\t00000000\n`,
  "proc/net/wireless": "Inter-| sta-|\n face | tus |\n wlan0: 0000   49.  -61.  -256   0 0\n",
};

/** A monitor on a fixture tree that has finished its first refresh. */
export async function monitored(files, options = {}) {
  const [clock, root, changes, errors] = [new VirtualClock(), tree(files), [], []];
  const monitor = new LinkMonitor({
    clock,
    root,
    listInterfaces: () => ({ wlan0: [{ address: "192.168.1.7", internal: false }] }),
    onChange: (facts) => changes.push(facts),
    onError: (message) => errors.push(message),
    ...options,
  });
  monitor.start();
  onTestFinished(() => monitor.stop());
  await monitor.refresh();
  return { monitor, clock, root, changes, errors };
}
