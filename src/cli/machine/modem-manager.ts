// Raspberry Pi OS Lite comes without ModemManager, which a cellular modem needs.
import { existsSync, readdirSync } from "node:fs";
import path from "node:path";
import type { Config } from "../../agent/index.js";
import { pathOn, textOn, type Machine } from "./machine.js";

export const INSTALL_MODEM_MANAGER = "sudo apt install modemmanager";

export function hasModemManager(machine: Machine): boolean {
  return ["/usr/bin", "/usr/local/bin"].some((bin) => existsSync(pathOn(machine, `${bin}/mmcli`)));
}

/** The key of the configuration that cannot work without it, if there is one. */
export function keyNeedingModemManager({ link, device }: Config): string | undefined {
  if (link.source === "modemmanager") return "link.source";
  const [program = ""] = device.modemResetCommand ?? [];
  return path.basename(program) === "mmcli" ? "device.modemResetCommand" : undefined;
}

/** A modem's interface, such as wwan0. A stick that dials by itself shows as Ethernet. */
export function modemInterface(machine: Machine): string | undefined {
  const folder = pathOn(machine, "/sys/class/net");
  return (existsSync(folder) ? readdirSync(folder) : []).find((name) =>
    /^DEVTYPE=wwan$/m.test(textOn(machine, `/sys/class/net/${name}/uevent`) ?? ""),
  );
}
