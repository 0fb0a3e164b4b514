import { createSocket, type Socket } from "node:dgram";
import { Host, type HostOptions } from "../host.js";
import type { Link, Transport, TransportListener } from "../transport.js";

/** How a send fails when the socket's source address has gone, for a while or for good. */
const NO_WAY_OUT: readonly unknown[] = ["ENETUNREACH", "EINVAL", "EADDRNOTAVAIL"];

/** One call of `connect`, from the look-up until the link ends. */
interface Attempt {
  readonly listener: TransportListener;
  readonly interrupt: (error: Error) => void;
  link?: PeerSocket;
  localPort?: number;
  isCheckingSource?: boolean;
}

/** Plain UDP to one peer. The socket is connected, so the kernel drops what anyone else sends. */
export class UdpTransport implements Transport {
  readonly #host: Host;
  readonly #port: number;
  #attempt: Attempt | undefined;
  #preferredPort: number | undefined;

  constructor(host: string, port: number, options: HostOptions = {}) {
    this.#host = new Host(host, port, options);
    this.#port = port;
  }

  get localPort(): number | undefined {
    return this.#attempt?.localPort;
  }

  preferLocalPort(port: number): void {
    this.#preferredPort = port;
  }

  connect(listener: TransportListener): Promise<Link> {
    this.close();
    return new Promise((resolve, reject) => {
      this.#attempt = { listener, interrupt: reject };
      this.#open(this.#attempt).then(
        () => resolve({ resumed: false, connectionId: false }),
        reject,
      );
    });
  }

  send(datagram: Uint8Array): void {
    this.#attempt?.link?.send(datagram);
  }

  close(): void {
    const attempt = this.#attempt;
    this.#attempt = undefined;
    attempt?.link?.close();
    attempt?.interrupt(this.#host.interruption());
  }

  async #open(attempt: Attempt): Promise<void> {
    let cause: unknown;
    for (const address of await this.#host.addressesInTurn()) {
      if (this.#attempt !== attempt) return;
      this.#host.tried(address);
      try {
        const socket = await connectSocket(address, this.#port, this.#preferredPort).catch(() =>
          connectSocket(address, this.#port),
        );
        if (this.#attempt === attempt) this.#adopt(attempt, socket, address);
        else socket.close();
        return;
      } catch (error) {
        cause = error;
      }
    }
    throw this.#host.unreachable(cause);
  }

  #adopt(attempt: Attempt, socket: Socket, address: string): void {
    const { address: source, port } = socket.address();
    attempt.localPort = port;
    this.#preferredPort = undefined;
    const link = new PeerSocket(socket, (cause) => {
      // Any other error is a passing fault of the network, and counts as loss.
      if (cause.code === "ECONNREFUSED") {
        this.#lose(attempt, this.#host.unreachable(cause));
      } else if (NO_WAY_OUT.includes(cause.code)) {
        void this.#checkSource(attempt, source, address, cause);
      }
    });
    attempt.link = link;
    socket.on("error", link.onError);
    socket.once("message", () => this.#host.heard(address));
    socket.on("message", (datagram) => {
      if (this.#attempt === attempt) link.deliver(datagram, attempt.listener);
    });
  }

  /**
   * A connected socket keeps its source address, so it is useless once the machine has another.
   * While there is no route, or the same address is back, it is kept: a new port would cost a plain
   * registration its observations. Connecting a second socket asks the kernel, and sends nothing.
   */
  async #checkSource(attempt: Attempt, source: string, peer: string, cause: Error): Promise<void> {
    if (attempt.isCheckingSource) return;
    attempt.isCheckingSource = true;
    const present = await sourceAddressFor(peer, this.#port).catch(() => source);
    attempt.isCheckingSource = false;
    if (present === source) return;
    const message = `this machine's address has changed from ${source} to ${present}`;
    this.#lose(attempt, new Error(message, { cause }));
  }

  #lose(attempt: Attempt, error: Error): void {
    if (this.#attempt !== attempt) return;
    this.close();
    attempt.listener.lost(error);
  }
}

/** A connected socket. It closes only when what it was given has left, instant answers aside. */
class PeerSocket {
  readonly onError: (error: NodeJS.ErrnoException) => void;
  readonly #socket: Socket;
  #unsent = 0;
  #isClosing = false;
  #isAnswering = false;

  constructor(socket: Socket, onError: (error: NodeJS.ErrnoException) => void) {
    this.#socket = socket;
    this.onError = onError;
  }

  deliver(datagram: Uint8Array, listener: TransportListener): void {
    this.#isAnswering = true;
    try {
      listener.receive(datagram);
    } finally {
      this.#isAnswering = false;
    }
  }

  send(datagram: Uint8Array): void {
    try {
      // A datagram has just come the other way, so to watch this one would cost a tick for nothing.
      if (this.#isAnswering) return this.#socket.send(datagram);
      this.#socket.send(datagram, this.#sent);
      this.#unsent++;
    } catch {
      // Lost, as on any network.
    }
  }

  close(): void {
    this.#isClosing = true;
    if (this.#unsent === 0) this.#socket.close();
  }

  readonly #sent = (error: Error | null): void => {
    this.#unsent--;
    if (this.#isClosing) this.close();
    else if (error) this.onError(error);
  };
}

function connectSocket(address: string, port: number, localPort?: number): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const socket = createSocket(address.includes(":") ? "udp6" : "udp4");
    const fail = (error: Error): void => {
      socket.close();
      reject(error);
    };
    socket.once("error", fail);
    try {
      if (localPort !== undefined) socket.bind(localPort);
      socket.connect(port, address, (error?: Error) => {
        socket.off("error", fail);
        if (error) fail(error);
        else resolve(socket);
      });
    } catch (error) {
      fail(error as Error);
    }
  });
}

async function sourceAddressFor(address: string, port: number): Promise<string> {
  const socket = await connectSocket(address, port);
  try {
    return socket.address().address;
  } finally {
    socket.close();
  }
}
