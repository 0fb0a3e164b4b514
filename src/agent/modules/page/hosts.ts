import { isIP } from "node:net";
import type { PageConfig } from "./keys.js";

const HOST_AND_PORT = /^(?:\[([\da-f:.]+)\]|([\w.-]+?)\.?)(?::\d{1,5})?$/;

/** In lower case, without brackets, port or final dot. Undefined if it is malformed. */
function nameIn(host: string): string | undefined {
  const lower = host.toLowerCase();
  if (isIP(lower)) return lower;
  const match = HOST_AND_PORT.exec(lower);
  return match?.[1] ?? match?.[2];
}

function isLoopback(name: string): boolean {
  return name === "localhost" || name === "::1" || (isIP(name) === 4 && name.startsWith("127."));
}

/**
 * Tells whether a Host header names this unit. Without the check, any web site could read the page
 * by pointing a name of its own at the unit's address (DNS rebinding), which an IP literal rules out.
 */
export function hostCheck(
  { host, allowedHosts }: PageConfig,
  machineName: string,
): (header: string | undefined) => boolean {
  const onNetwork = !isLoopback(nameIn(host) ?? "");
  const shortName = machineName.replace(/\..*/, "");
  const ownNames = onNetwork ? [machineName, shortName, `${shortName}.local`] : [];
  const names = new Set([host, ...allowedHosts, ...ownNames].map(nameIn));
  return (header) => {
    const name = nameIn(header ?? "");
    if (name === undefined) return false;
    return isLoopback(name) || names.has(name) || (onNetwork && isIP(name) !== 0);
  };
}
