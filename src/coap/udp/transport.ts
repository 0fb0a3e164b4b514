import { createSocket, type Socket } from "node:dgram";
import { lookup } from "node:dns";
import type { Link, Transport, TransportListener } from "../transport.js";

/** Gives a host's addresses, best first, as `dns.promises.lookup` does with `all`. */
type Lookup = (host: string) => Promise<readonly { readonly address: string }[]>;

const systemLookup: Lookup = (host) =>
  new Promise((resolve, reject) => {
    lookup(host, { all: true }, (error, found) => (error ? reject(error) : resolve(found)));
  });

/** How a send fails when the socket's source address has gone, for a while or for good. */
const NO_WAY_OUT: readonly unknown[] = ["ENETUNREACH", "EINVAL", "EADDRNOTAVAIL"];

/** One call of `connect`, from the look-up until the link ends. */
interface Attempt {
  readonly listener: TransportListener;
  readonly interrupt: (error: Error) => void;
  link?: PeerSocket;
  isCheckingSource?: boolean;
}

/** Plain UDP to one peer. The socket is connected, so the kernel drops what anyone else sends. */
export class UdpTransport implements Transport {
  readonly #host: string;
  readonly #port: number;
  readonly #lookup: Lookup;
  /** Addresses that have said nothing since they were last tried, longest ago first. */
  #silent: string[] = [];
  #attempt: Attempt | undefined;

  /** An IPv6 `host` has no brackets. */
  constructor(host: string, port: number, options: { readonly lookup?: Lookup } = {}) {
    this.#host = host;
    this.#port = port;
    this.#lookup = options.lookup ?? systemLookup;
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
    attempt?.interrupt(new Error(`the link to ${this.#peerName} was closed while connecting`));
  }

  get #peerName(): string {
    return `${this.#host} port ${this.#port}`;
  }

  async #open(attempt: Attempt): Promise<void> {
    let cause: unknown;
    for (const address of await this.#addressesInTurn()) {
      if (this.#attempt !== attempt) return;
      this.#silent = [...this.#silent.filter((other) => other !== address), address];
      try {
        const socket = await connectSocket(address, this.#port);
        if (this.#attempt === attempt) this.#adopt(attempt, socket, address);
        else socket.close();
        return;
      } catch (error) {
        cause = error;
      }
    }
    const message = `cannot reach ${this.#peerName} (${reasonOf(cause)}): check the network`;
    throw new Error(message, { cause });
  }

  async #addressesInTurn(): Promise<string[]> {
    try {
      const addresses = (await this.#lookup(this.#host)).map(({ address }) => address);
      if (addresses.length === 0) throw new Error("no address");
      this.#silent = this.#silent.filter((address) => addresses.includes(address));
      return [...addresses.filter((address) => !this.#silent.includes(address)), ...this.#silent];
    } catch (cause) {
      const message = `cannot resolve ${this.#host} (${reasonOf(cause)}): check the name and DNS`;
      throw new Error(message, { cause });
    }
  }

  #adopt(attempt: Attempt, socket: Socket, address: string): void {
    const source = socket.address().address;
    const link = new PeerSocket(socket, (cause) => {
      // Any other error is a passing fault of the network, and counts as loss.
      if (cause.code === "ECONNREFUSED") {
        const message = `nothing listens at ${this.#peerName} (ECONNREFUSED): check that the server runs`;
        this.#lose(attempt, new Error(message, { cause }));
      } else if (NO_WAY_OUT.includes(cause.code)) {
        void this.#checkSource(attempt, source, address, cause);
      }
    });
    attempt.link = link;
    socket.on("error", link.onError);
    socket.once("message", () => {
      this.#silent = this.#silent.filter((other) => other !== address);
    });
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

function connectSocket(address: string, port: number): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const socket = createSocket(address.includes(":") ? "udp6" : "udp4");
    const fail = (error: Error): void => {
      socket.close();
      reject(error);
    };
    socket.once("error", fail);
    try {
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

function reasonOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return (error as NodeJS.ErrnoException).code ?? error.message;
}
