import { endianness } from "node:os";
import { readSystemFile } from "../values.js";

export interface DefaultRoute {
  readonly interfaceName: string;
  /** Absent on a point-to-point link. */
  readonly router?: string;
  readonly metric: number;
}

const ROUTE_UP = 0x1;
const ROUTE_REJECT = 0x200;

/** The kernel's default routes: those of IPv4 first, and within a family the preferred first. */
export function readDefaultRoutes(root: string): DefaultRoute[] {
  const ipv4 = rowsOf(root, "proc/net/route").flatMap((row) => {
    const [interfaceName = "", destination, gateway = "", flags, , , metric, mask] = row;
    if (destination !== "00000000" || mask !== "00000000" || !isUsable(flags)) return [];
    return { interfaceName, router: ipv4Text(gateway), metric: Number(metric) };
  });
  const ipv6 = rowsOf(root, "proc/net/ipv6_route").flatMap((row) => {
    const [, prefixLength, , , gateway = "", metric = "", , , flags, interfaceName] = row;
    if (prefixLength !== "00" || !interfaceName || !isUsable(flags)) return [];
    return { interfaceName, router: ipv6Text(gateway), metric: parseInt(metric, 16) };
  });
  return [ipv4, ipv6]
    .flatMap((routes) => routes.sort((a, b) => a.metric - b.metric))
    .filter(({ interfaceName }) => interfaceName !== "lo");
}

export function rowsOf(root: string, file: string): string[][] {
  return (readSystemFile(root, file) ?? "").split("\n").map((line) => line.trim().split(/\s+/));
}

function isUsable(flags = ""): boolean {
  return (parseInt(flags, 16) & (ROUTE_UP | ROUTE_REJECT)) === ROUTE_UP;
}

/** The kernel prints the address as a number in the machine's byte order. */
function ipv4Text(hex: string): string | undefined {
  if (!/^(?!0+$)[\da-f]{8}$/i.test(hex)) return undefined;
  const bytes = Buffer.from(hex, "hex");
  return (endianness() === "LE" ? bytes.reverse() : bytes).join(".");
}

function ipv6Text(hex: string): string | undefined {
  if (!/^(?!0+$)[\da-f]{32}$/i.test(hex)) return undefined;
  // The URL parser gives the shortest form.
  return new URL(`http://[${hex.replace(/(.{4})(?!$)/g, "$1:")}]`).hostname.slice(1, -1);
}
