import type { IncomingMessage, RequestOptions } from "node:http";
import type { Environment } from "./cache-home.js";
import { connectOptions, exchange, type HttpRequest } from "./http-exchange.js";
import { omitUndefined } from "./values.js";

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
  const options: RequestOptions = omitUndefined({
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
