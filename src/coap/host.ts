import { lookup } from "node:dns";
import { errnoOf, messageOf } from "../base/index.js";

/** Gives a host's addresses, best first, as `dns.promises.lookup` does with `all`. */
type Lookup = (host: string) => Promise<readonly { readonly address: string }[]>;

const systemLookup: Lookup = (host) =>
  new Promise((resolve, reject) => {
    lookup(host, { all: true }, (error, found) => (error ? reject(error) : resolve(found)));
  });

export interface HostOptions {
  readonly lookup?: Lookup;
}

/** A peer's name, and what earlier attempts have learnt about its addresses. */
export class Host {
  readonly #lookup: Lookup;
  readonly #label: string;
  /** Addresses that have said nothing since they were last tried, longest ago first. */
  #silent: string[] = [];

  /** An IPv6 `name` has no brackets. */
  constructor(
    private readonly name: string,
    port: number,
    options: HostOptions,
  ) {
    this.#lookup = options.lookup ?? systemLookup;
    this.#label = `${name} port ${port}`;
  }

  async addressesInTurn(): Promise<string[]> {
    try {
      const addresses = (await this.#lookup(this.name)).map(({ address }) => address);
      if (addresses.length === 0) throw new Error("no address");
      this.#silent = this.#silent.filter((address) => addresses.includes(address));
      return [...addresses.filter((address) => !this.#silent.includes(address)), ...this.#silent];
    } catch (cause) {
      const message = `cannot resolve ${this.name} (${reasonOf(cause)}): check the name and DNS`;
      throw new Error(message, { cause });
    }
  }

  tried(address: string): void {
    this.heard(address);
    this.#silent.push(address);
  }

  heard(address: string): void {
    this.#silent = this.#silent.filter((other) => other !== address);
  }

  unreachable(cause: unknown): Error {
    const message =
      errnoOf(cause) === "ECONNREFUSED"
        ? `nothing listens at ${this.#label} (ECONNREFUSED): check that the server runs`
        : `cannot reach ${this.#label} (${reasonOf(cause)}): check the network`;
    return new Error(message, { cause });
  }

  interruption(): Error {
    return new Error(`the link to ${this.#label} was closed while connecting`);
  }
}

export function reasonOf(error: unknown): string {
  return errnoOf(error) ?? messageOf(error);
}
