import type { IncomingMessage, OutgoingHttpHeaders, RequestOptions } from "node:http";
import type { LookupFunction } from "node:net";
import type { Environment } from "./cache-home.js";
import { known } from "./values.js";

export interface HttpRequest {
  readonly url: URL;
  readonly method?: string;
  readonly headers?: OutgoingHttpHeaders;
  readonly body?: Uint8Array;
  /** Ends the request at any stage, and frees its socket. The caller's time-out goes here. */
  readonly signal: AbortSignal;
  /** How long the caller will wait for the reply, of which each address of the host gets a part. */
  readonly timeoutMs: number;
  /** In place of the system's authorities. */
  readonly ca?: Buffer;
  /** In place of DNS. It is not asked about an IP address, nor where a proxy does the resolving. */
  readonly lookup?: LookupFunction;
  /** Takes a small device's sloppy reply, such as headers that end in a bare LF. */
  readonly lenient?: boolean;
  /** Where HTTPS_PROXY and its kin are sought. Default: the process's. `{}` goes direct. */
  readonly environment?: Environment;
}

/** The proxy is at fault, and not the host. The message names it without its password. */
export class ProxyError extends Error {
  override readonly name = "ProxyError";
}

/**
 * Options for `net.connect`. Node gives up on each address but the last after 250 ms, which is less
 * than a cellular round trip. A quarter of the wait leaves room for one that swallows packets.
 */
export function connectOptions(timeoutMs: number): {
  autoSelectFamily: true;
  autoSelectFamilyAttemptTimeout: number;
} {
  const attemptMs = Math.min(2 ** 31 - 1, Math.max(250, Math.round(timeoutMs / 4)));
  return { autoSelectFamily: true, autoSelectFamilyAttemptTimeout: attemptMs };
}

/** A URL's host as sockets want it: an IPv6 address without its brackets. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, "");
}

/** The proxy that a request would go through. Throws a ProxyError for one that cannot be used. */
export async function proxyFor(
  url: URL,
  environment: Environment = process.env,
): Promise<URL | undefined> {
  const variable = (name: string): string =>
    (environment[name] ?? environment[name.toUpperCase()] ?? "").trim();
  const address = variable(`${url.protocol.slice(0, -1)}_proxy`) || variable("all_proxy");
  if (!address) return undefined;
  const { isExempt, proxyUrl } = await import("./http-proxy.js");
  return isExempt(url, variable("no_proxy")) ? undefined : proxyUrl(address);
}

/**
 * Makes one request on a connection of its own, and resolves with the head of the reply, whatever
 * its status. The caller reads or destroys the body. Node's HTTP loads at the first call.
 */
export async function sendHttp(request: HttpRequest): Promise<IncomingMessage> {
  const { url, method, body, signal, timeoutMs, ca, lookup, lenient = false } = request;
  const headers = {
    ...request.headers,
    // Node sends the body of a GET only when it is told the length.
    ...(body && { "content-length": body.length }),
    // An idle connection dies unnoticed behind carrier NAT. The agent still resumes TLS sessions.
    connection: "close",
  };
  const options: RequestOptions = known({
    ...connectOptions(timeoutMs),
    method,
    headers,
    ca,
    rejectUnauthorized: true,
    insecureHTTPParser: lenient,
    // Another part of the program may keep a connection there, whose address nobody has vetted.
    ...(lookup && { lookup, agent: false }),
  });
  const proxy = await proxyFor(url, request.environment);
  if (!proxy) return exchange(url, options, request);
  signal.throwIfAborted();
  return (await import("./http-proxy.js")).sendThrough(proxy, options, request);
}

/** For this file and http-proxy.ts. */
export async function exchange(
  url: URL,
  options: RequestOptions,
  { body, signal }: HttpRequest,
): Promise<IncomingMessage> {
  const http = await (url.protocol === "https:" ? import("node:https") : import("node:http"));
  signal.throwIfAborted();
  return new Promise((resolve, reject) => {
    const outgoing = http.request(url, options, resolve);
    // Despite the header, the agent would keep the socket unless the reply repeats it.
    outgoing.shouldKeepAlive = false;
    const abort = (): void => {
      outgoing.destroy();
      reject(signal.reason as Error);
    };
    signal.addEventListener("abort", abort, { once: true });
    outgoing.on("close", () => {
      signal.removeEventListener("abort", abort);
      // Node reports neither a reply nor an error after a 101 that nobody asked for.
      reject(Object.assign(new Error("the connection closed"), { code: "ECONNRESET" }));
    });
    outgoing.on("error", reject).end(body);
  });
}
