import type { IncomingMessage } from "node:http";
import type { Clock } from "../base/index.js";
import { codeOf, Failure } from "./failure.js";

export interface HttpRequest {
  readonly url: string;
  readonly method?: "GET" | "POST";
  /** Sent as a Bearer token, and only to the origin of `url`. */
  readonly token?: string;
  /** Sent as JSON, with a GET too, and only to the origin of `url`. */
  readonly body?: unknown;
  /** Whether the query holds a secret, so that no redirect may lead to another origin. */
  readonly secretQuery?: boolean;
  readonly signal: AbortSignal;
  readonly clock: Clock;
}

export interface HttpReply {
  /** The server's wall clock, where it tells. */
  readonly serverNowMs: number | undefined;
  text(): string;
  /** Throws a Failure if the body is not JSON. */
  json(): unknown;
}

/** An answer other than 2xx. */
export class StatusFailure extends Failure {
  readonly status: number;

  constructor(host: string, status: number, retryAfterMs: number | undefined) {
    const hint = status === 401 || status === 403 ? ": check the credentials" : "";
    super("noConnection", `${host} answered HTTP ${status}${hint}`, retryAfterMs);
    this.status = status;
  }
}

/** Holds on the wire and again after unpacking. */
const MAX_BODY_BYTES = 256 * 1024;
const MAX_REDIRECTS = 3;
const REDIRECTS = [301, 302, 303, 307, 308];
const HINTS: Readonly<Record<string, string>> = {
  ENOTFOUND: "check the host name and DNS",
  CERT_NOT_YET_VALID: "check this machine's clock",
  CERT_HAS_EXPIRED: "check this machine's clock and the server's certificate",
  DEPTH_ZERO_SELF_SIGNED_CERT: "name its certificate in NODE_EXTRA_CA_CERTS",
  SELF_SIGNED_CERT_IN_CHAIN: "name its authority in NODE_EXTRA_CA_CERTS",
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: "name its authority in NODE_EXTRA_CA_CERTS",
};

/** Gives a 2xx reply or throws a Failure, which names the host and never the rest of the URL. */
export async function requestJson(request: HttpRequest): Promise<HttpReply> {
  const home = httpUrl(request.url);
  if (!home) throw new Failure("error", "the source's address is not an http or https URL");
  let url = home;
  let current = request;
  try {
    for (let redirects = 0; ; redirects++) {
      const response = await send(url, current);
      const status = response.statusCode ?? 0;
      if (status >= 200 && status < 300) return await replyOf(response, url.host);
      response.destroy();
      const { location } = response.headers;
      if (!REDIRECTS.includes(status) || location === undefined) {
        throw new StatusFailure(url.host, status, retryAfterMsOf(response, request.clock));
      }
      if (redirects === MAX_REDIRECTS) {
        throw new Failure("noConnection", `${home.host} redirects too often`);
      }
      url = redirectTarget(location, url, home, request);
      if (status === 303) current = { ...current, method: "GET", body: undefined };
      if (url.origin !== home.origin) current = { ...current, token: undefined };
    }
  } catch (error) {
    if (error instanceof Failure) throw error;
    const code = codeOf(error);
    if (code === "ERR_INVALID_CHAR") {
      throw new Failure("error", "the token holds a line break or another character HTTP forbids");
    }
    const hint = HINTS[code] ? `: ${HINTS[code]}` : "";
    throw new Failure("noConnection", `no answer from ${url.host} (${code})${hint}`);
  }
}

function httpUrl(text: string, base?: URL): URL | undefined {
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
  return url?.protocol === "http:" || url?.protocol === "https:" ? url : undefined;
}

function redirectTarget(location: string, from: URL, home: URL, request: HttpRequest): URL {
  const to = httpUrl(location, from);
  const refusal = (where: string): Failure =>
    new Failure("noConnection", `${from.host} redirects to ${where}, which is not followed`);
  if (!to) throw refusal("something other than an http or https URL");
  if (from.protocol === "https:" && to.protocol === "http:") throw refusal("plain http");
  if (to.origin !== home.origin && (request.body !== undefined || request.secretQuery)) {
    throw refusal(`another host, ${to.host}`);
  }
  return to;
}

async function send(url: URL, options: HttpRequest): Promise<IncomingMessage> {
  const { method = "GET", token, body, signal } = options;
  const { request } = await (url.protocol === "https:"
    ? import("node:https")
    : import("node:http"));
  signal.throwIfAborted();
  const payload = body === undefined ? undefined : Buffer.from(JSON.stringify(body));
  const headers = {
    accept: "application/json",
    "accept-encoding": "gzip",
    "user-agent": "windstrip",
    ...(token !== undefined && { authorization: `Bearer ${token}` }),
    // Node sends the body of a GET only when it is told the length.
    ...(payload && { "content-type": "application/json", "content-length": payload.length }),
    // An idle connection dies unnoticed behind carrier NAT. The agent still resumes TLS sessions.
    connection: "close",
  };
  return new Promise((resolve, reject) => {
    const outgoing = request(url, { method, headers }, resolve);
    const abort = (): void => void outgoing.destroy();
    signal.addEventListener("abort", abort, { once: true });
    outgoing.on("close", () => signal.removeEventListener("abort", abort));
    outgoing.on("error", reject).end(payload);
  });
}

async function replyOf(response: IncomingMessage, host: string): Promise<HttpReply> {
  const tooLarge = (): Failure =>
    new Failure("error", `the reply from ${host} is over ${MAX_BODY_BYTES / 1024} KiB`);
  if (Number(response.headers["content-length"]) > MAX_BODY_BYTES) {
    response.destroy();
    throw tooLarge();
  }
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MAX_BODY_BYTES) throw tooLarge();
    chunks.push(chunk);
  }
  let body: Buffer = Buffer.concat(chunks);
  if (size > 0 && /gzip/i.test(response.headers["content-encoding"] ?? "")) {
    const { gunzipSync } = await import("node:zlib");
    try {
      body = gunzipSync(body, { maxOutputLength: MAX_BODY_BYTES });
    } catch (error) {
      if (codeOf(error) === "ERR_BUFFER_TOO_LARGE") throw tooLarge();
      throw new Failure("error", `the reply from ${host} is damaged gzip`);
    }
  }
  const dateMs = dateMsOf(response.headers.date);
  // A cache keeps the Date of the first answer, and adds how long ago that was (RFC 9111, 5.1).
  const cachedMs = (Number(response.headers.age) || 0) * 1000;
  const text = (): string => body.toString().replace(/^\uFEFF/, "");
  return {
    text,
    serverNowMs: dateMs === undefined ? undefined : dateMs + cachedMs,
    json() {
      try {
        return JSON.parse(text()) as unknown;
      } catch {
        throw new Failure("error", `the reply from ${host} is not JSON`);
      }
    },
  };
}

function retryAfterMsOf({ headers }: IncomingMessage, clock: Clock): number | undefined {
  const retryAfter = headers["retry-after"] ?? "";
  if (/^\d+$/.test(retryAfter)) return Number(retryAfter) * 1000;
  const untilMs = dateMsOf(retryAfter);
  return untilMs === undefined ? undefined : untilMs - (dateMsOf(headers.date) ?? clock.wallMs());
}

function dateMsOf(header = ""): number | undefined {
  const ms = Date.parse(header);
  return Number.isNaN(ms) ? undefined : ms;
}
