// Proxies as Python's requests, and so uun-windsurfguru, finds them. The proxy-from-env package
// reads NO_PROXY otherwise: without ranges, and a domain without its subdomains.
import type { IncomingMessage, OutgoingHttpHeaders, RequestOptions } from "node:http";
import { BlockList, isIP } from "node:net";
import { unescape } from "node:querystring";
import { errnoOf, messageOf } from "./errors.js";
import { connectOptions, exchange, hostOf, ProxyError, type HttpRequest } from "./http-exchange.js";

export function proxyUrl(address: string): URL {
  const text = address.includes("://") ? address : `http://${address}`;
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol === "http:" || url?.protocol === "https:") return url;
  throw new ProxyError("the proxy in HTTPS_PROXY, HTTP_PROXY or ALL_PROXY is no http or https URL");
}

/** Whether NO_PROXY lists the host: by `*`, a domain, an address or a range, with or without a port. */
export function isExempt(url: URL, list: string): boolean {
  const host = hostOf(url);
  const port = url.port || (url.protocol === "https:" ? "443" : "80");
  return list
    .toLowerCase()
    .split(/[\s,]+/)
    .some((entry) => {
      if (entry === "*") return true;
      if (entry.includes("/")) return isInRange(host, entry);
      const domain = entry.replace(/^\*?\./, "");
      return [host, url.hostname, `${url.hostname}:${port}`].some(
        (name) => name === domain || (isIP(host) === 0 && name.endsWith(`.${domain}`)),
      );
    });
}

function isInRange(host: string, range: string): boolean {
  const [network = "", bits = ""] = range.split("/");
  const version = isIP(host);
  if (version === 0 || isIP(network) !== version) return false;
  if (!/^\d+$/.test(bits) || Number(bits) > (version === 4 ? 32 : 128)) return false;
  const family = version === 4 ? "ipv4" : "ipv6";
  const addresses = new BlockList();
  addresses.addSubnet(network, Number(bits), family);
  return addresses.check(host, family);
}

/** HTTPS goes through a tunnel, and plain HTTP is handed over whole (RFC 9112, 3.2.2). */
export async function sendThrough(
  proxy: URL,
  options: RequestOptions,
  request: HttpRequest,
): Promise<IncomingMessage> {
  const { url, signal, timeoutMs } = request;
  const door = new URL(proxy.origin);
  const login = loginOf(proxy, "proxy-authorization");
  const refusal = (status: number): ProxyError => {
    const hint = status === 407 ? ": check its user and password" : "";
    return new ProxyError(`the proxy ${proxy.host} answered HTTP ${status} for ${url.host}${hint}`);
  };
  let tunnelStatus: number | undefined;
  let reply: IncomingMessage;
  try {
    if (url.protocol === "https:") {
      const { HttpsProxyAgent } = await import("https-proxy-agent");
      const settings = { ...connectOptions(timeoutMs), signal, headers: login };
      const agent = new HttpsProxyAgent(door, settings);
      agent.on("proxyConnect", (head: { statusCode: number }) => (tunnelStatus = head.statusCode));
      reply = await exchange(url, { ...options, agent }, request);
    } else {
      const own = options.headers as OutgoingHttpHeaders;
      const headers = { ...loginOf(url, "authorization"), ...own, ...login, host: url.host };
      const path = `${url.origin}${url.pathname}${url.search}`;
      reply = await exchange(door, { ...options, lookup: undefined, headers, path }, request);
    }
  } catch (error) {
    if (signal.aborted || tunnelStatus === 200 || errnoOf(error)?.startsWith("ERR_INVALID")) {
      throw error;
    }
    if (tunnelStatus !== undefined) throw refusal(tunnelStatus);
    const why = errnoOf(error) ?? messageOf(error);
    throw new ProxyError(`no answer from the proxy ${proxy.host} (${why})`, { cause: error });
  }
  // What a proxy says in place of a tunnel must not pass for the host's own word.
  if ((tunnelStatus ?? 200) === 200 && reply.statusCode !== 407) return reply;
  reply.destroy();
  throw refusal(reply.statusCode ?? 0);
}

function loginOf({ username, password }: URL, header: string): OutgoingHttpHeaders {
  if (!username && !password) return {};
  const login = Buffer.from(`${unescape(username)}:${unescape(password)}`);
  return { [header]: `Basic ${login.toString("base64")}` };
}
