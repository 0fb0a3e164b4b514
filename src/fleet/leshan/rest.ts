import { messageOf, sendHttp } from "../../base/index.js";
import { FleetError } from "../errors.js";
import { limitTo } from "../limit.js";

/** Leshan holds a thread for each request that awaits its unit. */
export const MAX_OPEN_REQUESTS = 32;
/** The registrations of ten thousand units fit. */
const MAX_REPLY_BYTES = 64 * 1024 * 1024;
const DEFAULT_TIMEOUT_MS = 30_000;

export interface RestReply {
  readonly status: number;
  readonly body: string;
}

export interface RestCall {
  /** A string goes as plain text, bytes as the JSON that they hold, and anything else as JSON. */
  readonly body?: unknown;
  readonly timeoutMs?: number;
}

/** Leshan's web address, perhaps behind a proxy that wants headers. */
export class Rest {
  readonly #inTurn = limitTo(MAX_OPEN_REQUESTS);

  constructor(
    readonly url: URL,
    private readonly headers: Readonly<Record<string, string>> = {},
  ) {}

  /** Without any login, and so fit for messages. */
  get address(): string {
    return this.url.origin + this.url.pathname.replace(/(?<!\/)\/+$/, "");
  }

  /** Resolves whatever the status. Follows no redirect, which would take a login elsewhere. */
  async call(method: string, route: string, call: RestCall = {}): Promise<RestReply> {
    try {
      return await this.#inTurn(() => this.#send(method, route, call));
    } catch (cause) {
      const isLate = cause instanceof Error && /^(Timeout|Abort)Error$/.test(cause.name);
      const why = isLate ? "it did not answer in time" : messageOf(cause);
      throw new FleetError("unreachable", `cannot reach Leshan at ${this.address}: ${why}`, {
        cause,
      });
    }
  }

  async #send(method: string, route: string, call: RestCall): Promise<RestReply> {
    const { body, timeoutMs = DEFAULT_TIMEOUT_MS } = call;
    const type = typeof body === "string" ? "text/plain" : "application/json";
    const reply = await sendHttp({
      url: new URL(this.address + route),
      method,
      headers: { "content-type": `${type}; charset=utf-8`, ...this.headers },
      body: bytesOf(body),
      signal: AbortSignal.timeout(Math.ceil(timeoutMs)),
      timeoutMs,
      environment: isLoopback(this.url) ? {} : undefined,
    });
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of reply as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > MAX_REPLY_BYTES) throw new Error("its reply is too long");
      chunks.push(chunk);
    }
    return { status: reply.statusCode ?? 0, body: Buffer.concat(chunks).toString() };
  }
}

export function isLoopback({ hostname }: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/i.test(hostname);
}

function bytesOf(body: unknown): Uint8Array | undefined {
  if (body === undefined || body instanceof Uint8Array) return body;
  return Buffer.from(typeof body === "string" ? body : JSON.stringify(body));
}
