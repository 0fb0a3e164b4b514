import { existsSync } from "node:fs";
import os from "node:os";
import path from "node:path";
import { omitUndefined } from "../../base/index.js";
import { readSystemFile, toNumber } from "../values.js";

/** What does not change while the machine runs. Each fact is absent when unknown. */
export interface DeviceIdentity {
  readonly manufacturer?: string;
  readonly model?: string;
  readonly serialNumber?: string;
  readonly hardwareRevision?: string;
  /** Such as `Debian GNU/Linux 12 (bookworm), Linux 6.6.31+rpt-rpi-v8`. */
  readonly osVersion?: string;
}

export interface MemoryFacts {
  readonly totalKiB?: number;
  /** What programs could still get, reclaimable caches included. */
  readonly freeKiB?: number;
}

/** What firmware vendors leave in fields that they did not fill in. */
const PLACEHOLDER =
  /^(0+|none|n\/a|unknown|default string|not (specified|applicable|available)|to be filled.*|o\.?e\.?m\.?|system (manufacturer|product name|serial number|version)|0?123456789)$/i;

/** Reads the device tree, cpuinfo and DMI under `root`, which tests point at a fixture. */
export function readDeviceIdentity(root = "/"): DeviceIdentity {
  const tree = (name: string): string | undefined =>
    readSystemFile(root, `sys/firmware/devicetree/base/${name}`) ??
    readSystemFile(root, `proc/device-tree/${name}`);
  const dmi = (name: string): string | undefined =>
    readSystemFile(root, `sys/class/dmi/id/${name}`);
  const cpuinfo = readSystemFile(root, "proc/cpuinfo");
  const model = firstReal(tree("model"), field(cpuinfo, "Model"), dmi("product_name"));
  // The first `compatible` entry is "vendor,board".
  const vendor = /^([\w-]+),/.exec(tree("compatible") ?? "")?.[1];
  const isPi = vendor === "raspberrypi" || model?.startsWith("Raspberry Pi");
  return omitUndefined({
    manufacturer: isPi ? "Raspberry Pi" : firstReal(dmi("sys_vendor"), vendor),
    model,
    serialNumber: firstReal(tree("serial-number"), field(cpuinfo, "Serial"), dmi("product_serial")),
    hardwareRevision: firstReal(field(cpuinfo, "Revision"), dmi("product_version")),
    osVersion: readOsVersion(root),
  });
}

/** The machine's memory as it is now. */
export function readMemory(root = "/"): MemoryFacts {
  const meminfo = readSystemFile(root, "proc/meminfo");
  if (meminfo === undefined && root === "/") {
    return { totalKiB: Math.round(os.totalmem() / 1024), freeKiB: Math.round(os.freemem() / 1024) };
  }
  const kiB = (name: string): number | undefined => toNumber(field(meminfo, name)?.split(" ")[0]);
  return omitUndefined({
    totalKiB: kiB("MemTotal"),
    freeKiB: kiB("MemAvailable") ?? kiB("MemFree"),
  });
}

function readOsVersion(root: string): string | undefined {
  const release =
    readSystemFile(root, "etc/os-release") ?? readSystemFile(root, "usr/lib/os-release");
  const name = /^PRETTY_NAME=(["']?)(.+)\1$/m.exec(release ?? "")?.[2];
  const kernel = readSystemFile(root, "proc/sys/kernel/osrelease");
  if (root === "/" && !existsSync(path.join(root, "proc"))) return `${os.type()} ${os.release()}`;
  return [name, kernel && `Linux ${kernel}`].filter(Boolean).join(", ") || undefined;
}

function field(text: string | undefined, name: string): string | undefined {
  return new RegExp(`^${name}[ \\t]*:[ \\t]*(.+)$`, "m").exec(text ?? "")?.[1]?.trim();
}

function firstReal(...values: (string | undefined)[]): string | undefined {
  return values.find((value) => value && !PLACEHOLDER.test(value));
}
