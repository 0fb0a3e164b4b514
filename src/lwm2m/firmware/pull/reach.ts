// How private an address is. A package's host must not send a pull to one that is more so.
import { lookup } from "node:dns/promises";
import { BlockList, isIP, type LookupFunction } from "node:net";
import { hostOf, messageOf } from "../../../base/index.js";
import type { FirmwareOptions } from "../options.js";
import { FirmwareError } from "../result.js";

type Resolver = NonNullable<FirmwareOptions["resolveHost"]>;

const systemResolver: Resolver = async (hostname) =>
  (await lookup(hostname, { all: true })).map(({ address }) => address);

/** From the least private to the most. A cloud's metadata service is link-local. */
const SCOPES = [
  { name: "public", subnets: [] },
  {
    name: "private",
    subnets: [
      ...["10.0.0.0/8", "100.64.0.0/10", "172.16.0.0/12", "192.0.0.0/24", "192.168.0.0/16"],
      ...["198.18.0.0/15", "224.0.0.0/3", "fc00::/7", "fec0::/10", "ff00::/8", "64:ff9b:1::/48"],
    ],
  },
  { name: "link-local", subnets: ["169.254.0.0/16", "fe80::/10"] },
  { name: "loopback", subnets: ["127.0.0.0/8", "0.0.0.0/8", "::/96"] },
] as const;

const LOOPBACK = SCOPES.length - 1;
const familyOf = (address: string): "ipv4" | "ipv6" => (isIP(address) === 6 ? "ipv6" : "ipv4");

function isIn(subnets: readonly string[], address: string): boolean {
  // A BlockList matches ::ffff:a.b.c.d by its IPv4 rules, but not the NAT64 form (RFC 6052).
  const list = new BlockList();
  for (const [network = "", bits] of subnets.map((subnet) => subnet.split("/"))) {
    list.addSubnet(network, Number(bits), familyOf(network));
    if (isIP(network) === 4) list.addSubnet(`64:ff9b::${network}`, 96 + Number(bits), "ipv6");
  }
  return list.check(address.replace(/%.*/, ""), familyOf(address));
}

function privacyOf(address: string): number {
  return Math.max(
    0,
    SCOPES.findLastIndex(({ subnets }) => isIn(subnets, address)),
  );
}

function lookupOf(addresses: readonly string[]): LookupFunction {
  const found = addresses.map((address) => ({ address, family: isIP(address) }));
  return (_, { all }, answer) =>
    process.nextTick(() =>
      all ? answer(null, found) : answer(null, found[0]?.address ?? "", found[0]?.family),
    );
}

/** Vets the hosts of one try at a pull: first the one that the server named, then each redirect. */
export class Reach {
  #named: { host: string; privacy: number; addresses: readonly string[] } | undefined;

  constructor(private readonly resolve = systemResolver) {}

  /**
   * Gives a look-up that answers with the vetted addresses, so that a name cannot change its mind.
   * Behind a proxy a name need not resolve here, and then counts as public.
   */
  async admit(url: URL, isProxied: boolean): Promise<LookupFunction> {
    const host = hostOf(url);
    const named = this.#named;
    if (host === named?.host) return lookupOf(named.addresses);
    const addresses = isIP(host) ? [host] : await this.#resolve(host, isProxied);
    const unresolved = /(^|\.)localhost\.?$/.test(host) ? LOOPBACK : 0;
    const privacies = addresses.length > 0 ? addresses.map(privacyOf) : [unresolved];
    if (!named) {
      // A host that also has a public address may be answering from there.
      this.#named = { host, privacy: Math.min(...privacies), addresses };
      return lookupOf(addresses);
    }
    // A proxy picks the address itself.
    const privacy = isProxied ? Math.max(...privacies) : Math.min(...privacies);
    if (privacy <= named.privacy) {
      return lookupOf(addresses.filter((address) => privacyOf(address) <= named.privacy));
    }
    const [from, to] = [SCOPES[named.privacy]?.name, SCOPES[privacy]?.name];
    const message = `refused a redirect from a ${from} address to ${host}, a ${to} one`;
    throw new FirmwareError("invalidUri", message);
  }

  async #resolve(host: string, isProxied: boolean): Promise<readonly string[]> {
    try {
      const addresses = await this.resolve(host);
      if (addresses.length > 0) return addresses;
      throw Object.assign(new Error("it has no address"), { code: "ENOTFOUND" });
    } catch (cause) {
      if (isProxied) return [];
      throw new Error(`cannot look up ${host}: ${messageOf(cause)}`, { cause });
    }
  }
}
