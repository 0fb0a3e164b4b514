import { existsSync, readdirSync } from "node:fs";
import path from "node:path";
import { omitUndefined } from "../../base/index.js";
import { readSystemFile, toNumber } from "../values.js";
import { type Bearer, type LinkFacts, wholeWithin } from "./facts.js";
import { readDefaultRoutes, rowsOf } from "./routes.js";

/** The shape of `os.networkInterfaces`. */
export type ListInterfaces = () => NodeJS.Dict<readonly { address: string; internal: boolean }[]>;

const BEARERS_BY_DEVTYPE: Readonly<Record<string, Bearer>> = {
  wlan: "wifi",
  wwan: "cellular",
  bluetooth: "bluetooth",
};
/** ARPHRD_ETHER, and ARPHRD_RAWIP as modems use it. */
const BEARERS_BY_TYPE: Readonly<Record<string, Bearer>> = { 1: "ethernet", 519: "cellular" };
/** cfg80211 states link quality out of this. */
const BEST_WIFI_QUALITY = 70;

/** What the kernel knows of the named interface, or else of the one with the default route. */
export function readLinuxLink(
  root: string,
  listInterfaces: ListInterfaces,
  wanted?: string,
): LinkFacts {
  const routes = readDefaultRoutes(root);
  const addresses = attempt(listInterfaces) ?? {};
  const sysfs = (name: string, file: string): string | undefined =>
    readSystemFile(root, `sys/class/net/${name}/${file}`);
  const isUp = (name: string): boolean =>
    ["up", "unknown"].includes(sysfs(name, "operstate") ?? "");
  const bearerOf = (name: string): Bearer | undefined => {
    if (existsSync(path.join(root, "sys/class/net", name, "wireless"))) return "wifi";
    const devtype = /^DEVTYPE=(.+)$/m.exec(sysfs(name, "uevent") ?? "")?.[1];
    return BEARERS_BY_DEVTYPE[devtype ?? ""] ?? BEARERS_BY_TYPE[sysfs(name, "type") ?? ""];
  };

  // A route stays in the table when its cable is pulled.
  const routed = routes.find((route) => sysfs(route.interfaceName, "operstate") !== "down");
  // Without a default route (a closed network, or not Linux), only a lone interface is certain.
  const addressed = Object.keys(addresses).filter((name) =>
    addresses[name]?.some(({ internal, address }) => !internal && !isLinkLocal(address)),
  );
  const name =
    wanted ?? routed?.interfaceName ?? (addressed.length === 1 ? addressed[0] : undefined);

  // Bridges and container interfaces have no device, and are no way out of their own.
  const available = (attempt(() => readdirSync(path.join(root, "sys/class/net"))) ?? [])
    .filter(
      (other) => other === name || existsSync(path.join(root, "sys/class/net", other, "device")),
    )
    .filter(isUp)
    .flatMap((other) => bearerOf(other) ?? []);
  const availableBearers = distinct(available);
  if (name === undefined || (!sysfs(name, "operstate") && !addresses[name])) {
    return omitUndefined({ availableBearers });
  }
  return omitUndefined({
    interfaceName: name,
    bearer: bearerOf(name),
    availableBearers,
    ...(isUp(name) && readWifi(root, name)),
    addresses: distinct((addresses[name] ?? []).map(({ address }) => address)),
    routers: distinct(
      routes.flatMap((route) => (route.interfaceName === name && route.router) || []),
    ),
    sentBytes: toNumber(sysfs(name, "statistics/tx_bytes")),
    receivedBytes: toNumber(sysfs(name, "statistics/rx_bytes")),
  });
}

function readWifi(root: string, name: string): LinkFacts {
  const row = rowsOf(root, "proc/net/wireless").find(([first]) => first === `${name}:`) ?? [];
  const [quality, level, noise] = row.slice(2, 5).map(toNumber);
  // Drivers put 0 or -256 for what they have not measured.
  const signalDbm = wholeWithin(level, -150, -1);
  const noiseDbm = wholeWithin(noise, -150, -1);
  if (signalDbm === undefined) return {};
  return {
    signalDbm,
    qualityPercent: wholeWithin(quality && (quality * 100) / BEST_WIFI_QUALITY, 0, 100),
    snrDb: noiseDbm === undefined ? undefined : signalDbm - noiseDbm,
  };
}

function isLinkLocal(address: string): boolean {
  return /^(fe80:|169\.254\.)/i.test(address);
}

function distinct<T>(values: readonly T[]): T[] | undefined {
  return values.length > 0 ? [...new Set(values)] : undefined;
}

function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
