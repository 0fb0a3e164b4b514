import { messageOf } from "../../base/index.js";
import {
  Endpoint,
  type DownloadChunk,
  type DownloadRequest,
  type IncomingResponse,
  type Link,
  type OutgoingRequest,
  type RequestHandler,
  type ResponseCode,
} from "../../coap/index.js";
import { ClientError, ServerBusy } from "../errors.js";
import type { NetworkSettings } from "../settings.js";
import { hostNameOf, transportTo, type Peer, type PeerTransport } from "./peer.js";

const MAX_DIAGNOSTIC_BYTES = 200;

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
  /** Asleep in queue mode: what arrives is dropped, so nothing is answered. */
  deaf = false;

  #transport: PeerTransport | undefined;
  #savedSession: Uint8Array | undefined;
  #lossCause: Error | undefined;
  #closings = 0;

  constructor(
    readonly peer: Peer,
    private readonly settings: NetworkSettings,
    handler: RequestHandler,
    private readonly onLost: (error: ClientError) => void,
    onError?: (cause: unknown) => void,
  ) {
    const { clock, random, parameters, limits } = settings;
    const send = (datagram: Uint8Array): void => {
      this.sentMs = clock.monotonicMs();
      this.#transport?.send(datagram);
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
    });
  }

  async connect(): Promise<Link> {
    this.drop();
    this.#lossCause = undefined;
    const closings = this.#closings;
    try {
      const transport = this.#transport ?? (await transportTo(this.peer, this.settings));
      if (closings !== this.#closings) throw new Error("closed while connecting");
      this.#transport = transport;
      if (this.#savedSession) transport.restoreSession?.(this.#savedSession);
      this.#savedSession?.fill(0);
      this.#savedSession = undefined;
      this.link = await transport.connect({
        receive: (datagram) => {
          if (this.deaf) return;
          this.heardMs = this.settings.clock.monotonicMs();
          this.endpoint.receive(datagram);
        },
        lost: (cause) => {
          this.#lossCause = cause;
          this.drop();
          this.onLost(this.#networkError("the link", cause));
        },
      });
      return this.link;
    } catch (cause) {
      throw this.#networkError("connecting", cause);
    }
  }

  /** What resumes the secure session in another process. It is a secret. */
  saveSession(): Uint8Array | undefined {
    return this.#transport?.saveSession?.();
  }

  /** For the next `connect`. What does not fit the server or the credentials is passed over. */
  restoreSession(saved: Uint8Array): void {
    this.#savedSession = Uint8Array.from(saved);
  }

  /** Gives up the link, but keeps the secure session for the next `connect` to resume. */
  drop(): void {
    this.link = undefined;
    this.endpoint.reset();
  }

  close(): void {
    this.#closings++;
    this.drop();
    this.#transport?.close();
  }

  /** Makes a request, and throws a ClientError unless it succeeds within `timeoutMs`. */
  async request(
    name: string,
    request: OutgoingRequest,
    timeoutMs?: number,
  ): Promise<IncomingResponse> {
    const timeout = new AbortController();
    const cancel = timeoutMs && this.settings.clock.after(timeoutMs, () => timeout.abort());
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

  #networkError(name: string, cause: unknown): ClientError {
    const message = `${name} to ${this.peer.uri} failed: ${messageOf(cause)}`;
    return new ClientError("NETWORK", message, { cause });
  }
}
