import type { IncomingMessage } from "node:http";
import {
  type Clock,
  ignore,
  omitUndefined,
  ProxyError,
  sendHttp,
  within,
} from "../../base/index.js";
import { timeoutMsOf } from "../context.js";
import { codeOf, Failure } from "../failure.js";
import type { Dating } from "../figures/age.js";
import { documentIn, textOf } from "../figures/json.js";
import { reasonIn } from "./refusal.js";
import type { JsonRequest } from "./request.js";

export interface HttpReply extends Dating {
  text(): string;
  /** Throws a Failure if the body is not JSON. */
  json(): unknown;
  /** The service's own words in a part of the body, quoted and without our secrets. */
  reasonIn(part: unknown): string | undefined;
}

/** An answer other than 2xx. */
export class StatusFailure extends Failure {
  readonly status: number;

  constructor(host: string, status: number, retryAfterMs: number | undefined, reason?: string) {
    const hint = status === 401 || status === 403 ? ": check the credentials" : "";
    const words = reason === undefined ? "" : ` (${reason})`;
    super("noConnection", `${host} answered HTTP ${status}${words}${hint}`, retryAfterMs);
    this.status = status;
  }
}

/** Holds on the wire and again after unpacking. */
const MAX_BODY_BYTES = 256 * 1024;
/** How long the body of a refusal is worth waiting for. */
const REASON_MS = 2000;
const SENTENCE = /^[\p{L} .,:'!-]{1,160}$/u;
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
export async function requestJson(request: JsonRequest): Promise<HttpReply> {
  const home = httpUrl(request.url);
  if (!home) throw new Failure("error", "the source's address is not an http or https URL");
  let url = home;
  let current = request;
  try {
    for (let redirects = 0; ; redirects++) {
      const response = await send(url, current);
      const status = response.statusCode ?? 0;
      if (status >= 200 && status < 300) return await replyOf(response, url.host, request);
      const { location } = response.headers;
      if (!REDIRECTS.includes(status) || location === undefined) {
        throw await refusalOf(response, url.host, request);
      }
      response.destroy();
      if (redirects === MAX_REDIRECTS) {
        throw new Failure("noConnection", `${home.host} redirects too often`);
      }
      url = redirectTarget(location, url, home, request);
      if (status === 303) current = { ...current, method: "GET", body: undefined };
      if (url.origin !== home.origin) current = { ...current, token: undefined, headers: {} };
    }
  } catch (error) {
    if (error instanceof Failure) throw error;
    if (error instanceof ProxyError) throw new Failure("noConnection", error.message);
    const code = codeOf(error);
    if (code === "ERR_INVALID_CHAR") {
      throw new Failure("error", "the token or a header holds a character that HTTP forbids");
    }
    if (/^HPE_INVALID_(CONSTANT|VERSION|STATUS)$/.test(code)) {
      throw new Failure("noConnection", `the answer from ${url.host} is not HTTP: check the port`);
    }
    const hint = HINTS[code] ? `: ${HINTS[code]}` : "";
    throw new Failure("noConnection", `no answer from ${url.host} (${code})${hint}`);
  }
}

/** Adds to a URL's query the values that are known. */
export function withQuery(url: string, values: Record<string, string | undefined>): string {
  const query = new URLSearchParams(omitUndefined(values) as Record<string, string>);
  return `${url}${url.includes("?") ? "&" : "?"}${query.toString()}`;
}

function httpUrl(text: string, base?: URL): URL | undefined {
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
  return url?.protocol === "http:" || url?.protocol === "https:" ? url : undefined;
}

function redirectTarget(location: string, from: URL, home: URL, request: JsonRequest): URL {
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

function send(url: URL, request: JsonRequest): Promise<IncomingMessage> {
  const { method, token, signal, context } = request;
  const body = request.body === undefined ? undefined : Buffer.from(JSON.stringify(request.body));
  const headers = {
    accept: "application/json",
    "accept-encoding": "gzip",
    "user-agent": "windstrip",
    ...(body && { "content-type": "application/json" }),
    ...request.headers,
    ...(token !== undefined && { authorization: `Bearer ${token}` }),
  };
  const timeoutMs = timeoutMsOf(context);
  const environment = request.isLocal ? {} : undefined;
  return sendHttp({ url, method, headers, body, signal, timeoutMs, environment, lenient: true });
}

async function refusalOf(
  response: IncomingMessage,
  host: string,
  request: JsonRequest,
): Promise<StatusFailure> {
  const { clock } = request.context;
  const retryAfterMs = retryAfterMsOf(response, clock);
  const body = await within(clock, REASON_MS, "the body", bodyOf(response, host)).catch(ignore);
  response.destroy();
  const reason = body && reasonIn(textOf(body), request);
  return new StatusFailure(host, response.statusCode ?? 0, retryAfterMs, reason);
}

async function bodyOf(response: IncomingMessage, host: string): Promise<Buffer> {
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
  return body;
}

async function replyOf(
  response: IncomingMessage,
  host: string,
  request: JsonRequest,
): Promise<HttpReply> {
  const text = textOf(await bodyOf(response, host));
  return {
    ...datingOf(response, request.context.clock),
    text: () => text,
    reasonIn: (part) => reasonIn(JSON.stringify(part) ?? "", request),
    json() {
      const document = documentIn(text);
      if (document !== undefined) return document;
      // A sentence is a service's reason. Anything else may be a file that was not meant for a log.
      const words = SENTENCE.test(text.trim()) ? reasonIn(text, request) : undefined;
      throw new Failure("error", `the reply from ${host} is not JSON${words ? `: ${words}` : ""}`);
    },
  };
}

/**
 * A cache should keep the Date of the first answer and add how long ago that was (RFC 9111, 5.1),
 * but a CDN often sends the present Date. Age is added only where our own clock bears that out.
 */
function datingOf({ headers }: IncomingMessage, clock: Clock): Dating {
  const dateMs = dateMsOf(headers.date);
  const cachedMs = /^\d{1,9}$/.test(headers.age ?? "") ? Number(headers.age) * 1000 : 0;
  if (dateMs === undefined) return { cachedMs };
  const isKept = Math.abs(clock.wallMs() - dateMs - cachedMs) < Math.min(cachedMs / 2, 60_000);
  return { cachedMs, serverNowMs: isKept ? dateMs + cachedMs : dateMs };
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
