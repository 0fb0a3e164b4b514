import type { IncomingMessage, OutgoingHttpHeaders, RequestOptions } from "node:http";
import type { LookupFunction } from "node:net";
import type { Environment } from "./cache-home.js";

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

/** One request to one address, which may be a proxy's. */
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
