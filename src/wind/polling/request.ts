import type { SourceContext } from "../context.js";

export interface JsonRequest {
  readonly url: string;
  readonly method?: "GET" | "POST";
  /** Sent as a Bearer token, and only to the origin of `url`. */
  readonly token?: string;
  /** Sent only to the origin of `url`. */
  readonly headers?: Readonly<Record<string, string>>;
  /** Sent as JSON, with a GET too, and only to the origin of `url`. */
  readonly body?: unknown;
  /** Whether the query holds a secret, so that no redirect may lead to another origin. */
  readonly secretQuery?: boolean;
  /** For a station on the local network, which no proxy could reach. */
  readonly isLocal?: boolean;
  readonly signal: AbortSignal;
  readonly context: SourceContext;
}
