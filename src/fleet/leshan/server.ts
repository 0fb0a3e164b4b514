// The REST API of Leshan's demo server, in the forms of both 2.0.0-M4 and 2.0.0-M18.
import { isRecord, parseJson } from "../../base/index.js";
import { FleetError } from "../errors.js";
import type { RestCall, RestReply, Rest } from "./rest.js";

export interface LeshanRegistration {
  readonly endpoint: string;
  readonly objectIds: ReadonlySet<number>;
  /** In queue mode, and out of reach until it next speaks. */
  readonly asleep: boolean;
}

export interface Psk {
  readonly identity: string;
  /** Lower-case hex. */
  readonly key: string;
}

export class Leshan {
  constructor(private readonly rest: Rest) {}

  async registrations(): Promise<LeshanRegistration[]> {
    return (await this.#entries("/api/clients")).map(({ endpoint, objectLinks, sleeping }) => ({
      endpoint,
      objectIds: new Set(
        (Array.isArray(objectLinks) ? objectLinks : [])
          .filter(isRecord)
          .map(({ url }) => Number(/^\/(\d+)/.exec(String(url))?.[1])),
      ),
      asleep: sleeping === true,
    }));
  }

  /** Every endpoint with credentials, and its key unless it uses a certificate. */
  async credentials(): Promise<Map<string, Psk | undefined>> {
    const entries = await this.#entries("/api/security/clients");
    return new Map(
      entries.map(({ endpoint, tls, psk }) => {
        const details = isRecord(tls) ? tls.details : psk;
        const { identity, key } = isRecord(details) ? details : {};
        const isPsk = typeof identity === "string" && typeof key === "string";
        return [endpoint, isPsk ? { identity, key: key.toLowerCase() } : undefined];
      }),
    );
  }

  /** From now on `endpoint` must present this key. */
  async addPsk(endpoint: string, psk: Psk): Promise<void> {
    // M18 reads `tls` and M4 reads `psk`; each ignores the other.
    const body = { endpoint, tls: { mode: "psk", details: psk }, psk };
    const reply = await this.call("PUT", "/api/security/clients", { body });
    if (reply.status === 200) return;
    const why = excerptOf(reply).replaceAll(psk.key, "***");
    throw new FleetError("refused", `Leshan refused the key for ${endpoint}: ${why}`);
  }

  async removeCredentials(endpoint: string): Promise<void> {
    await this.call("DELETE", `/api/security/clients/${encodeURIComponent(endpoint)}`);
  }

  /** Where it takes DTLS, supposing that this is on the host of its web address. */
  async secureUri(): Promise<string> {
    const json = parseJson((await this.call("GET", "/api/server/endpoint")).body);
    const uris = (Array.isArray(json) ? json : []).filter(isRecord).map(({ uri }) => uri);
    const port = isRecord(json)
      ? json.securedEndpointPort
      : uris.filter(isRecord).find(({ scheme }) => scheme === "coaps")?.port;
    if (Number(port) > 0) return `coaps://${this.rest.url.hostname}:${Number(port)}`;
    throw new FleetError("input", "Leshan does not say where it takes DTLS: add --server");
  }

  /** Rejects where a proxy stands in the way. */
  async call(method: string, route: string, call?: RestCall): Promise<RestReply> {
    const reply = await this.rest.call(method, route, call);
    const { status } = reply;
    const { address } = this.rest;
    if (status === 401 || status === 403) {
      throw new FleetError(
        "forbidden",
        `${address} answered HTTP ${status}: check --login or --header`,
      );
    }
    if (status >= 300 && status < 400) {
      const remedy = "give the address that it leads to, or the login that it wants";
      throw new FleetError("forbidden", `${address} redirects (HTTP ${status}): ${remedy}`);
    }
    if (status === 413) {
      const remedy = "raise the proxy's limit, or let units fetch a package with --uri";
      throw new FleetError("forbidden", `${address} takes no request of this size: ${remedy}`);
    }
    if (status === 502 || status === 503) {
      throw new FleetError("unreachable", `${address} answered HTTP ${status}: is Leshan running?`);
    }
    return reply;
  }

  async #entries(route: string): Promise<(Record<string, unknown> & { endpoint: string })[]> {
    const { status, body } = await this.call("GET", route);
    const json = parseJson(body);
    if (status !== 200 || !Array.isArray(json)) {
      const said = status === 200 ? "no list" : `HTTP ${status}`;
      const message = `${this.rest.address}${route} gave ${said}: is that Leshan's demo server?`;
      throw new FleetError("unreachable", message);
    }
    return json
      .filter(isRecord)
      .flatMap((entry) =>
        typeof entry.endpoint === "string" ? { ...entry, endpoint: entry.endpoint } : [],
      );
  }
}

export function excerptOf({ status, body }: RestReply): string {
  const text = body.trimStart().startsWith("<") ? "" : body.trim().slice(0, 200);
  return `HTTP ${status}${text && `, ${text}`}`;
}
