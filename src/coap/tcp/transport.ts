import { once } from "node:events";
import { connect, type Socket } from "node:net";
import type { Timers } from "../../base/index.js";
import { Host, reasonOf, type HostOptions } from "../host.js";
import { maxTransmitWaitMs, type TransmissionParameters } from "../parameters.js";
import type { Link, Transport, TransportListener } from "../transport.js";
import { PORT_ADVICE } from "./signals.js";

interface TcpOptions extends HostOptions {
  readonly clock: Timers;
  readonly parameters: TransmissionParameters;
}

/** A TCP connection to one peer. What it sends and receives are pieces of a stream. */
export class TcpTransport implements Transport {
  readonly #host: Host;
  #attempt: AbortController | undefined;
  #link: { readonly socket: Socket; readonly listener: TransportListener } | undefined;

  constructor(
    host: string,
    private readonly port: number,
    private readonly options: TcpOptions,
  ) {
    this.#host = new Host(host, port, options);
  }

  async connect(listener: TransportListener): Promise<Link> {
    this.close();
    const { signal } = (this.#attempt = new AbortController());
    const interrupted = once(signal, "abort").then(() => Promise.reject(this.#host.interruption()));
    const addresses = await Promise.race([this.#host.addressesInTurn(), interrupted]);
    const { socket, address } = await this.#race(addresses, signal);
    if (signal.aborted) {
      socket.destroy();
      throw this.#host.interruption();
    }
    this.#adopt(socket, address, listener);
    return { resumed: false, connectionId: false };
  }

  send(bytes: Uint8Array): void {
    const link = this.#link;
    if (!link || link.socket.write(bytes)) return;
    // A peer that does not read must not be able to make us pile up answers.
    link.socket.pause();
    link.listener.congested?.(true);
  }

  close(): void {
    const socket = this.#link?.socket;
    this.#attempt?.abort();
    this.#attempt = this.#link = undefined;
    if (!socket || socket.destroyed) return;
    // What was sent has this long to leave.
    const { clock, parameters } = this.options;
    socket.once(
      "close",
      clock.after(2 * parameters.ackTimeoutMs, () => socket.destroy()),
    );
    socket.destroySoon();
  }

  /**
   * The first to connect (RFC 8305). Node's own way gives up each address when it tries the next,
   * which on a slow link is every one of them.
   */
  #race(addresses: string[], signal: AbortSignal): Promise<{ socket: Socket; address: string }> {
    const { clock, parameters } = this.options;
    const timeoutMs = maxTransmitWaitMs(parameters);
    return new Promise((resolve, reject) => {
      const trying = new Set<Socket>();
      let cancelNext: (() => void) | undefined;
      const finish = (): void => {
        cancelNext?.();
        cancelTimeout();
        signal.removeEventListener("abort", interrupt);
        for (const socket of trying) socket.destroy();
      };
      const fail = (error: Error): void => {
        finish();
        reject(error);
      };
      const interrupt = (): void => fail(this.#host.interruption());
      const cancelTimeout = clock.after(timeoutMs, () =>
        fail(this.#host.unreachable(new Error(`no answer in ${timeoutMs / 1000} s`))),
      );
      const tryNext = (): void => {
        cancelNext?.();
        const address = addresses.shift();
        if (address === undefined) return;
        this.#host.tried(address);
        cancelNext = clock.after(parameters.ackTimeoutMs, tryNext);
        const socket = connect({ host: address, port: this.port, noDelay: true });
        trying.add(socket);
        socket.on("error", (cause) => {
          if (!trying.delete(socket)) return;
          if (trying.size + addresses.length === 0) fail(this.#host.unreachable(cause));
          else tryNext();
        });
        socket.once("connect", () => {
          trying.delete(socket);
          finish();
          resolve({ socket, address });
        });
      };
      if (signal.aborted) return interrupt();
      signal.addEventListener("abort", interrupt);
      tryNext();
    });
  }

  #adopt(socket: Socket, address: string, listener: TransportListener): void {
    const link = (this.#link = { socket, listener });
    const lose = (message: string, cause?: Error): void => {
      if (this.#link !== link) return;
      const advice = socket.bytesRead === 0 ? `: ${PORT_ADVICE}` : "";
      this.close();
      listener.lost(new Error(message + advice, { cause }));
    };
    socket.once("data", () => this.#host.heard(address));
    socket.on("data", (bytes) => {
      if (this.#link === link) listener.receive(bytes);
    });
    socket.on("drain", () => {
      if (this.#link !== link) return;
      socket.resume();
      listener.congested?.(false);
    });
    socket.on("error", (cause) => lose(`the connection broke (${reasonOf(cause)})`, cause));
    socket.on("end", () => lose("the server closed the connection"));
  }
}
