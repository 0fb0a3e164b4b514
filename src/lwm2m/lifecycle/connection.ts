import { DeadlineError, errnoOf, ignore, messageOf, type Cancel } from "../../base/index.js";
import {
  Endpoint,
  exchangeLifetimeMs,
  type DownloadChunk,
  type DownloadRequest,
  type IncomingResponse,
  type Link,
  type OutgoingRequest,
  type RequestHandler,
  type ResponseCode,
} from "../../coap/index.js";
import { ClientError, ServerBusy } from "../errors.js";
import { Paused } from "../pause-switch.js";
import type { NetworkSettings } from "../settings.js";
import { hostNameOf, routeTo, type Peer, type Route } from "./peer.js";

const MAX_DIAGNOSTIC_BYTES = 200;

/** Between Pings on a silent TCP connection, unless `keepAliveSeconds` says. */
const PING_INTERVAL_MS = 600_000;

const ADVICE: Partial<Record<ResponseCode, string>> = {
  "4.03": "check that the server knows this endpoint name, with these credentials",
  "4.12": "the server does not speak this version of LwM2M",
};

/** CoAP with one peer, over whichever link its account calls for. */
export class Connection {
  readonly endpoint: Endpoint;
  /** Undefined while there is none. */
  link: Link | undefined;
  /** Monotonic times. */
  heardMs: number | undefined;
  sentMs = 0;
  /** Asleep in queue mode: datagrams are dropped, and a TCP connection is not pinged. */
  deaf = false;

  /** The link is plain UDP, on the port of one that ended only because nothing listened. */
  hasKeptPort = false;

  #route: Route | undefined;
  #lastPort: number | undefined;
  #refusedPort: number | undefined;
  #unwatchPauses: Cancel | undefined;
  #savedSession: Uint8Array | undefined;
  #preferredPort: number | undefined;
  #lossCause: Error | undefined;
  /** Fails the `connect` that is under way. */
  #interrupt: ((cause: Error) => void) | undefined;
  #cancelPing: Cancel | undefined;

  constructor(
    readonly peer: Peer,
    private readonly settings: NetworkSettings,
    handler: RequestHandler,
    private readonly onLost: (error: ClientError) => void,
    onError?: (cause: unknown) => void,
  ) {
    const { clock, random, parameters, limits } = settings;
    const send = (bytes: Uint8Array): void => {
      this.sentMs = clock.monotonicMs();
      this.#route?.transport.send(bytes);
    };
    const { maxOpenTransfers } = limits;
    this.endpoint = new Endpoint({
      send,
      clock,
      random,
      parameters,
      maxOpenTransfers,
      handler,
      onError,
      onEnded: (cause) => this.#lose(cause),
    });
  }

  /** It has an end, whatever a resolver, a credential store or a transport does. */
  async connect(): Promise<Link> {
    const { clock, parameters, pauses } = this.settings;
    if (pauses.isPaused) throw this.#networkError("connecting", new Paused());
    this.#unwatchPauses ??= pauses.on("change", (isPaused) => isPaused && this.#pause());
    const limitMs = 2 * exchangeLifetimeMs(parameters);
    this.drop();
    this.#lossCause = undefined;
    const cancel = clock.after(limitMs, () => {
      this.#interrupt?.(new DeadlineError("the attempt", limitMs));
      this.close();
    });
    try {
      return await new Promise((resolve, reject) => {
        this.#interrupt = reject;
        this.#open(() => this.#interrupt === reject).then(resolve, reject);
      });
    } catch (cause) {
      throw this.#networkError("connecting", cause);
    } finally {
      cancel();
    }
  }

  /** What resumes the secure session in another process. It is a secret. */
  saveSession(): Uint8Array | undefined {
    return this.#route?.transport.saveSession?.();
  }

  /** For the next `connect`. What does not fit the server or the credentials is ignored. */
  restoreSession(saved: Uint8Array): void {
    this.#savedSession = Uint8Array.from(saved);
  }

  /** Undefined unless the link is plain UDP. */
  get localPort(): number | undefined {
    return this.#route?.transport.localPort;
  }

  /** For the next link, if it is plain UDP and the port is free. */
  preferLocalPort(port: number): void {
    this.#preferredPort = port;
  }

  /** `keepAliveMs` has changed, which a TCP connection would otherwise see only at its next Ping. */
  reviewKeepAlive(): void {
    if (!this.link || !this.#route?.channel) return;
    this.#cancelPing?.();
    this.#pingWhenSilent();
  }

  /** Gives up the link, but keeps the secure session for the next `connect` to resume. */
  drop(): void {
    this.#interrupt?.(new Error("closed while connecting"));
    this.link = this.#interrupt = undefined;
    this.#cancelPing?.();
    this.endpoint.reset();
    if (this.#route?.channel) this.#closeKeepingSession();
  }

  close(): void {
    this.drop();
    this.#route?.transport.close();
    this.#savedSession?.fill(0);
    this.#unwatchPauses?.();
    this.#savedSession = this.#unwatchPauses = undefined;
  }

  /** Makes a request, and throws a ClientError unless it succeeds within `timeoutMs`. */
  async request(
    name: string,
    request: OutgoingRequest,
    timeoutMs?: number,
  ): Promise<IncomingResponse> {
    const timeout = new AbortController();
    const cancel = timeoutMs && this.settings.clock.after(timeoutMs, () => timeout.abort());
    const abort = (): void => timeout.abort();
    request.signal?.addEventListener("abort", abort);
    if (request.signal?.aborted) abort();
    const host = hostNameOf(this.peer);
    let response: IncomingResponse;
    try {
      if (!this.link) throw new Error("there is no link");
      response = await this.endpoint.request({ host, ...request, signal: timeout.signal });
    } catch (cause) {
      const silence = timeout.signal.aborted && new Error("no answer in time");
      throw this.#networkError(name, this.#lossCause ?? (silence || cause));
    } finally {
      if (cancel) cancel();
      request.signal?.removeEventListener("abort", abort);
    }
    const { code, payload, maxAgeSeconds } = response;
    if (code.startsWith("2")) return response;
    const diagnostic = Buffer.from(payload.subarray(0, MAX_DIAGNOSTIC_BYTES)).toString();
    const details = [`${this.peer.uri} refused ${name} with ${code}`, diagnostic, ADVICE[code]];
    const message = details.filter(Boolean).join(": ");
    if (code === "5.03" && maxAgeSeconds) throw new ServerBusy(message, maxAgeSeconds);
    throw new ClientError("REFUSED", message, { responseCode: code });
  }

  /** Throws a CoapError, as the endpoint does. */
  download(request: DownloadRequest): AsyncGenerator<DownloadChunk, void, undefined> {
    return this.endpoint.download({ host: hostNameOf(this.peer), ...request });
  }

  async #open(isWanted: () => boolean): Promise<Link> {
    const { clock } = this.settings;
    const unlessClosed = <T>(value: T): T => {
      if (isWanted()) return value;
      throw new Error("closed while connecting");
    };
    this.#route ??= unlessClosed(await routeTo(this.peer, this.settings));
    const { transport, channel } = this.#route;
    if (channel) this.endpoint.use(channel);
    if (this.#savedSession) transport.restoreSession?.(this.#savedSession);
    this.#savedSession?.fill(0);
    if (this.#preferredPort) transport.preferLocalPort?.(this.#preferredPort);
    this.#savedSession = this.#preferredPort = undefined;
    const link = unlessClosed(
      await transport.connect({
        receive: (bytes) => {
          if (this.deaf && !channel) return;
          this.heardMs = clock.monotonicMs();
          this.endpoint.receive(bytes);
        },
        congested: (isCongested) => this.endpoint.congested(isCongested),
        lost: (cause) => this.#lose(this.endpoint.release ?? cause),
      }),
    );
    if (channel) {
      unlessClosed(await this.endpoint.open());
      this.#pingWhenSilent();
    }
    this.#interrupt = undefined;
    this.#lastPort = this.localPort;
    this.hasKeptPort = this.#lastPort !== undefined && this.#lastPort === this.#refusedPort;
    this.#refusedPort = undefined;
    return (this.link = link);
  }

  /** Keeps a NAT's mapping, and shows a dead connection: the channel ends if no Pong comes. */
  #pingWhenSilent(): void {
    const { clock, keepAliveMs } = this.settings;
    const intervalMs = Number.isFinite(keepAliveMs) ? keepAliveMs : PING_INTERVAL_MS;
    const leftMs = (this.heardMs ?? 0) + intervalMs - clock.monotonicMs();
    this.#cancelPing = clock.after(leftMs > 0 ? leftMs : intervalMs, () => this.#pingWhenSilent());
    if (leftMs <= 0 && !this.deaf) this.endpoint.ping().catch(ignore);
  }

  #closeKeepingSession(): void {
    const session = this.saveSession();
    this.#route?.transport.close();
    if (!session) return;
    this.#savedSession?.fill(0);
    this.#savedSession = session;
  }

  #pause(): void {
    this.#preferredPort = this.localPort ?? this.#preferredPort;
    this.#lose(new Paused());
    this.#closeKeepingSession();
  }

  #lose(cause: Error): void {
    // A server that is restarting may have stored the registration, under this very port.
    if (errnoOf(cause.cause) === "ECONNREFUSED")
      this.#preferredPort = this.#refusedPort = this.#lastPort;
    const interrupt = this.#interrupt;
    interrupt?.(cause);
    this.#lossCause = cause;
    this.drop();
    if (!interrupt) this.onLost(this.#networkError("the link", cause));
  }

  #networkError(name: string, cause: unknown): ClientError {
    const message = `${name} to ${this.peer.uri} failed: ${messageOf(cause)}`;
    return new ClientError("NETWORK", message, { cause });
  }
}
